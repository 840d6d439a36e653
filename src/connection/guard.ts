import type { Logger } from '../common/log';
import { show } from '../common/text';

/** Runs a user's function so that what it throws, or rejects with, is logged and harms nothing else. */
export function guarded(log: Logger, what: string, call: () => unknown): void {
  const report = (error: unknown): void => {
    log.error(`${what} threw: ${error instanceof Error ? (error.stack ?? error.message) : show(error)}`);
  };
  try {
    const result = call();
    if (result instanceof Promise) result.catch(report);
  } catch (error) {
    report(error);
  }
}

/** Callers written for `knx` ignore what is returned, so a rejection must not count as unhandled. */
export function ignorable<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => {});
  return promise;
}
