import { KnxError } from '../common/errors';
import { check, milliseconds, SIGNAL } from '../common/options';
import { aborted, wait } from '../common/wait';
import type { WriteResult } from '../core/port';
import type { SetOptions } from './types';

const RULES = { deadline: milliseconds(1), signal: SIGNAL };

/** One call of a command, with the caller's deadline and signal. They hold for all that the command does. */
export class Call {
  readonly #deadline: number | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #since = performance.now();

  constructor(options: SetOptions = {}) {
    const { deadline, signal } = check.options(options, RULES);
    if (signal?.aborted) throw aborted(signal, 'the call');
    this.#deadline = deadline;
    this.#signal = signal;
  }

  /** What is left of them for a write. */
  get limits(): SetOptions {
    const left = this.#left;
    return { deadline: left === undefined ? undefined : Math.max(1, Math.ceil(left)), signal: this.#signal };
  }

  /** Waits for something that has to come before the write. Rejects with `EXPIRED` or `ABORTED`. */
  async after(work: Promise<unknown>): Promise<void> {
    const { deadline: timeout, signal } = this.limits;
    const done = await wait<true>({ timeout, signal, unref: true }, ({ resolve, reject }) => {
      work.then(() => resolve(true), reject);
    });
    if (!done || (this.#left ?? 0) < 0)
      throw new KnxError('EXPIRED', `the command could not leave within ${this.#deadline} ms`);
  }

  get #left(): number | undefined {
    return this.#deadline === undefined ? undefined : this.#since + this.#deadline - performance.now();
  }
}

/** A telegram that was checked and can be sent. */
export type Step = (limits: SetOptions) => Promise<WriteResult>;

const CERTAINTY: readonly WriteResult[] = ['sent', 'acknowledged', 'confirmed'];

/** Queues the telegrams together, so that no other command gets between them. Gives the weakest result. */
export function sendAll(steps: readonly Step[], limits: SetOptions): Promise<WriteResult> {
  const writes = steps.map((step) => step(limits));
  if (writes.length === 1) return writes[0]!;
  return Promise.allSettled(writes)
    .then(() => Promise.all(writes))
    .then((results) => CERTAINTY.find((result) => results.includes(result)) ?? 'sent');
}

/** Several telegrams as one step. `queued` is given their outcome as soon as they are in the queue. */
export function together(steps: readonly Step[], queued: (written: Promise<unknown>) => void): Step {
  return (limits) => {
    const written = sendAll(steps, limits);
    queued(written);
    return written;
  };
}
