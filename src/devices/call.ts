import { hadEffect, withEffect } from '../common/effects';
import { KnxError } from '../common/errors';
import { check, milliseconds, SIGNAL } from '../common/options';
import { aborted, wait } from '../common/wait';
import { dueAt, whyExpired } from '../core/expiry';
import type { Port, WriteResult } from '../core/port';
import type { SetOptions } from './types';

export const CALL_RULES = { deadline: milliseconds(1), maxStall: milliseconds(1), signal: SIGNAL };

/** One call of a command, with the caller's time limits and signal. They hold for all that the command does. */
export class Call {
  readonly #port: Port;
  readonly #options: SetOptions;
  readonly #since = performance.now();

  constructor(port: Port, options: SetOptions = {}) {
    this.#port = port;
    const { signal } = (this.#options = check.options(options, CALL_RULES));
    if (signal?.aborted) throw aborted(signal, 'the call');
  }

  /** What is left of them for a write. */
  get limits(): SetOptions {
    const { deadline, maxStall, signal } = this.#options;
    const left = deadline && Math.max(1, Math.ceil(this.#since + deadline - performance.now()));
    return { deadline: left, maxStall, signal };
  }

  /** Waits for something that has to come before the write. Rejects with `EXPIRED` or `ABORTED`. */
  async after(work: Promise<unknown>): Promise<void> {
    const { signal } = this.#options;
    const due = this.#due;
    const timeout = due === Infinity ? undefined : Math.max(1, Math.ceil(due - performance.now()));
    const done = await wait<true>({ timeout, signal, unref: true }, ({ resolve, reject }) => {
      work.then(() => resolve(true), reject);
    });
    if (done && performance.now() <= this.#due) return;
    if (!done && this.#due > due) return this.after(work);
    throw new KnxError('EXPIRED', whyExpired(this.#options, this.#since, this.#port.movedAt));
  }

  get #due(): number {
    return dueAt(this.#options, this.#since, this.#port.movedAt);
  }
}

/** A telegram that was checked and can be sent. */
export type Step = (limits: SetOptions) => Promise<WriteResult>;

const CERTAINTY: readonly WriteResult[] = ['replaced', 'sent', 'acknowledged', 'confirmed'];

/** The least certain of several results. */
export const weakestOf = (results: readonly string[]): WriteResult | undefined =>
  CERTAINTY.find((result) => results.includes(result));

/** Queues the telegrams together, so that no other command gets between them. Gives the weakest result. */
export function sendAll(steps: readonly Step[], limits: SetOptions): Promise<WriteResult> {
  const writes = steps.map((step) => step(limits));
  if (writes.length === 1) return writes[0]!;
  return Promise.allSettled(writes).then((outcomes) => {
    const results = outcomes.flatMap((each) => (each.status === 'fulfilled' ? each.value : []));
    const errors = outcomes.flatMap((each) => (each.status === 'rejected' ? (each.reason as KnxError) : []));
    const error = errors.find(hadEffect) ?? errors[0];
    if (error) throw results.length > 0 ? withEffect(error, 'partlySent') : error;
    return weakestOf(results) ?? 'sent';
  });
}

/** Several telegrams as one step. `queued` is given their outcome as soon as they are in the queue. */
export function together(steps: readonly Step[], queued: (written: Promise<unknown>) => void): Step {
  return (limits) => {
    const written = sendAll(steps, limits);
    queued(written);
    return written;
  };
}
