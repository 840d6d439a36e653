import { KnxError } from '../../common/errors';
import { sleep } from '../../common/wait';
import { BaseSetpoint } from './base-setpoint';
import type { Call } from '../call';
import { isSame } from '../changes';
import type { PartTelegram, Part } from '../part';
import { Reader, SHORT_READ } from './reader';

/** How often a command waits for a controller to come to rest. */
const MOST_WAITS = 10;

/** Finds the base set point for a thermostat that reaches its set point by a shift. */
export class Shifter {
  readonly #setpoint: Part<number>;
  readonly #shift: Part<number>;
  /** The parts whose change brings a new base, with what each held last. */
  readonly #modes: Map<Part, unknown>;
  readonly #base = new BaseSetpoint();
  readonly #reader = new Reader();
  #reading: Promise<unknown> | undefined;
  #aim: AbortController | undefined;

  constructor(setpoint: Part<number>, shift: Part<number>, modes: readonly Part[]) {
    this.#setpoint = setpoint;
    this.#shift = shift;
    this.#modes = new Map(modes.map((part) => [part, null]));
  }

  heard(part: Part, { value, command, spontaneous, outdated }: PartTelegram): void {
    if (outdated) return;
    if (part === this.#setpoint) {
      this.#base.heardSetpoint(value as number | null);
    } else if (part === this.#shift) {
      if (command) this.#base.commanded(value as number);
      this.#base.heardShift(value as number | null, spontaneous);
    } else if (this.#modes.has(part)) {
      const before = this.#modes.get(part);
      if (command || (before !== null && !isSame(value, before))) this.#base.heardMode();
      this.#modes.set(part, value);
    }
  }

  /** A one-bit step was on the bus. Like a mode, it moves the set point by what only the reports can tell. */
  stepped(): void {
    this.#base.heardMode();
  }

  /** The link or the bus is down, so reports may get lost. */
  interrupted(): void {
    this.#base.interrupted();
  }

  /** One of our shifts has failed, and may have arrived all the same. */
  doubt(kelvin: number): void {
    this.#base.commanded(kelvin);
  }

  /** Ends the search of an earlier call, which must not undo a later command. */
  overtake(reason = new KnxError('ABORTED', 'a later command took the place of this set point')): void {
    this.#aim?.abort(reason);
    this.#aim = undefined;
  }

  /** Calls `send` with the base as soon as that is certain. */
  async withBase<Result>(call: Call, send: (base: number) => Promise<Result>): Promise<Result> {
    this.overtake();
    const { signal } = (this.#aim = new AbortController());
    for (let waits = 0; waits < MOST_WAITS; waits++) {
      await call.after((this.#reading ??= this.#read().finally(() => (this.#reading = undefined))));
      signal.throwIfAborted();
      const modeWaits = [...this.#modes.keys()].some((part) => part.busy);
      const base = modeWaits ? undefined : this.#base.find();
      if (base !== undefined) return send(base);
      if (this.#base.doubtful && this.#base.unsettled === 0)
        throw new KnxError(
          'NO_VALUE',
          'set point or shift has changed during an outage, and cannot be read; set the shift once',
        );
      const pause = this.#base.unsettled || SHORT_READ;
      await call.after(
        sleep(Math.ceil(pause), { signal, unref: true, aborted: () => signal.reason as KnxError }),
      );
    }
    throw new KnxError(
      'NO_VALUE',
      'set point and shift keep changing, so the right shift cannot be worked out',
    );
  }

  // Both are read anew, since a controller need not report either by itself.
  #read(): Promise<unknown> {
    const parts = [this.#setpoint, this.#shift].filter((part) => part.hasStatus || part.expected === null);
    return Promise.all(parts.map((part) => this.#reader.ask(part)));
  }
}
