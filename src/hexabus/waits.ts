import { wait, type Settle } from '../common/wait';
import { HexabusError } from './errors';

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

  /** `wait`, which also ends when the socket closes. */
  for<T>(
    { timeout, signal }: { timeout?: number; signal?: AbortSignal },
    start: (settle: Settle<T>) => () => void,
  ): Promise<T | undefined> {
    if (this.#closed) return Promise.reject(closedError());
    return wait<T>({ timeout, signal, aborted: abortedError }, (settle) => {
      const stop = start(settle);
      this.#pending.add(settle.reject);
      return () => {
        this.#pending.delete(settle.reject);
        stop();
      };
    });
  }

  close(): void {
    this.#closed = true;
    for (const fail of this.#pending) fail(closedError());
  }
}
