import { isUtf8 } from 'node:buffer';
import { OBJECT, whole } from '../common/options';
import { show } from '../common/text';
import { check } from './checks';
import { HexabusError } from './errors';

/** `A` is libhexabus up to 0.6, `B` is 0.7. They number the data types differently. */
export type Generation = 'A' | 'B';

export const GENERATIONS: readonly Generation[] = ['A', 'B'];

/** Local time. `month` counts from 1; `weekday` from 0, which is Sunday. */
export interface DateTime {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  weekday: number;
}

/** The JavaScript value of each data type. */
export interface Values {
  Bool: boolean;
  UInt8: number;
  UInt16: number;
  UInt32: number;
  UInt64: bigint;
  Int8: number;
  Int16: number;
  Int32: number;
  Int64: bigint;
  Float: number;
  String: string;
  'Binary(65)': Uint8Array;
  'Binary(16)': Uint8Array;
  DateTime: DateTime;
  Timestamp: number;
}

export type DataType = keyof Values;

/** A value with its data type. */
export type TypedValue<T extends DataType = DataType> = { [D in T]: { datatype: D; value: Values[D] } }[T];

interface Codec<T> {
  size: number;
  write(value: unknown, into: Buffer, name: string): void;
  read(bytes: Buffer): T;
}

function invalid(name: string, expected: string, value: unknown): HexabusError {
  return new HexabusError('INVALID_VALUE', `${name} takes ${expected}, not ${show(value)}`);
}

function outOfRange(name: string, range: string, value: unknown): HexabusError {
  return new HexabusError('VALUE_OUT_OF_RANGE', `${name} takes ${range}, not ${show(value)}`);
}

function wholeNumber(value: unknown, name: string, bits: number, signed: boolean): bigint {
  if (typeof value !== 'bigint' && !Number.isInteger(value)) throw invalid(name, 'a whole number', value);
  const whole = BigInt(value as number | bigint);
  const min = signed ? -(2n ** BigInt(bits - 1)) : 0n;
  const max = min + 2n ** BigInt(bits) - 1n;
  if (whole < min || whole > max) throw outOfRange(name, `${min} to ${max}`, value);
  if (typeof value === 'number' && !Number.isSafeInteger(value)) {
    throw invalid(name, 'a bigint beyond 2^53, where numbers are not exact', value);
  }
  return whole;
}

function integer(size: number, signed: boolean): Codec<number> {
  return {
    size,
    write(value, into, name) {
      into.writeUIntBE(Number(BigInt.asUintN(size * 8, wholeNumber(value, name, size * 8, signed))), 0, size);
    },
    read: (bytes) => (signed ? bytes.readIntBE(0, size) : bytes.readUIntBE(0, size)),
  };
}

function integer64(signed: boolean): Codec<bigint> {
  return {
    size: 8,
    write(value, into, name) {
      into.writeBigUInt64BE(BigInt.asUintN(64, wholeNumber(value, name, 64, signed)));
    },
    read: (bytes) => (signed ? bytes.readBigInt64BE() : bytes.readBigUInt64BE()),
  };
}

function binary(size: number): Codec<Uint8Array> {
  return {
    size,
    write(value, into, name) {
      if (!(value instanceof Uint8Array) || value.length !== size) {
        throw invalid(name, `exactly ${size} bytes`, value);
      }
      into.set(value);
    },
    read: (bytes) => Buffer.from(bytes),
  };
}

const bool: Codec<boolean> = {
  size: 1,
  write(value, into, name) {
    if (typeof value !== 'boolean') throw invalid(name, 'true or false', value);
    into[0] = Number(value);
  },
  read([byte]) {
    if (byte !== 0 && byte !== 1) throw invalid('Bool', '0 or 1', byte);
    return byte === 1;
  },
};

/** A short decimal with the same 32 bits: 21.1 rather than 21.100000381469727. */
export function shortestFloat(float: number): number {
  for (let digits = 6; digits <= 9 && float !== 0; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return short;
  }
  return float;
}

const float: Codec<number> = {
  size: 4,
  write(value, into, name) {
    if (typeof value !== 'number' || !Number.isFinite(value)) throw invalid(name, 'a finite number', value);
    const rounded = Math.fround(value);
    if (!Number.isFinite(rounded) || (rounded === 0 && value !== 0)) {
      throw outOfRange(name, '0 and magnitudes from 1.4e-45 to 3.4e38', value);
    }
    into.writeFloatBE(value);
  },
  read: (bytes) => shortestFloat(bytes.readFloatBE()),
};

/** Text up to the first zero byte. The protocol names no charset, so what is not UTF-8 is read as Latin-1. */
export function textOf(bytes: Buffer): string {
  const text = bytes.includes(0) ? bytes.subarray(0, bytes.indexOf(0)) : bytes;
  return text.toString(isUtf8(text) ? 'utf8' : 'latin1');
}

const string: Codec<string> = {
  size: 128,
  write(value, into, name) {
    if (typeof value !== 'string' || value.includes('\0') || /\p{Surrogate}/u.test(value)) {
      throw invalid(name, 'well-formed text without a zero character', value);
    }
    const length = Buffer.byteLength(value);
    if (length >= into.length) throw outOfRange(name, `at most ${into.length - 1} bytes of UTF-8`, length);
    into.write(value);
  },
  read(bytes) {
    if (!bytes.includes(0)) throw new HexabusError('INVALID_VALUE', 'the string is not terminated');
    return textOf(bytes);
  },
};

