import { hadEffect, withEffect } from '../../common/effects';
import { KnxError } from '../../common/errors';
import { aborted, onAbort, wait } from '../../common/wait';
import type { WriteResult } from '../../core/port';
import type { LinkChange } from '../binding';
import type { Call, Step } from '../call';
import { hundredths } from '../codings';
import type { Part, PartTelegram } from '../part';
import { Gauge } from './gauge';
import { Reader, SHORT_READ } from './reader';

/** Kelvin by which DPT 9 rounds a room's temperature. */
const ROUNDING = 0.02;
/** Kelvin of the smallest step that controllers have. */
const LEAST_STEP = 0.1;
const MOST_STEPS = 200;
/** How often a run may pass its target and turn round. */
const MOST_TURNS = 3;
/** How often a run looks at a status that does not come to rest. */
const MOST_LOOKS = 60;
/** Milliseconds that each step after the first may wait to leave. */
const STEP_DEADLINE = 30_000;

export interface StepperOptions {
  readonly step: Part<boolean>;
  /** The statuses that the steps move. */
  readonly statuses: readonly Part<number>[];
  /** The parts whose change brings a new set point. */
  readonly modes: readonly Part[];
  /** The kelvin of a step, if the options say. */
  readonly size: number | undefined;
}

export interface Goal {
  readonly status: Part<number>;
  readonly value: number;
  /** Other statuses that `limits` goes by. */
  readonly beside: readonly Part<number>[];
  /** What no step may pass. It is called once the statuses are certain, and may refuse the goal. */
  limits(): [min: number, max: number];
}

interface Run {
  readonly ending: AbortController;
  /** Waits for something within the caller's time limits, which hold until the first step has left. */
  within(this: void, work: Promise<unknown>): Promise<unknown>;
}

/**
 * Reaches a value by one-bit steps. Steps are never counted ahead, since one may be lost, doubled or ignored at a
 * limit. Each is sent only when the status has shown the one before.
 */
export class Stepper {
  readonly #options: StepperOptions;
  readonly #gauges: ReadonlyMap<Part, Gauge>;
  readonly #reader = new Reader();
  /** How far the last two steps went. The smaller counts, since a doubled step looks like a large one. */
  #sizes: readonly number[] = [];
  #ending: AbortController | undefined;
  /** The ends of the runs that a later command has taken over. */
  readonly #overtaken = new WeakSet<AbortController>();
  #wake: (() => void) | undefined;

  constructor(options: StepperOptions) {
    this.#options = options;
    this.#gauges = new Map(options.statuses.map((part) => [part, new Gauge(part)]));
  }

