import { KnxError } from '../../src/common/errors';
import { dpt } from '../../src/dpt';

export const TYPES = dpt.list();

/** The KnxError that an action throws. Anything else fails the test. */
export function failure(action: () => unknown): KnxError {
  let result;
  try {
    result = action();
  } catch (error) {
    if (error instanceof KnxError) return error;
    throw error;
  }
  throw new Error(`expected a KnxError, got ${Buffer.isBuffer(result) ? result.toString('hex') : result}`);
}

export const REFUSED = Symbol('refused');

export function attempt<T>(action: () => T): T | typeof REFUSED {
  try {
    return action();
  } catch (error) {
    if (error instanceof KnxError) return REFUSED;
    throw error;
  }
}

/** Runs many refusals quickly: most of their cost is the stack trace. */
export function withoutStacks(): () => void {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  return () => (Error.stackTraceLimit = stackTraceLimit);
}
