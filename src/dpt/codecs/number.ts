import type { Altered } from '../types';
import { type Codec, invalid, outOfRange, type Scalar, scalar, withUnit } from './codec';

export type NumberInput = number | `${number}`;

export interface Limits {
  unit?: string | undefined;
  min?: number;
  max?: number;
}

const NUMERAL = /^(?:[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|0x[\da-f]+)$/i;

/** A number, or a string in decimal or hex; else NaN. `Number` alone would make numbers of '', null and []. */
export function numberOf(value: unknown): number {
  if (typeof value === 'number') return value;
  return typeof value === 'string' && NUMERAL.test(value.trim()) ? Number(value) : NaN;
}

function within(value: unknown, min: number, max: number, unit: string | undefined): number {
  const number = numberOf(value);
  if (number >= min && number <= max) return number;
  if (Number.isNaN(number)) throw invalid(`expected a number from ${min} to ${withUnit(max, unit)}`);
  throw outOfRange(number, min, max, unit);
}

function withoutFraction(value: number, altered: Altered | undefined): number {
  const whole = Math.trunc(value);
  if (whole !== value) altered?.(`${value} becomes ${whole}`);
  return whole;
}

function isUnit(typed: string, unit: string): boolean {
  // Case is all that tells milli from mega.
  const fold = (text: string): string => {
    const plain = text.normalize('NFKC').replace(/[\s°]/g, '');
    return /^m/i.test(plain) ? plain[0] + plain.slice(1).toLowerCase() : plain.toLowerCase();
  };
  return fold(typed) === fold(unit) || (typed === '°' && unit.startsWith('°'));
}

/** The digits of what a person typed: with a decimal point or comma, and with the unit or without. */
function typedDigits(text: string, unit: string | undefined, whole: boolean): string {
  const typed = text.trim().replace('\u2212', '-');
  const digits = /^[+-]?(?:\d+(?:[.,]\d+)?|[.,]\d+)(?:e[+-]?\d+)?/i.exec(typed)?.[0];
  const rest = typed.slice(digits?.length).trim();
  if (digits === undefined || (rest !== '' && (unit === undefined || !isUnit(rest, unit))))
    throw invalid(unit === undefined ? 'expected a number' : `expected a number in ${unit}`);
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(digits))
    throw invalid('the comma could mark thousands or decimals; leave it out, or use a point');
  if (whole && !/^[+-]?\d+(?:[.,]0{1,2})?$/.test(digits)) throw invalid('expected a whole number');
  return digits.replace(',', '.');
}

interface NumberLayout extends Limits {
  bits: number;
  min: number;
  max: number;
  step?: number;
  noValue?: number;
  /** Counts things: typed text has no fraction. */
  whole?: boolean;
  pack: (value: number, altered?: Altered) => number;
  unpack: (raw: number) => number | null;
  shorten?: (value: number) => number;
}

function numeric(layout: NumberLayout): Scalar<number, NumberInput> {
  const { pack, unpack, shorten = Number, whole = false, ...traits } = layout;
  const { min, max, unit, noValue } = traits;
  return scalar({
    ...traits,
    kind: 'number',
    toRaw: (value, altered) => pack(within(value, min, max, unit), altered),
    fromRaw(raw) {
      const value = raw === noValue ? null : unpack(raw);
      return value === null ? null : within(value, min, max, unit);
    },
    format: (value) => withUnit(shorten(within(value, min, max, unit)), unit),
    parse: (text) => within(typedDigits(text, unit, whole), min, max, unit),
  });
}

const toTwosComplement = (value: number, bits: number): number => (value < 0 ? value + 2 ** bits : value);
const fromTwosComplement = (raw: number, bits: number): number => (raw << (32 - bits)) >> (32 - bits);

/** A whole number from 0, or from `first`. A fraction is cut off. */
export function unsigned(bits: number, limits: Limits = {}, first = 0): Scalar<number, NumberInput> {
  return numeric({
    bits,
    min: first,
    max: first + 2 ** bits - 1,
    step: 1,
    whole: true,
    ...limits,
    pack: (value, altered) => withoutFraction(value, altered) - first,
    unpack: (raw) => raw + first,
  });
}

export function signed(bits: number, limits: Limits = {}): Scalar<number, NumberInput> {
  return numeric({
    bits,
    min: -(2 ** (bits - 1)),
    max: 2 ** (bits - 1) - 1,
    step: 1,
    whole: true,
    ...limits,
    pack: (value, altered) => toTwosComplement(withoutFraction(value, altered), bits),
    unpack: (raw) => fromTwosComplement(raw, bits),
  });
}

function alsoTaking<Taken extends boolean>(
  base: Scalar<number, NumberInput>,
  ...taken: Taken[]
): Scalar<number, NumberInput | Taken> {
  const convert = (value: unknown): unknown => (taken.includes(value as Taken) ? Number(value) : value);
  return scalar<number, NumberInput | Taken>({
    ...base,
    toRaw: (value, altered) => base.toRaw(convert(value), altered),
    format: (value) => base.format(convert(value)),
  });
}

