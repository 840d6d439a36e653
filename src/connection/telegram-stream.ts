import { KnxError } from '../common/errors';
import { Lane, type Linked } from '../common/lane';
import { check, loose, SIGNAL, whole } from '../common/options';
import { onAbort } from '../common/wait';
import type { Telegram } from './telegram';

export interface StreamOptions {
  /** Ends the loop, without an error. */
  signal?: AbortSignal;
  /** Most telegrams that may wait for a slow loop before it fails with `OVERFLOW`. Default 65,536. */
  limit?: number;
}

interface Held extends Linked<Held> {
  telegram: Telegram;
}

/** Telegrams for one `for await` loop. It collects from the moment it is made. */
export class TelegramStream implements AsyncIterableIterator<Telegram> {
  readonly #streams: Set<TelegramStream>;
  readonly #unwatch: (() => void) | undefined;
  readonly #limit: number;
  readonly #takers: ((result: IteratorResult<Telegram>) => void)[] = [];
  #held = new Lane<Held>();
  #overflow: KnxError | undefined;

  /** The stream is a member of `streams` for as long as it wants telegrams. */
  constructor(streams: Set<TelegramStream>, options: StreamOptions) {
    const { signal, limit = 65_536 } = check.options(options, {
      signal: SIGNAL,
      limit: loose(whole(1, 2 ** 24)),
    });
    this.#streams = streams;
    this.#limit = limit;
    if (signal?.aborted) return;
    this.#unwatch = signal && onAbort(signal, this.#cancel);
    streams.add(this);
  }

  push(telegram: Telegram): void {
    const take = this.#takers.shift();
    if (take) return take({ value: telegram, done: false });
    if (this.#held.size < this.#limit)
      return this.#held.append({ telegram, previous: undefined, next: undefined });
    this.#overflow = new KnxError('OVERFLOW', `the loop over telegrams fell more than ${this.#limit} behind`);
    this.end();
  }

  /** No more will come; what is held can still be taken. */
  end(): void {
    this.#streams.delete(this);
    this.#unwatch?.();
    for (const take of this.#takers.splice(0)) take({ value: undefined, done: true });
  }

  async next(): Promise<IteratorResult<Telegram>> {
    const first = this.#held.first;
    if (first) {
      this.#held.remove(first);
      return { value: first.telegram, done: false };
    }
    const overflow = this.#overflow;
    this.#overflow = undefined;
    if (overflow) throw overflow;
    if (!this.#streams.has(this)) return { value: undefined, done: true };
    return new Promise((resolve) => this.#takers.push(resolve));
  }

  async return(): Promise<IteratorResult<Telegram>> {
    this.#cancel();
    return { value: undefined, done: true };
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  readonly #cancel = (): void => {
    this.#held = new Lane();
    this.#overflow = undefined;
    this.end();
  };
}
