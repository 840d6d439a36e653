import type { Connection } from '../../connection';
import type { WriteResult } from '../../core/port';
import { choose, missing } from '../arguments';
import type { Call, Step } from '../call';
import { level } from '../codings';
import { PlainLevel, type Level } from '../level';
import { Output, switchRows, type Adjustment, type OutputChanges, type OutputOptions } from '../output';
import type { PartTelegram } from '../part';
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
  /** In percent. A lamp that is on has at least 1, or `null` until it has reported its level. */
  readonly brightness: number | null;
}

export interface DimmerChanges extends OutputChanges {
  brightness?: number;
  /** Starts dimming to the end of the range, or stops it. */
  dim?: 'up' | 'down' | 'stop';
}

/** `colours` are the rows that stand in for the brightness, and `switching` those that stand in for the switch too. */
export function dimmerRows(colours: readonly string[] = [], switching = colours): Rows {
  return {
    ...switchRows(['brightness', ...switching]),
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

/** Milliseconds that a lamp gets to report its level by itself, and how often it is asked then. It may be fading up. */
const REPORT_TIME = 1000;
const MOST_READS = 3;

/** What `Dimmer` and `Light` share. */
export abstract class Dimmable<State, Changes extends DimmerChanges> extends Output<State, Changes> {
  readonly #brightness: PlainLevel | undefined;
  /** What the state's brightness comes from. */
  #shown: Level | undefined;
  #asking: NodeJS.Timeout | undefined;

  /** @internal */
  constructor(table: Table, options: DimmerOptions) {
    super(table, options);
    const part = this.part<number>('brightness');
    this.#shown = this.#brightness = part && new PlainLevel(part, 100);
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

  /**
   * For a lamp without a brightness address.
   * @internal
   */
  protected showAsBrightness(level: Level): void {
    this.#shown ??= level;
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
    if (name !== 'brightness') return super.rowValue(name);
    const level = this.#shown?.value ?? null;
    return level === 0 && this.part('on')?.value ? null : level;
  }

  /** @internal */
  protected override heard(name: string, telegram: PartTelegram): void {
    super.heard(name, telegram);
    // After a response, a level that is unknown is being read already.
    if (name === 'on' && telegram.value && (telegram.spontaneous || this.#shown?.value === 0))
      this.#askLevel(MOST_READS);
  }

  /** @internal */
  protected override halt(): void {
    clearTimeout(this.#asking);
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
  protected override adjusting({ brightness }: Changes): Adjustment {
    if (brightness === undefined) return { steps: [] };
    if (!this.#brightness) throw missing('brightness');
    const step = this.#brightness.prepare(brightness, { latest: this.latest });
    return { steps: [step], level: brightness };
  }

  /** Reads the level of a lamp that is on and has not told it. */
  #askLevel(reads: number): void {
    clearTimeout(this.#asking);
    const level = this.#shown;
    if (!level || reads === 0) return;
    this.#asking = setTimeout(
      () => {
        if (level.value || !this.part('on')?.value) return;
        for (const part of level.parts) if (part.autoread) part.read({ background: true }).catch(() => {});
        this.#askLevel(reads - 1);
      },
      REPORT_TIME * 2 ** (MOST_READS - reads),
    ).unref();
  }

  #dimming(direction: 'up' | 'down', percent: number): Step {
    const decr_incr = choose('the direction', direction, ['down', 'up']);
    const data = choose('the step', percent, DIM_STEPS) + 1;
    return this.prepare('dim', { decr_incr, data }, { resend: false });
  }
}

/**
 * A lamp with a brightness.
 * The brightness is in percent, and 0 is off.
 */
export class Dimmer extends Dimmable<DimmerState, DimmerChanges> {
  /**
   * A lamp with a brightness.
   * The brightness is in percent, and 0 is off.
   *
   * @example
   * ```ts
   * const brightness = { ga: '1/0/12', status_ga: '1/1/12' };
   * const lamp = new Devices.Dimmer({ ga: '1/0/10', status_ga: '1/1/10', brightness }, connection);
   * await lamp.setBrightness(40);
   * ```
   */
  constructor(options: DimmerOptions, conn?: Connection) {
    super(DIMMER, options);
    this.start(conn);
  }
}
