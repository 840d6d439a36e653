import { faultOfOptions, isObject } from '../common/options';
import { show } from '../common/text';
import { HexabusError, type HexabusErrorCode } from './errors';

/** The longest delay that Node's timers can hold. */
const MAX_DELAY = 2 ** 31 - 1;

export function checkObject(value: unknown, what: string, code: HexabusErrorCode = 'INVALID_ARGUMENT'): void {
  if (!isObject(value)) {
    throw new HexabusError(code, `${what} must be an object, not ${show(value)}`);
  }
}

export function checkOptions(options: object, known: readonly string[]): void {
  const fault = faultOfOptions(options, known);
  if (fault) throw new HexabusError('INVALID_OPTION', fault);
}

export function checkInteger(
  value: unknown,
  what: string,
  [min, max]: readonly [number, number],
  code: HexabusErrorCode = 'INVALID_ARGUMENT',
): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  throw new HexabusError(code, `${what} must be a whole number from ${min} to ${max}, not ${show(value)}`);
}

export const checkEid = (eid: unknown): number => checkInteger(eid, 'the EID', [0, 0xffffffff]);

export const checkDelay = (value: unknown, option: string): number =>
  checkInteger(value, `${option} (milliseconds)`, [1, MAX_DELAY], 'INVALID_OPTION');

/** Checks the options that are given, each against a `typeof` name. */
export function checkTypes(type: 'boolean' | 'string' | 'function', options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && typeof value !== type) {
      throw new HexabusError('INVALID_OPTION', `${name} must be a ${type}, not ${show(value)}`);
    }
  }
}

export function checkFunction(value: unknown, what: string): void {
  if (typeof value !== 'function') {
    throw new HexabusError('INVALID_ARGUMENT', `${what} must be a function, not ${show(value)}`);
  }
}

export function checkSignal(signal: unknown): void {
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    throw new HexabusError('INVALID_OPTION', `signal must be an AbortSignal, not ${show(signal)}`);
  }
}
