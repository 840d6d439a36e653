import { isIPv4 } from 'node:net';
import { KnxError } from '../common/errors';
import { isObject, isUnset } from '../common/options';
import { show } from '../common/text';

/** The longest wait that a timer can count. */
export const MAX_MILLISECONDS = 2 ** 31 - 1;

export function invalidOption(name: string, value: unknown, expected: string): KnxError {
  return new KnxError('INVALID_OPTION', `the option ${name} must be ${expected}, not ${show(value)}`);
}

export function checkObject(what: string, value: unknown): void {
  if (isObject(value)) return;
  // Not the value itself, which may be a password in the wrong place.
  const kind = value === null ? 'null' : Array.isArray(value) ? 'an array' : typeof value;
  throw new KnxError('INVALID_OPTION', `${what} must be an object, not ${kind}`);
}

/** Refuses a misspelt option, which would otherwise be ignored in silence. */
export function checkKeys(what: string, options: object, known: readonly string[]): void {
  checkObject(what, options);
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw new KnxError('INVALID_OPTION', `${what} have no ${show(unknown)}; there are ${known.join(', ')}`);
}

function numeric(value: unknown): number {
  if (typeof value === 'string' && /^\d+(\.\d+)?$/.test(value)) return Number(value);
  return typeof value === 'number' ? value : NaN;
}

export function integerOption(name: string, value: unknown, min: number, max: number): number | undefined {
  if (isUnset(value)) return undefined;
  const number = numeric(value);
  if (Number.isInteger(number) && number >= min && number <= max) return number;
  throw invalidOption(name, value, `a whole number from ${min} to ${max}`);
}

export function durationOption(name: string, value: unknown, min = 0): number | undefined {
  if (isUnset(value)) return undefined;
  const number = numeric(value);
  if (number >= min && number <= MAX_MILLISECONDS) return number;
  throw invalidOption(name, value, `from ${min} to ${MAX_MILLISECONDS} milliseconds`);
}

export function booleanOption(name: string, value: unknown): boolean | undefined {
  if (isUnset(value)) return undefined;
  if (value === true || value === 1 || value === 'true') return true;
  if (value === false || value === 0 || value === 'false') return false;
  throw invalidOption(name, value, 'true or false');
}

export function choiceOption<T extends string>(
  name: string,
  value: unknown,
  choices: readonly T[],
): T | undefined {
  if (isUnset(value)) return undefined;
  const choice = choices.find((candidate) => candidate === value);
  if (choice === undefined) throw invalidOption(name, value, `one of ${choices.join(', ')}`);
  return choice;
}

export function textOption(name: string, value: unknown): string | undefined {
  if (isUnset(value)) return undefined;
  if (typeof value !== 'string') throw invalidOption(name, value, 'a string');
  return value;
}

export function signalOption(value: unknown): AbortSignal | undefined {
  if (value === undefined || value instanceof AbortSignal) return value;
  throw invalidOption('signal', value, 'an AbortSignal');
}

/** An IPv4 address or a host name. An empty one is an error, lest a missing setting start routing. */
export function hostOption(name: string, value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  const host = typeof value === 'string' ? value.trim() : '';
  if (isIPv4(host) && host !== '0.0.0.0' && host !== '255.255.255.255') return host;
  // A name that ends in a number is a mistyped address, which the resolver would turn into some other one.
  if (/^[\p{L}\d_-]+(\.[\p{L}\d_-]+)*\.?$/u.test(host) && !/(^|\.)(\d+|0x[\da-f]+)\.?$/i.test(host))
    return host;
  throw invalidOption(name, value, 'the IPv4 address or host name of a gateway, without a port');
}
