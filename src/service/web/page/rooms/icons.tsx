import type { VNode } from 'preact';

/** Lines on a grid of 24 by 24. */
const PATHS = {
  lamp: 'M9.5 20.5h5M9 17.5h6c0-3 3-4 3-8a6 6 0 0 0-12 0c0 4 3 5 3 8z',
  power: 'M12 3.5v8M7.5 6.5a7.5 7.5 0 1 0 9 0',
  cover: 'M3.5 4.5h17M5.5 4.5v15h13v-15M5.5 8h13M5.5 11.5h13M12 11.5v4',
  thermometer: 'M10 14V5.5a2 2 0 0 1 4 0V14a4 4 0 1 1-4 0zM12 10v7',
  fan: 'M12 12C7 9 9 3 13 3.5S14 9 12 12c5-3 9.5 2 7 5s-5.5-2-7-5c0 6-6.5 7-8 3.5S8.5 12 12 12z',
  scene: 'M11 4l2 6 6 2-6 2-2 6-2-6-6-2 6-2zM19 3v4M17 5h4',
  gauge: 'M5 18a8.5 8.5 0 1 1 14 0M12 14l4-5',
  contact:
    'M12 11a1 1 0 1 0 0 2 1 1 0 0 0 0-2M8.5 8.5a5 5 0 0 0 0 7M15.5 8.5a5 5 0 0 1 0 7M5.5 5.5a9 9 0 0 0 0 13M18.5 5.5a9 9 0 0 1 0 13',
  drop: 'M12 3.5c3 4 6 7 6 11a6 6 0 0 1-12 0c0-4 3-7 6-11z',
  cloud: 'M7 18.5a4 4 0 0 1-.5-8 5.5 5.5 0 0 1 10.5-1 4.5 4.5 0 0 1 0 9z',
  message: 'M4 5h16v11h-9l-4 4v-4H4zM8 9h8M8 12h5',
  up: 'M6 15l6-6 6 6',
  down: 'M6 9l6 6 6-6',
  left: 'M15 6l-6 6 6 6',
  right: 'M9 6l6 6-6 6',
  room: 'M4 11l8-7 8 7M6 9.5V20h12V9.5M10 20v-6h4v6',
  alarm: 'M12 4l9 16H3zM12 10v4.5M12 17.2v.1',
  refresh: 'M19 12a7 7 0 1 1-2.5-5.4M17 3v4h-4',
  stop: 'M8 8h8v8H8z',
};

export type IconName = keyof typeof PATHS;

export const Icon = ({ name }: { name: IconName }): VNode => (
  <svg viewBox="0 0 24 24" aria-hidden="true">
    <path d={PATHS[name]} />
  </svg>
);
