import { resolveDpt } from '../dpt';
import { missing, type Addresses, type Channel, type Step } from './channel';
import { Device, type DeviceOptions } from './device';
import type { WriteResult } from './types';

/** `ga` and `status_ga` are those of the switch. */
export interface OutputOptions extends DeviceOptions, Omit<Addresses, 'dpt'> {}

export const OUTPUT_OPTIONS = ['ga', 'status_ga', 'autoread'];

/** Throws for what is neither on nor off. */
const isTrue = (on: unknown): boolean => resolveDpt('1.001').encode(on)[0] === 1;

/** Something with a switch, a level, or both. Where one of them is missing, the other stands in. */
export abstract class Output<State> extends Device<State> {
  readonly #power: Channel<boolean> | undefined;
  #level: Channel<number> | undefined;
  #lastLevel = 0;

  /** @internal */
  constructor(options: OutputOptions, known: readonly string[]) {
    super(options, known);
    const { ga, status_ga } = options;
    const addresses = ga === undefined && status_ga === undefined ? undefined : { ga, status_ga };
    this.#power = this.optional({ name: 'ga', types: ['1.001'] }, addresses);
  }

  /** Without a switch address, goes back to the last level, or to the full one. */
  switchOn(): Promise<WriteResult> {
    return this.transmit(() => this.switching(true));
  }

  switchOff(): Promise<WriteResult> {
    return this.transmit(() => this.switching(false));
  }

  /** Switches to the other state, and reads the state first if it is unknown. */
  toggle(): Promise<WriteResult> {
    return this.command(async () => {
      const channel = this.#switch();
      if (channel.expected === null) await channel.readToToggle();
      return this.switching(!channel.expected, false)();
    });
  }

  /** @internal */
  protected get isOn(): boolean | null {
    if (this.#power) return this.#power.value;
    const level = this.#level?.value ?? null;
    return level === null ? null : level > 0;
  }

  /** @internal */
  protected useLevel(level: Channel<number> | undefined, full: number): void {
    this.#level = level;
    this.#lastLevel = full;
    if (!level) return;
    level.onReport = (value, evt) => {
      if (value) this.#lastLevel = value;
      // A new level switches the output, and a switch without a status would not tell.
      const power = this.#power;
      if (power && !power.hasStatus && !power.busy && evt === 'GroupValue_Write')
        power.source.update(Boolean(value));
    };
  }

  /** @internal */
  protected switching(on: unknown, resend = true): Step {
    const channel = this.#switch();
    if (channel === this.#power) return channel.prepare(on, { resend });
    return channel.prepare(isTrue(on) ? this.#lastLevel : 0, { resend });
  }

  /**
   * Puts a switch telegram around others: "on" goes first, lest it recall the actuator's own start level.
   * @internal
   */
  protected around(on: unknown, level: number | undefined, steps: readonly Step[]): Step[] {
    if (on === undefined) return [...steps];
    const step = this.switching(on);
    if (!isTrue(on)) return [...steps, step];
    return level !== undefined && !this.#power?.control ? [...steps] : [step, ...steps];
  }

  #switch(): Channel<boolean> | Channel<number> {
    const channel = [this.#power, this.#level].find((candidate) => candidate?.control);
    if (!channel) throw missing('ga');
    return channel;
  }
}
