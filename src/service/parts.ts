import type { PartEntry } from './part';

/** Every part of the service. Only those that are on are loaded. */
export const PARTS: readonly PartEntry[] = [
  { name: 'web', setting: 'web', load: () => import('./web/part') },
  { name: 'mqtt', setting: 'mqtt', load: () => import('./bridge/part') },
  { name: 'matter', setting: 'matter', load: () => import('./matter/part'), slow: true },
  { name: 'metrics', setting: 'metrics', load: () => import('./metrics/part') },
  { name: 'listen', setting: 'listen', load: () => import('./sharing') },
  { name: 'scripts', setting: 'scripts', load: () => import('./scripts') },
  { name: 'record', setting: 'record', load: () => import('./record') },
];
