import type { FaultState } from './faults';
import type { SimulatorStats } from './types';

/** What all parts of one simulator share. */
export interface Context {
  readonly faults: FaultState;
  readonly stats: SimulatorStats;
  /** Tells the user of a failure that has no caller to throw at. */
  report(this: void, error: unknown): void;
}
