// The kinds of field that hold one value.
import { isDate } from 'node:util/types';
import { isUnset } from '../common/options';
import { type Kind, Reader, type Writer } from './layout';

// Programs pass on what MQTT or a form gave them, and decimal text is not ambiguous.
function numberFrom(value: unknown): number {
  if (typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value)) return Number(value);
  return typeof value === 'number' ? value : NaN;
}

export function integerFrom(value: unknown, min: number, max: number, writer: Writer): number {
  const number = numberFrom(value);
  if (Number.isInteger(number) && number >= min && number <= max) return number;
  const code = number < min || number > max ? 'VALUE_OUT_OF_RANGE' : 'INVALID_VALUE';
  throw writer.refuse(value, `a whole number from ${min} to ${max}`, code);
}

export function booleanFrom(value: unknown, writer: Writer): boolean {
  if (typeof value === 'boolean') return value;
  const number = numberFrom(value);
  if (number === 0 || number === 1 || number === 255) return number !== 0;
  throw writer.refuse(value, 'true or false');
}

function oneByte<Out, In = Out>(
  label: string,
  decode: (byte: number) => Out,
  encode: (value: unknown, writer: Writer) => number,
): Kind<Out, In> {
  return {
    label,
    read: (reader) => decode(reader.byte()),
    write: (value, writer) => void writer.bytes.push(encode(value, writer)),
  };
}

function integer(
  label: string,
  [min, max]: [number, number],
  decode = (byte: number): number => byte,
  encode = (value: number): number => value,
): Kind<number> {
  return oneByte(label, decode, (value, writer) => encode(integerFrom(value, min, max, writer)));
}

function flag<Out>(
  label: string,
  on: number,
  off: number,
  decode: (byte: number) => Out,
): Kind<Out, boolean | 0 | 1> {
  return oneByte(label, decode, (value, writer) => (booleanFrom(value, writer) ? on : off));
}

export const byte = integer('', [0, 255]);
export const percent = integer('0 to 100', [0, 100]);
export const nibble = integer('0 to 15', [0, 15]);
export const signed = integer(
  '-128 to 127',
  [-128, 127],
  (wire) => (wire << 24) >> 24,
  (value) => value & 0xff,
);
export const plus20 = integer(
  '-20 to 235',
  [-20, 235],
  (wire) => wire - 20,
  (value) => value + 20,
);
export const signAndMagnitude = integer(
  '-127 to 127',
  [-127, 127],
  (wire) => (wire & 0x80 ? 0x80 - wire : wire),
  (value) => (value < 0 ? 0x80 - value : value),
);

export const bool = flag('boolean', 1, 0, (wire) => wire !== 0);
export const bool255 = flag('boolean', 255, 0, (wire) => wire !== 0);
export const inverted = flag('boolean', 0, 1, (wire) => wire === 0);
export const ok = flag('boolean', 0xf8, 0xf5, (wire) =>
  wire === 0xf8 ? true : wire === 0xf5 ? false : undefined,
);

/** A byte that stands for a word; one beyond the list decodes as `undefined`. */
export function choice<const Name extends string>(...names: Name[]): Kind<Name | undefined, Name> {
  const label = names.map((name) => `'${name}'`).join(', ');
  return oneByte(
    label,
    (wire) => names[wire],
    (value, writer) => {
      const index = names.indexOf(value as Name);
      if (index < 0) throw writer.refuse(value, `one of ${label}`);
      return index;
    },
  );
}

export const scale: Kind<'C' | 'F'> = {
  ...choice('C', 'F'),
  read: (reader) => (reader.byte() === 0 ? 'C' : 'F'),
};

export const word: Kind<number> = {
  label: '0 to 65535',
  read: (reader) => reader.bytes.readUInt16BE(reader.take(2)),
  write(value, writer) {
    const number = integerFrom(value, 0, 0xffff, writer);
    writer.bytes.push(number >> 8, number & 0xff);
  },
};

export const tenths: Kind<number> = {
  label: '0 to 6553.5',
  read: (reader) => word.read(reader) / 10,
  write(value, writer) {
    const exact = numberFrom(value) * 10;
    const steps = Math.round(exact);
    const expected = 'from 0 to 6553.5 in steps of 0.1';
    if (steps < 0 || steps > 0xffff) throw writer.refuse(value, expected, 'VALUE_OUT_OF_RANGE');
    if (!(Math.abs(exact - steps) < 1e-6)) throw writer.refuse(value, expected);
    word.write(steps, writer);
  },
};

