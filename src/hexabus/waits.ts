import { HexabusError } from './errors';

export interface Settle<T> {
  resolve(this: void, value: T): void;
  reject(this: void, error: unknown): void;
}

const closedError = (): HexabusError => new HexabusError('CLOSED', 'the socket is closed');

const abortedError = (signal: AbortSignal): HexabusError =>
  new HexabusError('ABORTED', 'the operation was aborted', { cause: signal.reason });

/** Everything that waits on one socket, so that closing it leaves no promise and no timer behind. */
export class Waits {
  readonly #pending = new Set<(error: unknown) => void>();
  #closed = false;

  check(signal?: AbortSignal): void {
    if (this.#closed) throw closedError();
    if (signal?.aborted) throw abortedError(signal);
  }

  /**
   * Waits for what `start` settles, and gives undefined after `timeout` milliseconds.
   * `start` must settle later, not at once, and returns how to stop watching.
   */
  for<T>(
    { timeout, signal }: { timeout?: number; signal?: AbortSignal },
    start: (settle: Settle<T>) => () => void,
  ): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      this.check(signal);
      const finish = (): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
        this.#pending.delete(fail);
        stop();
      };
      const succeed = (value?: T): void => {
        finish();
        resolve(value);
      };
      const fail = (error: unknown): void => {
        finish();
        reject(error);
      };
      const abort = (): void => fail(abortedError(signal!));
      const stop = start({ resolve: succeed, reject: fail });
      const timer = timeout === undefined ? undefined : setTimeout(succeed, timeout);
      signal?.addEventListener('abort', abort);
      this.#pending.add(fail);
    });
  }

  close(): void {
    this.#closed = true;
    for (const fail of this.#pending) fail(closedError());
  }
}
