import type { Altered } from '../types';
import { invalid, Misfit, type Scalar, scalar } from './codec';
import { type NumberInput, numberOf } from './number';

export type BitInput = boolean | NumberInput | 'true' | 'false';
type Labels = Readonly<Record<number, string>>;

/** Typed words without what people vary: case, spaces, hyphens between words and the decimal mark. */
export function fold(text: string): string {
  return text
    .toLowerCase()
    .replace(/(?<=[a-z])[-_](?=[a-z])|\s/g, '')
    .replaceAll(',', '.');
}

/** The one value with this label. A remark in brackets may be left out. */
export function findLabel(labels: Labels, text: string): number | undefined {
  const typed = fold(text);
  for (const remark of [/$/, /\(.*\)/]) {
    const found = Object.entries(labels).filter(([, label]) => fold(label.replace(remark, '')) === typed);
    if (found.length === 1) return Number(found[0]![0]);
  }
  return undefined;
}

function bitOf(value: unknown, anyNumber: boolean, altered?: Altered): number {
  if (value === true || value === 'true') return 1;
  if (value === false || value === 'false') return 0;
  const number = numberOf(value);
  if (!Number.isFinite(number)) throw invalid('expected true, false, 1 or 0');
  if (number === 0 || number === 1) return Math.abs(number);
  if (!anyNumber)
    throw new Misfit('VALUE_OUT_OF_RANGE', `${number} is neither 0 nor 1`, { value, min: 0, max: 1 });
  altered?.(`${number} becomes 1`);
  return 1;
}

const BIT_WORDS = ['0', '1', 'false', 'true', 'off', 'on', 'no', 'yes'];

/** One bit, read as one of two `values`. */
export function bit<const Value>(
  values: readonly [Value, Value],
  cleared = 'false',
  set = 'true',
  anyNumber = false,
): Scalar<Value, BitInput> {
  const labels: Labels = Object.freeze({ 0: cleared, 1: set });
  return scalar({
    kind: 'boolean',
    bits: 1,
    labels,
    toRaw: (value, altered) => bitOf(value, anyNumber, altered),
    fromRaw: (raw) => values[raw]!,
    format: (value) => labels[bitOf(value, anyNumber)]!,
    parse(text) {
      const raw = findLabel(labels, text) ?? BIT_WORDS.indexOf(fold(text)) % 2;
      if (raw < 0) throw invalid(`expected "${cleared}" or "${set}", or 0 or 1`);
      return values[raw]!;
    },
  });
}

export const boolean = (cleared?: string, set?: string): Scalar<boolean, BitInput> =>
  bit([false, true], cleared, set);

/** The bits in the records of `knx` are numbers. */
export const zeroOrOne = (cleared?: string, set?: string): Scalar<0 | 1, BitInput> =>
  bit([0, 1], cleared, set);

/** DPT 1. As in `knx`, whatever is not zero is on, in both directions. */
export function binary(cleared: string, set: string): Scalar<boolean, BitInput> {
  return { ...bit([false, true], cleared, set, true), decode: (bytes) => bytes[0] !== 0 };
}

/** Numbers with a meaning each. A list counts from 0. Numbers without a label are refused. */
export function enumeration(bits: number, meanings: Labels): Scalar<number, NumberInput> {
  const labels: Labels = Object.freeze({ ...meanings });
  const values = Object.keys(labels).map(Number);
  const [min, max] = [values[0], values.at(-1)];
  const choices = (): string => {
    const shown = values.slice(0, 20).map((value) => `${value} (${labels[value]})`);
    return shown.join(', ') + (values.length > shown.length ? ', ...' : '');
  };
  const check = (value: unknown): number => {
    const number = numberOf(value);
    if (!Number.isInteger(number)) throw invalid(`expected one of ${choices()}`);
    if (labels[number] !== undefined) return Math.abs(number);
    throw new Misfit('VALUE_OUT_OF_RANGE', `${number} is none of ${choices()}`, { value, min, max });
  };
  return scalar({
    kind: 'enumeration',
    bits,
    min,
    max,
    step: 1,
    labels,
    toRaw: check,
    fromRaw: check,
    format: (value) => labels[check(value)]!,
    parse: (text) => findLabel(labels, text) ?? check(text),
  });
}