  heard(part: Part, telegram: PartTelegram): void {
    const { command, local, outdated, at } = telegram;
    if (part === this.#options.step) {
      if (command) for (const gauge of this.#gauges.values()) gauge.stepped(at);
      if (command && !(local && part.busy)) this.overtake();
    } else if (outdated) {
      return;
    } else if (command && (this.#gauges.has(part) || this.#options.modes.includes(part))) {
      for (const gauge of this.#gauges.values()) gauge.stir();
    } else if (telegram.report && this.#gauges.has(part)) {
      this.#gauges.get(part)!.heard(telegram);
      if (telegram.spontaneous) this.#wake?.();
    }
  }

  /** During an outage we miss reports, and also steps whose reports are still to come. */
  linkChanged(change: LinkChange): void {
    for (const gauge of this.#gauges.values()) {
      if (change === 'linkDown' || change === 'busDown') gauge.current = false;
      else if (!gauge.current) gauge.stir();
    }
  }

  /** Ends the run of an earlier call. Without a reason, a later command decides where the controller ends. */
  overtake(reason?: KnxError): void {
    if (!this.#ending) return;
    if (!reason) this.#overtaken.add(this.#ending);
    this.#ending.abort(reason ?? new KnxError('ABORTED', 'a later command took the place of these steps'));
    this.#ending = undefined;
  }

  /** One step. It acts again when repeated, so it is never resent. */
  prepare(up: boolean): Step {
    const step = this.#options.step.prepare(up, { resend: false, latest: false });
    return (limits) => {
      const written = step(limits);
      written.catch((error: KnxError) => {
        if (hadEffect(error)) for (const gauge of this.#gauges.values()) gauge.stepped(performance.now());
      });
      return written;
    };
  }

  /** Gives `confirmed` if the status shows the goal already. */
  async reach(goal: Goal, call: Call): Promise<WriteResult> {
    this.overtake();
    const ending = (this.#ending = new AbortController());
    const { signal } = call.limits;
    const stopListening = signal && onAbort(signal, () => ending.abort(aborted(signal, 'the call')));
    let result: WriteResult | undefined;
    const run: Run = { ending, within: (work) => (result ? work : call.after(work)) };
    try {
      for (const status of goal.beside) await this.#settle(status, run);
      await this.#settle(goal.status, run);
      await this.#walk(goal, run, async (up) => {
        const limits = result ? { deadline: STEP_DEADLINE } : call.limits;
        result = await this.prepare(up)({ ...limits, signal: ending.signal });
      });
      return result ?? 'confirmed';
    } catch (error) {
      throw result && !this.#overtaken.has(ending) ? withEffect(error as KnxError, 'partlySent') : error;
    } finally {
      stopListening?.();
      if (this.#ending === ending) this.#ending = undefined;
    }
  }

  async #walk(goal: Goal, run: Run, step: (up: boolean) => Promise<void>): Promise<void> {
    const { status } = goal;
    const limits = goal.limits();
    let [last, turns] = [0, 0];
    for (let steps = 0; ; steps++) {
      const before = status.value!;
      const direction = this.#direction(before, goal.value, limits);
      if (direction === 0) return;
      if (direction === -last) turns++;
      if (turns > MOST_TURNS || steps === MOST_STEPS)
        throw new KnxError(
          'NO_VALUE',
          `the steps do not lead to ${goal.value}; is shiftStep that of the controller?`,
        );
      last = direction;
      await step(direction > 0);
      await this.#settle(status, run, before);
      const moved = hundredths((status.value! - before) * direction);
      if (moved <= 0)
        throw new KnxError(
          'NO_VALUE',
          `after a step towards ${goal.value} the controller reports ${status.value}; it may be at its limit, or the step may need invert`,
        );
      this.#sizes = [...this.#sizes.slice(-1), moved];
    }
  }

  /** 1 for up, -1 for down, and 0 at the nearest step within the limits. */
  #direction(value: number, goal: number, [min, max]: [number, number]): number {
    const size = this.#options.size ?? (this.#sizes.length > 0 ? Math.min(...this.#sizes) : LEAST_STEP);
    const within = (each: number): boolean => each >= min - ROUNDING && each <= max + ROUNDING;
    const direction = Math.sign(goal - value);
    if (!within(value)) return direction;
    const next = value + direction * size;
    const passes = Math.abs(goal - value) < size && !within(next);
    return Math.abs(goal - value) <= size / 2 + ROUNDING || passes ? 0 : direction;
  }

  /**
   * Waits until a status shows all that the controller was told. It is read meanwhile, since a controller need not
   * report by itself. `before` is its value before our step: if it reports another, that needs no read.
   */
  async #settle(status: Part<number>, { ending, within }: Run, before?: number): Promise<void> {
    const { signal } = ending;
    const { step, modes } = this.#options;
    const gauge = this.#gauges.get(status)!;
    const settled = (): boolean => gauge.settled && ![step, ...modes].some((part) => part.busy);
    const answered = (): boolean =>
      before !== undefined && settled() && gauge.current && (status.value ?? before) !== before;
    for (let looks = 0; looks < MOST_LOOKS; looks++) {
      if (!settled()) await within(this.#pause(signal));
      signal.throwIfAborted();
      if (answered()) return;
      const wasSettled = settled();
      await within(this.#reader.ask(status, gauge.current));
      signal.throwIfAborted();
      if (answered() || (wasSettled && settled() && status.value !== null)) return;
    }
    throw new KnxError('NO_VALUE', 'the controller does not come to rest, so the steps cannot be worked out');
  }

  /** Until the next report of the controller's own, or for a while. */
  #pause(signal: AbortSignal): Promise<unknown> {
    const limits = { timeout: SHORT_READ, signal, unref: true, aborted: () => signal.reason as KnxError };
    return wait<true>(limits, ({ resolve }) => void (this.#wake = () => resolve(true)));
  }
}
