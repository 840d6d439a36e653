import { invalidOption, KnxError } from '../common/errors';
import { check, isObject, placed, type OptionPath } from '../common/options';
import { show, uncamel } from '../common/text';
import { resolveDpt } from '../dpt';
import { encodeChecked } from '../dpt/checked';
import type { Row, Rows } from './table';
import type { AddressOption } from './types';

/** `path` leads to the option, where its name does not. */
export function wrongOption(
  name: string,
  value: unknown,
  expected: string,
  path: OptionPath = [name],
): KnxError {
  return placed(invalidOption(`the option ${name} must be ${expected}, not ${show(value)}`), path);
}

export function missing(option: string): KnxError {
  return new KnxError('INVALID_ARGUMENT', `this command needs the option ${option}`);
}

/** Whether the option of a part has a command address. */
export function takesCommands(option: AddressOption | undefined): boolean {
  return (isObject(option) ? option.ga : option) !== undefined;
}

export function checkRange(what: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number' || !Number.isFinite(value))
    throw new KnxError('INVALID_VALUE', `${what} must be a number, not ${show(value)}`);
  if (value >= min && value <= max) return value;
  const range =
    max === Infinity ? `at least ${min}` : min === -Infinity ? `at most ${max}` : `from ${min} to ${max}`;
  throw new KnxError('VALUE_OUT_OF_RANGE', `${what} must be ${range}, not ${value}`, {
    details: { value, min, max },
  });
}

/** The place of a value among its choices. */
export function choose(what: string, value: unknown, choices: readonly (string | number)[]): number {
  const index = choices.findIndex((choice) => choice === value);
  if (index >= 0) return index;
  throw new KnxError('INVALID_VALUE', `${what} must be one of ${choices.join(', ')}, not ${show(value)}`);
}

/** Colours and text are checked when they are encoded. */
function checkValue(name: string, { value: wanted, whole }: Row, value: unknown, strict: boolean): unknown {
  if (wanted === undefined) {
    if (value === true) return value;
    throw new KnxError('INVALID_VALUE', `the command ${name} takes true, not ${show(value)}`);
  }
  if (wanted === 'dpt') return value;
  const what = `the ${uncamel(name)}`;
  if (wanted.type === 'boolean') return encodeChecked(resolveDpt('1.001'), value, { strict }).bytes[0] === 1;
  if (wanted.choices) choose(what, value, wanted.choices);
  if (wanted.type === 'number') checkRange(what, value, wanted.min ?? -Infinity, wanted.max ?? Infinity);
  if (whole && !Number.isInteger(value))
    throw new KnxError('INVALID_VALUE', `${what} must be a whole number, not ${show(value)}`);
  return value;
}

/** The argument of `set`, checked against a device's table and put in the order of its rows. */
export function checkChanges(changes: unknown, rows: Rows, strict = false): Record<string, unknown> {
  const known = Object.keys(rows).filter((name) => rows[name]!.effect);
  if (known.length === 0) throw new KnxError('INVALID_ARGUMENT', 'this device takes no commands');
  check.keys(changes, known, 'command', 'this device');
  const given = changes as Readonly<Record<string, unknown>>;
  const names = known.filter((name) => given[name] !== undefined);
  if (names.length === 0)
    throw new KnxError('INVALID_ARGUMENT', `there is nothing to set; give one of ${known.join(', ')}`);
  const lone = names.find((name) => rows[name]!.effect !== 'absolute');
  if (lone && names.length > 1)
    throw new KnxError('INVALID_ARGUMENT', `the command ${lone} must be given by itself`);
  return Object.fromEntries(names.map((name) => [name, checkValue(name, rows[name]!, given[name], strict)]));
}
