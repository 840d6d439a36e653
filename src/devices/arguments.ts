import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { checkKeys } from '../connection/checks';

export function checkRange(what: string, value: unknown, min: number, max: number): number {
  if (typeof value !== 'number' || !Number.isFinite(value))
    throw new KnxError('INVALID_VALUE', `${what} must be a number, not ${show(value)}`);
  if (value >= min && value <= max) return value;
  throw new KnxError('VALUE_OUT_OF_RANGE', `${what} must be from ${min} to ${max}, not ${value}`, {
    details: { value, min, max },
  });
}

/** The place of a value among its choices. */
export function choose(
  what: string,
  value: unknown,
  choices: readonly (string | number | undefined)[],
): number {
  const index = value === undefined ? -1 : choices.findIndex((choice) => choice === value);
  if (index >= 0) return index;
  const listed = choices.filter((choice) => choice !== undefined).join(', ');
  throw new KnxError('INVALID_VALUE', `${what} must be one of ${listed}, not ${show(value)}`);
}

/** The argument of `set`, which must name something and nothing unknown. */
export function checkChanges<Changes extends object>(
  changes: Changes,
  known: readonly (keyof Changes & string)[],
): Changes {
  checkKeys('the changes', changes, known);
  if (known.some((key) => changes[key] !== undefined)) return changes;
  throw new KnxError('INVALID_ARGUMENT', `there is nothing to set; give one of ${known.join(', ')}`);
}
