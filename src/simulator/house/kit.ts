import type { DptId } from '../../dpt';
import type { VirtualValue, VirtualValueOptions } from '../types';

/** Something that a device does again and again until it stops. */
export interface Ticker {
  readonly running: boolean;
  /** Starts anew. The interval is in the house's milliseconds. */
  start(interval: number, tick: () => void): void;
  stop(): void;
}

/** What a device of the house is built with. */
export interface Kit {
  add<Id extends DptId>(
    address: string,
    name: string,
    dpt: Id,
    options?: Pick<VirtualValueOptions<Id>, 'value' | 'readable' | 'onWrite' | 'onRead'>,
  ): VirtualValue<Id>;
  ticker(): Ticker;
  /** Acts about that often, if the house is lively. */
  live(interval: number, act: (random: () => number) => void): void;
}

/** One step from a value to its target, never past it. */
export function towards(value: number, target: number, step: number): number {
  return value < target ? Math.min(target, value + step) : Math.max(target, value - step);
}

/** A sensor's next reading: a random step within its range. */
export function drift(
  value: number,
  step: number,
  [min, max]: [number, number],
  random: () => number,
): number {
  const next = value + (random() * 2 - 1) * step;
  return Math.round(Math.min(max, Math.max(min, next)) * 10) / 10;
}
