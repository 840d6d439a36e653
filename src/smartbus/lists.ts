// The kinds of field that hold a value for each channel, area, switch or contact.
import { isObject } from '../common/options';
import { bool, booleanFrom, byte, integerFrom, word } from './fields';
import type { Kind, Reader, Writer } from './layout';

type List<Key extends string, Out, In> = Kind<
  { [K in 'number' | Key]: K extends 'number' ? number : Out }[],
  readonly ({ number?: number } & Record<Key, In>)[]
>;
type Statuses = List<'status', boolean, boolean | 0 | 1>;

/** Calls `write` with the `key` of each element, while errors name that element. */
function eachElement(
  list: unknown,
  key: string,
  [min, max]: readonly [number, number],
  writer: Writer,
  write: (value: unknown, index: number) => void,
): number {
  if (!Array.isArray(list) || list.length < min || list.length > max) {
    throw writer.refuse(list, `an array of ${min === max ? max : `up to ${max}`} { ${key} }`);
  }
  const { field } = writer;
  for (const [index, element] of (list as unknown[]).entries()) {
    const fields = isObject(element) ? element : {};
    // The wire has only positions: another number would address the wrong channel.
    writer.field = `${field}[${index}].number`;
    if (fields.number !== undefined && fields.number !== index + 1) {
      throw writer.refuse(fields.number, `${index + 1}, its position in the array`);
    }
    writer.field = `${field}[${index}].${key}`;
    write(fields[key], index);
  }
  writer.field = field;
  return list.length;
}

const ANY_LENGTH = [0, 255] as const;

function list<Key extends string, Out, In>(
  key: Key,
  kind: Kind<Out, In>,
  countOf: (reader: Reader) => number,
  lengths: readonly [number, number] = ANY_LENGTH,
): List<Key, Out, In> {
  return {
    label: `${lengths === ANY_LENGTH ? 'list' : lengths[1]} of { ${key} }`,
    read(reader) {
      const count = countOf(reader);
      const elements: Record<string, unknown>[] = [];
      for (let number = 1; number <= count; number++) {
        const element: Record<string, unknown> = { number };
        element[key] = kind.read(reader);
        elements.push(element);
      }
      return elements as ReturnType<List<Key, Out, In>['read']>;
    },
    write: (value, writer) => void eachElement(value, key, lengths, writer, (one) => kind.write(one, writer)),
  };
}

function afterCount<Out, In>(kind: Kind<Out, In>): Kind<Out, In> {
  return {
    ...kind,
    write(value, writer) {
      const at = writer.bytes.push(0) - 1;
      kind.write(value, writer);
      writer.bytes[at] = (value as unknown[]).length;
    },
  };
}

/** A count, then one byte for each element. */
export function counted<Key extends string, Out, In>(key: Key, kind: Kind<Out, In>): List<Key, Out, In> {
  return afterCount(list(key, kind, (reader) => reader.byte()));
}

/** One byte for each element, to the end of the payload. */
export function toEnd<Key extends string>(key: Key): List<Key, number, number> {
  return list(key, byte, (reader) => reader.left);
}

/** A sensor's two dry contacts. Some models report fewer or more: up to `most` are decoded. */
export function contacts(most = 2): Statuses {
  return list('status', bool, (reader) => Math.min(reader.left, most), [2, 2]);
}

export const bothContacts: Statuses = list('status', bool, () => 2, [2, 2]);

function statuses(count: number, isSet: (index: number) => number): { number: number; status: boolean }[] {
  const elements = [];
  for (let index = 0; index < count; index++)
    elements.push({ number: index + 1, status: isSet(index) !== 0 });
  return elements;
}

/** A count, then one bit for each element, lowest bit first. */
export const bits: Statuses = afterCount({
  label: 'list of { status }',
  read(reader) {
    const count = reader.byte();
    const at = reader.take(Math.ceil(count / 8));
    return statuses(count, (index) => reader.bytes[at + (index >> 3)]! & (1 << (index & 7)));
  },
  write(value, writer) {
    eachElement(value, 'status', ANY_LENGTH, writer, (status, index) => {
      const before = index % 8 === 0 ? 0 : writer.bytes.pop()!;
      writer.bytes.push(before | (Number(booleanFrom(status, writer)) << (index % 8)));
    });
  },
});

/** A 16-bit mask as a number. The `maskBits` that follows it reads the same bytes and is the one to write them. */
export const mask: Kind<number, number | undefined> = {
  label: 'ignored when sending',
  read: (reader) => word.read(reader),
  write() {},
};

export const maskBits: Statuses = {
  label: 'up to 16 of { status }',
  read(reader) {
    const value = reader.bytes.readUInt16BE(reader.offset - 2);
    return statuses(16, (index) => value & (1 << index));
  },
  write(value, writer) {
    let sum = 0;
    eachElement(value, 'status', [0, 16], writer, (status, index) => {
      if (booleanFrom(status, writer)) sum |= 1 << index;
    });
    word.write(sum, writer);
  },
};

/** The number of areas of a dimmer: when sending, the highest area of its `channels`. */
export const areaCount: Kind<number, number | undefined> = {
  label: 'computed when sending',
  read: (reader) => reader.byte(),
  write(_, writer) {
    writer.field = 'channels';
    let highest = 0;
    eachElement(writer.data.channels, 'area', ANY_LENGTH, writer, (area) => {
      highest = Math.max(highest, integerFrom(area, 0, 255, writer));
    });
    writer.bytes.push(highest);
  },
};

/** All levels, then all statuses. */
export const curtains: Kind<
  { number: number; level: number; status: number }[],
  readonly { number?: number; level: number; status: number }[]
> = {
  label: 'list of { level, status }',
  read(reader) {
    const count = reader.left >> 1;
    const at = reader.take(2 * count);
    const elements = [];
    for (let index = 0; index < count; index++) {
      const level = reader.bytes[at + index]!;
      elements.push({ number: index + 1, level, status: reader.bytes[at + count + index]! });
    }
    return elements;
  },
  write(value, writer) {
    for (const key of ['level', 'status']) {
      eachElement(value, key, ANY_LENGTH, writer, (one) => byte.write(one, writer));
    }
  },
};

export const color: Kind<[number, number, number], readonly number[]> = {
  label: '[red, green, blue]',
  read: (reader) => [reader.byte(), reader.byte(), reader.byte()],
  write(value, writer) {
    if (!Array.isArray(value) || value.length !== 3) throw writer.refuse(value, '[red, green, blue]');
    for (const part of value) byte.write(part, writer);
  },
};
