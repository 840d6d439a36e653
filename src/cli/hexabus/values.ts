import { hex, printable, show } from '../../common/text';
import { HexabusError, type DataType, type DateTime, type TypedValue } from '../../hexabus';
import { DATA_TYPES } from '../../hexabus/values';

const SHORT_NAMES: Record<string, DataType> = {
  b: 'Bool',
  u8: 'UInt8',
  u16: 'UInt16',
  u32: 'UInt32',
  u64: 'UInt64',
  s8: 'Int8',
  s16: 'Int16',
  s32: 'Int32',
  s64: 'Int64',
  f: 'Float',
  s: 'String',
  b65: 'Binary(65)',
  b16: 'Binary(16)',
};

/** By its long or short name. */
export const dataTypeNamed = (name: string): DataType | undefined =>
  Object.hasOwn(SHORT_NAMES, name) ? SHORT_NAMES[name] : DATA_TYPES.find((datatype) => datatype === name);

/** Some languages write every number with a point, so `5.0` is whole too. */
export function wholeFrom(text: string): bigint | undefined {
  const [, digits] = /^([+-]?\d{1,40})(?:\.0)?$/.exec(text) ?? [];
  return digits === undefined ? undefined : BigInt(digits);
}

export function floatFrom(text: string): number | undefined {
  if (!/^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text)) return undefined;
  // What is too small for a double must not pass as zero.
  return Number(text) === 0 && /^[^e]*[1-9]/i.test(text) ? undefined : Number(text);
}

function boolFrom(text: string): boolean | undefined {
  if (/^(1|true|on)$/i.test(text)) return true;
  return /^(0|false|off)$/i.test(text) ? false : undefined;
}

function bytesFrom(text: string): Buffer | undefined {
  const digits = text.replace(/\s/g, '');
  return /^([\da-f]{2})+$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
}

function dateTimeFrom(text: string): DateTime | undefined {
  const parts = /^(\d{4})-(\d\d)-(\d\d)[T ](\d\d):(\d\d):(\d\d)$/.exec(text)?.slice(1).map(Number);
  if (!parts) return undefined;
  const [year = 0, month = 0, day = 0, hour = 0, minute = 0, second = 0] = parts;
  const weekday = new Date(new Date(0).setUTCFullYear(year, month - 1, day)).getUTCDay();
  return { year, month, day, hour, minute, second, weekday };
}

type Reader = [(text: string) => unknown, string];

const WHOLE: Reader = [wholeFrom, 'a whole number'];
const BYTES: Reader = [bytesFrom, 'bytes in hex'];
const READERS: Partial<Record<DataType, Reader>> = {
  Bool: [boolFrom, 'on, off, true, false, 1 or 0'],
  Float: [floatFrom, 'a number such as 21.5'],
  String: [(text) => text, 'text'],
  'Binary(65)': BYTES,
  'Binary(16)': BYTES,
  DateTime: [dateTimeFrom, 'a time such as 2014-03-09T17:45:30'],
};

/** A value as typed on the command line. Its range is checked when it is sent. */
export function parseValue(datatype: DataType, text: string): TypedValue {
  const [read, expected] = READERS[datatype] ?? WHOLE;
  const value = read(text);
  if (value === undefined)
    throw new HexabusError('INVALID_VALUE', `${datatype} takes ${expected}, not ${show(text)}`);
  const small = typeof value === 'bigint' && Number.isSafeInteger(Number(value));
  return { datatype, value: small ? Number(value) : value } as TypedValue;
}

/** One line for a terminal. */
export function formatValue({ datatype, value }: TypedValue): string {
  if (value instanceof Uint8Array) return hex(value);
  if (datatype !== 'DateTime') return printable(String(value));
  const [month, day, hour, minute, second] = [
    value.month,
    value.day,
    value.hour,
    value.minute,
    value.second,
  ].map((part) => String(part).padStart(2, '0'));
  return `${String(value.year).padStart(4, '0')}-${month}-${day}T${hour}:${minute}:${second}`;
}
