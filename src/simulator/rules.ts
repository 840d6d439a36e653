import { KnxError } from '../common/errors';
import { isObject } from '../common/options';
import { show } from '../common/text';

export interface Rule {
  expected: string;
  test(value: unknown): boolean;
}

export const ofType = (type: 'boolean' | 'string' | 'function'): Rule => ({
  expected: `a ${type}`,
  test: (value) => typeof value === type,
});

/** For a value that is checked where it is used. */
export const anything: Rule = { expected: 'anything', test: () => true };

export const between = (min: number, max: number): Rule => ({
  expected: `a number from ${min} to ${max}`,
  test: (value) => typeof value === 'number' && value >= min && value <= max,
});

export const whole = (min: number, max: number): Rule => ({
  expected: `a whole number from ${min} to ${max}`,
  test: (value) => Number.isInteger(value) && between(min, max).test(value),
});

export const oneOf = (...choices: string[]): Rule => ({
  expected: `one of ${choices.join(', ')}`,
  test: (value) => choices.includes(value as string),
});

export function checkArgument(name: string, value: unknown, rule: Rule): void {
  if (rule.test(value)) return;
  throw new KnxError('INVALID_ARGUMENT', `${name} is ${show(value)}; expected ${rule.expected}`);
}

/** Throws `INVALID_OPTION` for an unknown field, and for one that is set and breaks its rule. */
export function checkFields(kind: string, fields: unknown, rules: Readonly<Record<string, Rule>>): void {
  if (!isObject(fields)) throw new KnxError('INVALID_OPTION', `the ${kind}s must be an object`);
  for (const [name, value] of Object.entries(fields)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) {
      const known = Object.keys(rules).join(', ');
      throw new KnxError('INVALID_OPTION', `unknown ${kind} ${show(name)}; there are: ${known}`);
    }
    if (value !== undefined && !rule.test(value)) {
      throw new KnxError(
        'INVALID_OPTION',
        `the ${kind} ${name} is ${show(value)}; expected ${rule.expected}`,
      );
    }
  }
}
