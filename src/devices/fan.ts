import { loose, whole } from '../common/options';
import type { Connection } from '../connection';
import type { WriteResult } from '../core/port';
import { missing } from './arguments';
import type { Step } from './call';
import { level } from './codings';
import { PlainLevel } from './level';
import { Output, switchRows, type Adjustment, type OutputChanges, type OutputOptions } from './output';
import { ON_OFF, PERCENT, PERCENT_TYPES, type Table } from './table';
import type { AddressOption } from './types';

export interface FanOptions extends OutputOptions {
  /** In percent (DPT 5.001 or 5.004), or with `stages` as a stage (DPT 5.100 or 5.010). */
  speed?: AddressOption;
  /** The highest stage of a fan that has stages. 0 is off. */
  stages?: number;
  oscillation?: AddressOption;
}

export interface FanState {
  readonly on: boolean | null;
  /** In percent, or the stage. */
  readonly speed: number | null;
  readonly oscillating: boolean | null;
}

export interface FanChanges extends OutputChanges {
  speed?: number;
  oscillating?: boolean;
}

export const FAN: Table<FanOptions> = {
  kind: 'Fan',
  settings: { stages: loose(whole(1, 255)) },
  rows: ({ stages }) => ({
    ...switchRows(['speed']),
    speed: {
      wiring: stages
        ? { flow: 'both', types: ['5.100', '5.010'], called: 'speed in stages' }
        : { flow: 'both', types: PERCENT_TYPES, called: 'speed without the option stages', coding: level },
      value: stages ? { type: 'number', min: 0, max: stages, step: 1 } : PERCENT,
      whole: stages !== undefined,
      state: 'always',
      effect: 'absolute',
    },
    oscillating: {
      wiring: { flow: 'both', types: ['1.001'], option: 'oscillation' },
      value: ON_OFF,
      state: 'always',
      effect: 'absolute',
    },
  }),
};

/** A fan that runs in percent or in stages. */
export class Fan extends Output<FanState, FanChanges> {
  readonly #speed: PlainLevel | undefined;

  /**
   * A fan that runs in percent or in stages.
   *
   * @example
   * ```ts
   * const fan = new Devices.Fan({ speed: '5/0/2', stages: 3 }, connection);
   * await fan.setSpeed(2);
   * ```
   */
  constructor(options: FanOptions, conn?: Connection) {
    super(FAN, options);
    const part = this.part<number>('speed');
    this.#speed = part && new PlainLevel(part, this.setting<number>('stages') ?? 100);
    this.useLevel(this.#speed);
    this.start(conn);
  }

  /** In percent, or the stage. */
  setSpeed(speed: number): Promise<WriteResult> {
    return this.set({ speed });
  }

  /** Lets it swing, or holds it still. */
  setOscillating(oscillating: boolean): Promise<WriteResult> {
    return this.set({ oscillating });
  }

  /** @internal */
  protected override adjusting({ on, speed, oscillating }: FanChanges): Adjustment {
    const steps: Step[] = [];
    if (speed !== undefined) {
      if (!this.#speed) throw missing('speed');
      steps.push(this.#speed.prepare(speed, { latest: this.latest }));
    }
    if (oscillating !== undefined) steps.push(this.prepare('oscillating', oscillating));
    // "On" recalls the last speed, so a fan that stands gets the new one first. The speed also follows "on", for an
    // actuator with a fixed start speed.
    const starts = on && speed && this.part('on')?.control && !this.expectedOn;
    const before = starts ? [this.#speed!.prepare(speed, { latest: false })] : [];
    return { before, steps, level: speed };
  }
}