/** The integer types of `knx` take true and false as 1 and 0. */
export const orBoolean = (base: Scalar<number, NumberInput>): Scalar<number, NumberInput | boolean> =>
  alsoTaking(base, false, true);

/** False is 0 %, as in `knx`. Whoever writes true does not mean its 1 %. */
export const orFalse = (base: Scalar<number, NumberInput>): Scalar<number, NumberInput | false> =>
  alsoTaking(base, false);

/** 0 to `max` spread over all the bits, and read to so many decimals. */
export function scaled(bits: number, max: number, unit?: string, decimals = 0): Scalar<number, NumberInput> {
  // Dividing by this rounded quotient settles ties as `knx` does: 50 % is 80, but 180° is 7f.
  const perBit = max / (2 ** bits - 1);
  const precision = 10 ** decimals;
  return numeric({
    bits,
    unit,
    min: 0,
    max,
    step: 1 / precision,
    pack: (value) => Math.round(value / perBit),
    unpack: (raw) => Math.round(raw * perBit * precision) / precision,
  });
}

export const percent = (): Scalar<number, NumberInput> => scaled(8, 100, '%');

/** 16 bits that count in steps of `step`, which has at most two decimals. Signed if `min` is negative. */
export function stepped(
  step: number,
  limits: Required<Limits>,
  noValue?: number,
): Scalar<number, NumberInput> {
  const hundredths = Math.round(step * 100);
  return numeric({
    bits: 16,
    step,
    noValue,
    ...limits,
    pack: (value) => toTwosComplement(Math.round((value * 100) / hundredths), 16),
    unpack: (raw) => ((limits.min < 0 ? fromTwosComplement(raw, 16) : raw) * hundredths) / 100,
  });
}

function roundHalfToEven(value: number): number {
  const rounded = Math.round(value);
  return rounded - value === 0.5 ? rounded - (rounded & 1) : rounded;
}

/** The float of DPT 9: hundredths, as a 12-bit signed mantissa times a power of two. */
export function float16(unit?: string, min = -671088.64): Scalar<number, NumberInput> {
  return numeric({
    bits: 16,
    unit,
    min,
    // The master data gives 670760, which is the "no value" marker.
    max: 670433.28,
    step: 0.01,
    noValue: 0x7fff,
    pack(value) {
      let exponent = 0;
      let exact = value * 100;
      for (; exact < -2048 || exact >= 2047.5; exact /= 2) exponent++;
      const mantissa = roundHalfToEven(exact);
      return (mantissa < 0 ? 0x8000 : 0) | (exponent << 11) | (mantissa & 0x7ff);
    },
    unpack(raw) {
      const mantissa = (raw & 0x7ff) - (raw & 0x8000 ? 2048 : 0);
      return (mantissa << ((raw >> 11) & 0xf)) / 100;
    },
  });
}

const FLOAT32_MAX = 3.4028235e38;
const scratch = new DataView(new ArrayBuffer(4));

/** The fewest digits that mean the same bits: 1.1, not 1.100000023841858. */
export function shortestFloat32(value: number): number {
  if (Number.isSafeInteger(value)) return value;
  for (let digits = 1; digits < 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === Math.fround(value)) return short;
  }
  return Number(value.toPrecision(9));
}

/** IEEE 754 single precision. NaN reads as "no value". */
export function float32(unit?: string, limit = FLOAT32_MAX): Scalar<number, NumberInput> {
  return numeric({
    bits: 32,
    unit,
    min: -limit,
    max: limit,
    noValue: 0x7fc00000,
    pack(value) {
      scratch.setFloat32(0, value);
      return scratch.getUint32(0);
    },
    unpack(raw) {
      scratch.setUint32(0, raw);
      const value = scratch.getFloat32(0);
      return Number.isNaN(value) ? null : value;
    },
    shorten: shortestFloat32,
  });
}

export function signed64(unit?: string): Codec<bigint, bigint | NumberInput> {
  const max = 2n ** 63n - 1n;
  const min = -max - 1n;
  const check = (value: unknown, altered?: Altered): bigint => {
    let exact: bigint;
    if (typeof value === 'bigint') exact = value;
    else if (typeof value === 'string' && /^[+-]?\d+$/.test(value.trim())) exact = BigInt(value);
    else if (Math.abs(numberOf(value)) <= Number.MAX_SAFE_INTEGER)
      exact = BigInt(withoutFraction(numberOf(value), altered));
    else throw invalid('expected a bigint, or a number small enough to be exact');
    if (exact < min || exact > max) throw outOfRange(exact, min, max, unit);
    return exact;
  };
  return {
    kind: 'number',
    bits: 64,
    unit,
    min: Number(min),
    max: Number(max),
    step: 1,
    encode(value, _options, altered) {
      const bytes = Buffer.allocUnsafe(8);
      bytes.writeBigInt64BE(check(value, altered));
      return bytes;
    },
    decode: (bytes) => Buffer.from(bytes).readBigInt64BE(),
    format: (value) => withUnit(check(value), unit),
    parse: (text) => check(typedDigits(text, unit, true).replace(/\..*/, '')),
  };
}
