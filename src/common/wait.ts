import { KnxError } from './errors';

export interface WaitLimits {
  /** Milliseconds. Without it the wait has no end of its own. */
  readonly timeout?: number | undefined;
  readonly signal?: AbortSignal | undefined;
  /** The error of an abort. By default `ABORTED`. */
  readonly aborted?: (signal: AbortSignal) => Error;
  /** The timer does not keep the process alive. */
  readonly unref?: boolean;
}

export interface Settle<T> {
  resolve(this: void, value: T): void;
  reject(this: void, error: unknown): void;
}

export function aborted(signal: AbortSignal, what: string): KnxError {
  return new KnxError('ABORTED', `${what} was aborted`, { cause: signal.reason });
}

/** Callers may ignore what is returned, so a rejection must not count as unhandled. */
export function ignorable<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}

const watchers = new WeakMap<
  AbortSignal,
  { readonly calls: Set<() => void>; readonly listener: () => void }
>();

/**
 * Calls `call` when the signal aborts, and returns how to stop waiting. Thousands of telegrams may share
 * one signal, so they share one listener: Node warns at ten, and removes each in linear time.
 */
export function onAbort(signal: AbortSignal, call: () => void): () => void {
  let watcher = watchers.get(signal);
  if (!watcher) {
    const calls = new Set<() => void>();
    // Newest first, so that withdrawing one telegram cannot let the next one leave.
    const listener = (): void => [...calls].reverse().forEach((each) => each());
    watchers.set(signal, (watcher = { calls, listener }));
    signal.addEventListener('abort', listener, { once: true });
  }
  const { calls, listener } = watcher;
  calls.add(call);
  return () => {
    if (!calls.delete(call) || calls.size > 0) return;
    signal.removeEventListener('abort', listener);
    watchers.delete(signal);
  };
}

/** Makes a controller abort with a signal, also with one that has aborted already. Returns how to stop that. */
export function abortWith(signal: AbortSignal | undefined, controller: AbortController): () => void {
  const abort = (): void => controller.abort(signal!.reason);
  if (signal?.aborted) abort();
  return signal ? onAbort(signal, abort) : () => {};
}

/** A timer that is this late has met a stall of the process. */
const STALL = 10;

function startTimer(milliseconds: number, unref: boolean | undefined, expired: () => void): () => void {
  const due = performance.now() + milliseconds;
  // After a stall, timers run first, while the answer that they wait for may already lie in the socket.
  const timer = setTimeout(
    () => (performance.now() - due < STALL ? expired() : setImmediate(expired)),
    milliseconds,
  );
  if (unref) timer.unref();
  return () => clearTimeout(timer);
}

/**
 * Waits for what `start` settles, and gives `undefined` once the time is up. `start` may return how to stop
 * watching. That is called exactly once, however the wait ends. With a signal that has aborted, nothing starts.
 */
export function wait<T>(
  limits: WaitLimits,
  start: (settle: Settle<T>) => (() => void) | void,
): Promise<T | undefined> {
  const { timeout, signal, aborted: abortError = (given) => aborted(given, 'the call') } = limits;
  if (signal?.aborted) return Promise.reject(abortError(signal));
  return new Promise((resolve, reject) => {
    let undo: (() => void)[] | undefined = [];
    const finish = (): void => {
      const steps = undo ?? [];
      undo = undefined;
      for (const step of steps) step();
    };
    const succeed = (value?: T): void => {
      resolve(value);
      finish();
    };
    const fail = (error: unknown): void => {
      reject(error);
      finish();
    };
    if (timeout !== undefined) undo.push(startTimer(timeout, limits.unref, succeed));
    if (signal) undo.push(onAbort(signal, () => fail(abortError(signal))));
    try {
      const stop = start({ resolve: succeed, reject: fail });
      if (stop && undo) undo.push(stop);
      else stop?.();
    } catch (error) {
      fail(error);
    }
  });
}

/** Resolves after the time, or rejects when the signal aborts. */
export function sleep(milliseconds: number, limits: Omit<WaitLimits, 'timeout'> = {}): Promise<void> {
  return wait<void>({ ...limits, timeout: milliseconds }, () => {});
}