export const float: Kind<number> = {
  label: 'float',
  read: (reader) => reader.bytes.readFloatLE(reader.take(4)),
  write(value, writer) {
    const number = Math.fround(numberFrom(value));
    if (!Number.isFinite(number)) {
      const code = Number.isNaN(number) ? 'INVALID_VALUE' : 'VALUE_OUT_OF_RANGE';
      throw writer.refuse(value, 'a number that fits a 32-bit float', code);
    }
    const bytes = Buffer.alloc(4);
    bytes.writeFloatLE(number);
    writer.bytes.push(...bytes);
  },
};

export const date: Kind<Date> = {
  label: 'Date',
  read(reader) {
    const year = 2000 + reader.byte();
    const month = reader.byte() - 1;
    const [day, hour, minute, second] = [reader.byte(), reader.byte(), reader.byte(), reader.byte()];
    // Date would roll an unset clock over into a plausible time.
    const exists = new Date(Date.UTC(year, month, day)).getUTCMonth() === month;
    if (!exists || hour > 23 || minute > 59 || second > 59) return new Date(NaN);
    return new Date(year, month, day, hour, minute, second);
  },
  write(value, writer) {
    const expected = 'a Date in the years 2000 to 2255';
    if (!isDate(value) || Number.isNaN(value.getTime())) throw writer.refuse(value, expected);
    const year = value.getFullYear() - 2000;
    if (year < 0 || year > 255) throw writer.refuse(value, expected, 'VALUE_OUT_OF_RANGE');
    writer.bytes.push(year, value.getMonth() + 1, value.getDate());
    writer.bytes.push(value.getHours(), value.getMinutes(), value.getSeconds());
  },
};

/** The weekday follows from the date, so it is written and never read. */
export const dateAndWeekday: Kind<Date> = {
  ...date,
  write(value, writer) {
    date.write(value, writer);
    writer.bytes.push((value as Date).getDay());
  },
};

const labelled = (kind: Kind, note: string): string => (kind.label ? `${kind.label}, ${note}` : note);

export function withDefault<Out, In>(kind: Kind<Out, In>, fallback: number): Kind<Out, In | undefined> {
  return {
    label: labelled(kind, `default ${fallback}`),
    optional: 'input',
    read: (reader) => kind.read(reader),
    write: (value, writer) => kind.write(isUnset(value) ? fallback : value, writer),
  };
}

/** From `least` up a fraction is dropped, as in `smart-bus`: programs compute levels, as in `brightness / 2.55`. */
export function truncated(kind: Kind<number>, least = 0): Kind<number> {
  return {
    ...kind,
    write(value, writer) {
      const number = numberFrom(value);
      kind.write(number >= least ? Math.trunc(number) : value, writer);
    },
  };
}

/** A field that is there only when at least `size` bytes are left. */
export function optional<Out, In>(kind: Kind<Out, In>, size = 1): Kind<Out | undefined, In | undefined> {
  return {
    label: labelled(kind, 'optional'),
    optional: 'both',
    read: (reader) => (reader.left >= size ? kind.read(reader) : undefined),
    write(value, writer) {
      if (value !== undefined) kind.write(value, writer);
    },
  };
}

/** A field that follows `count` unused bytes. */
export function afterZeros<Out, In>(count: number, kind: Kind<Out, In>): Kind<Out, In> {
  return {
    ...kind,
    read(reader) {
      reader.take(count);
      return kind.read(reader);
    },
    write(value, writer) {
      writer.bytes.push(...Buffer.alloc(count));
      kind.write(value, writer);
    },
  };
}

/** The upper four bits of a byte. The next field must be its `low`. */
export function high<Out, In>(kind: Kind<Out, In>): Kind<Out, In> {
  return {
    ...kind,
    read: (reader) => kind.read(readerOf(reader.byte() >> 4)),
    write(value, writer) {
      kind.write(value, writer);
      writer.bytes.push(writer.bytes.pop()! << 4);
    },
  };
}

export function low<Out, In>(kind: Kind<Out, In>): Kind<Out, In> {
  return {
    ...kind,
    read: (reader) => kind.read(readerOf(reader.bytes[reader.offset - 1]! & 0x0f)),
    write(value, writer) {
      kind.write(value, writer);
      writer.bytes.push(writer.bytes.pop()! | writer.bytes.pop()!);
    },
  };
}

const NIBBLES = Buffer.from(Array.from({ length: 16 }, (_, value) => value));

/** A reader whose next byte is `value`, from 0 to 15. */
function readerOf(value: number): Reader {
  const reader = new Reader(NIBBLES);
  reader.offset = value;
  return reader;
}
