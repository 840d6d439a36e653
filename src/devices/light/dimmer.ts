import type { Connection } from '../../connection';
import type { WriteResult } from '../../core/port';
import { choose, missing } from '../arguments';
import type { Call, Step } from '../call';
import { level } from '../codings';
import { PlainLevel } from '../level';
import { Output, switchRows, type OutputChanges, type OutputOptions } from '../output';
import { PERCENT, PERCENT_TYPES, type Rows, type Table } from '../table';
import type { AddressOption } from '../types';

export interface DimmerOptions extends OutputOptions {
  /** Absolute dimming, DPT 5.001 or 5.004. */
  brightness?: AddressOption;
  /** Relative dimming, DPT 3.007. */
  dim?: string;
}

export interface DimmerState {
  readonly on: boolean | null;
  /** In percent. A lamp that shines has at least 1. */
  readonly brightness: number | null;
}

export interface DimmerChanges extends OutputChanges {
  brightness?: number;
  /** Starts dimming to the end of the range, or stops it. */
  dim?: 'up' | 'down' | 'stop';
}

/** `colours` are the rows that stand in for the switch and the brightness. */
export function dimmerRows(colours: readonly string[] = []): Rows {
  return {
    ...switchRows(['brightness', ...colours]),
    brightness: {
      wiring: { flow: 'both', types: PERCENT_TYPES, coding: level },
      value: PERCENT,
      state: 'always',
      effect: 'absolute',
      from: colours,
      by: colours,
    },
    dim: {
      wiring: { flow: 'command', types: ['3.007'] },
      value: { type: 'choice', choices: ['up', 'down', 'stop'] },
      effect: 'step',
    },
  };
}

export const DIMMER: Table<DimmerOptions> = { kind: 'Dimmer', rows: () => dimmerRows() };

/** The share of the range for each step code from 1. */
const DIM_STEPS = [100, 50, 25, 12.5, 6.25, 3.125, 1.5625] as const;

/** What `Dimmer` and `Light` share. */
export abstract class Dimmable<State, Changes extends DimmerChanges> extends Output<State, Changes> {
  readonly #brightness: PlainLevel | undefined;

  /** @internal */
  constructor(table: Table, options: DimmerOptions) {
    super(table, options);
    const part = this.part<number>('brightness');
    this.#brightness = part && new PlainLevel(part, 100);
    this.useLevel(this.#brightness);
  }

  /** From 0 to 100. Anything above 0 switches the lamp on. */
  setBrightness(percent: number): Promise<WriteResult> {
    return this.set({ brightness: percent ?? null } as Changes);
  }

  /** Dims by a share of the range; by default to its end, or until `stopDimming`. */
  dim(
    direction: 'up' | 'down',
    percent: 100 | 50 | 25 | 12.5 | 6.25 | 3.125 | 1.5625 = 100,
  ): Promise<WriteResult> {
    return this.command(() => this.#dimming(direction, percent)({}));
  }

  /** Ends what `dim` has started. */
  stopDimming(): Promise<WriteResult> {
    return this.set({ dim: 'stop' } as Changes);
  }

  /** @internal */
  protected override perform(changes: Changes, call: Call): Promise<WriteResult> {
    const { dim } = changes;
    if (dim === undefined) return super.perform(changes, call);
    if (dim !== 'stop') return this.#dimming(dim, 100)(call.limits);
    // Unlike a step, a stop does no harm twice. It must not overtake the start that it is meant for.
    const options = { resend: true, urgent: !this.part('dim')?.busy };
    return this.prepare('dim', { decr_incr: 0, data: 0 }, options)(call.limits);
  }

  /** @internal */
  protected override adjusting({ brightness }: Changes): { steps: Step[]; level?: number | undefined } {
    if (brightness === undefined) return { steps: [] };
    if (!this.#brightness) throw missing('brightness');
    const step = this.#brightness.prepare(brightness, { latest: this.latest });
    return { steps: [step], level: brightness };
  }

  #dimming(direction: 'up' | 'down', percent: number): Step {
    const decr_incr = choose('the direction', direction, ['down', 'up']);
    const data = choose('the step', percent, DIM_STEPS) + 1;
    return this.prepare('dim', { decr_incr, data }, { resend: false });
  }
}

/** A lamp with a brightness. */
export class Dimmer extends Dimmable<DimmerState, DimmerChanges> {
  constructor(options: DimmerOptions, conn?: Connection) {
    super(DIMMER, options);
    this.start(conn);
  }
}
