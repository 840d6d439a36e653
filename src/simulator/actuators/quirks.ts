import { between, BOOLEAN, isObject, milliseconds, rule, type Rule } from '../../common/options';
import { check } from '../check';
import type { Quirks } from './types';

const DELAY = milliseconds();

/** Checks quirks, and that they name only options which the actuator has. Gives a copy. */
export function checkQuirks(quirks: unknown, options: readonly string[]): Quirks {
  const among = `any of ${options.join(', ')}`;
  const known = (name: unknown): boolean => options.includes(name as string);
  const byOption = (value: unknown, test: (each: unknown) => boolean): boolean =>
    isObject(value) && Object.entries(value).every(([name, each]) => known(name) && test(each));
  const isDelay = (value: unknown): boolean => DELAY.read(value) !== undefined;
  const isRange = (value: unknown): boolean =>
    Array.isArray(value) && value.length === 2 && value.every(Number.isFinite) && value[0] <= value[1];
  const which = rule(
    `true, false, or a list with ${among}`,
    (value) => typeof value === 'boolean' || (Array.isArray(value) && value.every(known)),
  );
  const rules: Record<keyof Quirks, Rule<unknown>> = {
    lateStatus: rule(
      `milliseconds, or an object of them for ${among}`,
      (value) => isDelay(value) || byOption(value, isDelay),
    ),
    missingStatus: which,
    unreadable: which,
    echo: BOOLEAN,
    fadeTime: DELAY,
    reportEvery: between(1, 100),
    limits: rule(`an object with [min, max] for ${among}`, (value) => byOption(value, isRange)),
    bootTime: DELAY,
  };
  return structuredClone(check.options(quirks, rules, 'quirk')) as Quirks;
}

export const holdsFor = (quirk: boolean | readonly string[] | undefined, option: string): boolean =>
  typeof quirk === 'object' ? quirk.includes(option) : quirk === true;
