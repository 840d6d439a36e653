import { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import { integerOption } from '../connection/checks';
import { checkChanges, checkRange } from './arguments';
import { prepare, type AddressOption, type Channel, type Step } from './channel';
import { PERCENT } from './dimmer';
import { Output, OUTPUT_OPTIONS, type OutputOptions } from './output';
import type { WriteResult } from './types';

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

export class Fan extends Output<FanState> {
  readonly #speed: Channel<number> | undefined;
  readonly #oscillation: Channel<boolean> | undefined;
  readonly #stages: number | undefined;

  constructor(options: FanOptions, conn?: Connection) {
    super(options, [...OUTPUT_OPTIONS, 'speed', 'stages', 'oscillation']);
    this.#stages = integerOption('stages', options.stages, 1, 255);
    const spec = this.#stages
      ? { name: 'speed in stages', types: ['5.100', '5.010'] }
      : { name: 'speed without the option stages', types: PERCENT };
    this.#speed = this.optional(spec, options.speed);
    this.#oscillation = this.optional({ name: 'oscillation', types: ['1.001'] }, options.oscillation);
    this.useLevel(this.#speed, this.#stages ?? 100);
    this.start(conn);
  }

  setSpeed(speed: number): Promise<WriteResult> {
    return this.set({ speed });
  }

  setOscillating(oscillating: boolean): Promise<WriteResult> {
    return this.set({ oscillating });
  }

  /** Sends nothing unless every value is right. */
  set(changes: { on?: boolean; speed?: number; oscillating?: boolean }): Promise<WriteResult> {
    return this.transmit(() => {
      const { on, speed, oscillating } = checkChanges(changes, ['on', 'speed', 'oscillating']);
      const steps: Step[] = [];
      if (speed !== undefined) steps.push(prepare(this.#speed, 'speed', this.#checked(speed)));
      if (oscillating !== undefined) steps.push(prepare(this.#oscillation, 'oscillation', oscillating));
      return this.around(on, speed, steps);
    });
  }

  /** @internal */
  protected compute(): FanState {
    return {
      on: this.isOn,
      speed: this.#speed?.value ?? null,
      oscillating: this.#oscillation?.value ?? null,
    };
  }

  #checked(speed: number): number {
    checkRange('the speed', speed, 0, this.#stages ?? 100);
    if (!this.#stages || Number.isInteger(speed)) return speed;
    throw new KnxError('INVALID_VALUE', `a stage must be a whole number, not ${speed}`);
  }
}
