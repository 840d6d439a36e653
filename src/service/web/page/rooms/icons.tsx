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
  socket: 'M12 3.5a8.5 8.5 0 1 0 0 17 8.5 8.5 0 0 0 0-17M9 11v2M15 11v2',
  pump: 'M12 3.5a8.5 8.5 0 1 0 0 17 8.5 8.5 0 0 0 0-17M9 6l10 6-10 6z',
  heater: 'M6 5v14M10 5v14M14 5v14M18 5v14M3.5 8h17M3.5 16h17',
  awning: 'M6 6h12l3 7a3 3 0 0 1-6 0 3 3 0 0 1-6 0 3 3 0 0 1-6 0zM10 6l-1 7M14 6l1 7',
  curtain: 'M3.5 4.5h17M5 4.5v15h3c0-5 3-7 3-15M19 4.5v15h-3c0-5-3-7-3-15',
  window: 'M5 4h14v16H5zM12 4v16M5 12h14',
  door: 'M4 20h16M7 20V4h10v16M14 12v1',
  garage: 'M3.5 20V9L12 4.5 20.5 9v11M7 20v-9h10v9M7 14h10M7 17h10',
  gate: 'M4 20V8M8 20V6M12 20V5M16 20V6M20 20V8M4 11h16M4 17h16',
  lock: 'M6 11h12v9H6zM8.5 11V8a3.5 3.5 0 0 1 7 0v3M12 14.5v2',
  valve: 'M4 11v8l16-8v8zM12 15V7M8.5 7h7',
  flame: 'M12 3.5c1 4 6 6 6 11a6 6 0 0 1-12 0c0-2 1-3.5 2.5-5 0 2 1 3 2 3-.5-3 0-6 1.5-9z',
  bell: 'M5 17h14l-2-3v-4a5 5 0 0 0-10 0v4zM10.5 20h3',
  motion: 'M13.5 4a1 1 0 1 0 0 2 1 1 0 0 0 0-2M7.5 12l2-3h3l2 3 3 1M12.5 9l-1.5 5 3 2.5V20M11 14l-3 6',
  button: 'M5 5h14v14H5zM12 9a3 3 0 1 0 0 6 3 3 0 0 0 0-6',
  bolt: 'M13.5 3.5L6 13.5h5.5l-1 7L18 10.5h-5.5z',
  slider: 'M4 8h16M4 16h16M9 5.5v5M15 13.5v5',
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