const DATE_TIME_LAYOUT = [
  { field: 'hour', offset: 0, size: 1, range: [0, 23] },
  { field: 'minute', offset: 1, size: 1, range: [0, 59] },
  { field: 'second', offset: 2, size: 1, range: [0, 60] },
  { field: 'day', offset: 3, size: 1, range: [1, 31] },
  { field: 'month', offset: 4, size: 1, range: [1, 12] },
  { field: 'year', offset: 5, size: 2, range: [0, 65535] },
  { field: 'weekday', offset: 7, size: 1, range: [0, 6] },
] as const;

function checkDateTime(value: unknown): DateTime {
  check.argument('a DateTime', value, OBJECT, 'INVALID_VALUE');
  const time = value as DateTime;
  for (const { field, range } of DATE_TIME_LAYOUT) {
    check.argument(`the ${field} of a DateTime`, time[field], whole(range[0], range[1]), 'INVALID_VALUE');
  }
  // The calendar repeats every 400 years, which keeps the year where Date takes it literally.
  const days = new Date(Date.UTC(2000 + (time.year % 400), time.month, 0)).getUTCDate();
  check.argument(`the day in month ${time.month}`, time.day, whole(1, days), 'INVALID_VALUE');
  return time;
}

const dateTime: Codec<DateTime> = {
  size: 8,
  write(value, into) {
    const time = checkDateTime(value);
    for (const { field, offset, size } of DATE_TIME_LAYOUT) into.writeUIntBE(time[field], offset, size);
  },
  read: (bytes) =>
    checkDateTime(
      Object.fromEntries(
        DATE_TIME_LAYOUT.map(({ field, offset, size }) => [field, bytes.readUIntBE(offset, size)]),
      ),
    ),
};

const TYPES: { [T in DataType]: { codec: Codec<Values[T]> } & Partial<Record<Generation, number>> } = {
  Bool: { codec: bool, A: 0x01, B: 0x00 },
  UInt8: { codec: integer(1, false), A: 0x02, B: 0x01 },
  UInt16: { codec: integer(2, false), B: 0x02 },
  UInt32: { codec: integer(4, false), A: 0x03, B: 0x03 },
  UInt64: { codec: integer64(false), B: 0x04 },
  Int8: { codec: integer(1, true), B: 0x05 },
  Int16: { codec: integer(2, true), B: 0x06 },
  Int32: { codec: integer(4, true), B: 0x07 },
  Int64: { codec: integer64(true), B: 0x08 },
  Float: { codec: float, A: 0x05, B: 0x09 },
  String: { codec: string, A: 0x06, B: 0x0a },
  'Binary(65)': { codec: binary(65), A: 0x08, B: 0x0b },
  'Binary(16)': { codec: binary(16), A: 0x09, B: 0x0c },
  DateTime: { codec: dateTime, A: 0x04 },
  Timestamp: { codec: integer(4, false), A: 0x07 },
};

export const DATA_TYPES = Object.keys(TYPES) as DataType[];

export function checkDataType(datatype: unknown): DataType {
  if (DATA_TYPES.includes(datatype as DataType)) return datatype as DataType;
  throw new HexabusError(
    'INVALID_ARGUMENT',
    `unknown data type ${show(datatype)}; there are: ${DATA_TYPES.join(', ')}`,
  );
}

export function checkGeneration(generation: unknown): Generation {
  if (generation === 'A' || generation === 'B') return generation;
  throw new HexabusError('INVALID_OPTION', `the generation must be 'A' or 'B', not ${show(generation)}`);
}

export const existsIn = (datatype: DataType, generation: Generation): boolean =>
  TYPES[datatype][generation] !== undefined;

export function codeOfType(datatype: DataType, generation: Generation): number {
  const code = TYPES[checkDataType(datatype)][generation];
  if (code !== undefined) return code;
  throw new HexabusError('WRONG_GENERATION', `generation ${generation} has no data type ${datatype}`);
}

export const typeOfCode = (code: number, generation: Generation): DataType | undefined =>
  DATA_TYPES.find((datatype) => TYPES[datatype][generation] === code);

export const sizeOfType = (datatype: DataType): number => TYPES[datatype].codec.size;

export function encodeValue(datatype: DataType, value: unknown): Buffer {
  const { codec } = TYPES[checkDataType(datatype)];
  const bytes = Buffer.alloc(codec.size);
  codec.write(value, bytes, datatype);
  return bytes;
}

export function decodeValue<T extends DataType>(datatype: T, bytes: Buffer): Values[T] {
  return TYPES[datatype].codec.read(bytes);
}

/** A checked copy, as it would arrive at the other end. */
export function copyValue(typed: TypedValue): TypedValue {
  check.argument('the value, as in { datatype, value },', typed, OBJECT, 'INVALID_VALUE');
  const { datatype, value } = typed;
  return { datatype, value: decodeValue(datatype, encodeValue(datatype, value)) } as TypedValue;
}
