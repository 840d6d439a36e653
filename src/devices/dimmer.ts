import type { Connection } from '../connection';
import { prepare, type AddressOption, type Channel, type Step } from './channel';
import { checkChanges, checkRange, choose } from './arguments';
import { Output, OUTPUT_OPTIONS, type OutputOptions } from './output';
import type { WriteResult } from './types';

export interface DimmerOptions extends OutputOptions {
  /** Absolute dimming, DPT 5.001 or 5.004. */
  brightness?: AddressOption;
  /** Relative dimming, DPT 3.007. */
  dim?: string;
}

export interface DimmerState {
  readonly on: boolean | null;
  /** In percent. */
  readonly brightness: number | null;
}

export const DIMMER_OPTIONS = [...OUTPUT_OPTIONS, 'brightness', 'dim'];
export const PERCENT = ['5.001', '5.004'];

/** The share of the range for each step code from 1. */
const DIM_STEPS = [100, 50, 25, 12.5, 6.25, 3.125, 1.5625] as const;

/** What `Dimmer` and `Light` share. */
export abstract class Dimmable<State> extends Output<State> {
  readonly #brightness: Channel<number> | undefined;
  readonly #dim: Channel<object> | undefined;

  /** @internal */
  constructor(options: DimmerOptions, known: readonly string[]) {
    super(options, known);
    this.#brightness = this.optional({ name: 'brightness', types: PERCENT }, options.brightness);
    this.#dim = this.optional({ name: 'dim', types: ['3.007'], readable: false }, options.dim);
    this.useLevel(this.#brightness, 100);
  }

  setBrightness(percent: number): Promise<WriteResult> {
    return this.transmit(() => this.brightening(percent));
  }

  /** Dims by a share of the range; by default to its end, or until `stopDimming`. */
  dim(
    direction: 'up' | 'down',
    percent: 100 | 50 | 25 | 12.5 | 6.25 | 3.125 | 1.5625 = 100,
  ): Promise<WriteResult> {
    return this.transmit(() => {
      const decr_incr = choose('the direction', direction, ['down', 'up']);
      const data = choose('the step', percent, DIM_STEPS) + 1;
      return prepare(this.#dim, 'dim', { decr_incr, data }, { resend: false });
    });
  }

  stopDimming(): Promise<WriteResult> {
    // Unlike a step, a stop does no harm twice.
    return this.transmit(() => prepare(this.#dim, 'dim', { decr_incr: 0, data: 0 }, { resend: true }));
  }

  /** @internal */
  protected get dimmerState(): DimmerState {
    return { on: this.isOn, brightness: this.#brightness?.value ?? null };
  }

  /** @internal */
  protected brightening(percent: number): Step {
    return prepare(this.#brightness, 'brightness', checkRange('the brightness', percent, 0, 100));
  }
}

/** A lamp with a brightness. */
export class Dimmer extends Dimmable<DimmerState> {
  constructor(options: DimmerOptions, conn?: Connection) {
    super(options, DIMMER_OPTIONS);
    this.start(conn);
  }

  /** Sends nothing unless every value is right. */
  set(changes: { on?: boolean; brightness?: number }): Promise<WriteResult> {
    return this.transmit(() => {
      const { on, brightness } = checkChanges(changes, ['on', 'brightness']);
      return this.around(on, brightness, brightness === undefined ? [] : [this.brightening(brightness)]);
    });
  }

  /** @internal */
  protected compute(): DimmerState {
    return this.dimmerState;
  }
}
