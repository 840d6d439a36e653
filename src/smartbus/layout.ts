import { isObject } from '../common/options';
import { show } from '../common/text';
import { SmartBusError, type SmartBusErrorCode } from './errors';

/** A payload being decoded. */
export class Reader {
  offset = 0;
  field = '';

  constructor(readonly bytes: Buffer) {}

  get left(): number {
    return this.bytes.length - this.offset;
  }

  /** Steps over `size` bytes and gives the offset of the first. */
  take(size: number): number {
    if (size > this.left) {
      const message = `the payload is too short for ${this.field}: it has ${this.bytes.length} of at least ${this.offset + size} bytes`;
      throw new SmartBusError('PAYLOAD_TOO_SHORT', message, { details: { field: this.field } });
    }
    this.offset += size;
    return this.offset - size;
  }

  byte(): number {
    return this.bytes[this.take(1)]!;
  }
}

/** A payload being encoded. */
export class Writer {
  readonly bytes: number[] = [];
  field = '';

  constructor(readonly data: Record<string, unknown>) {}

  refuse(value: unknown, expected: string, code: SmartBusErrorCode = 'INVALID_VALUE'): SmartBusError {
    const message =
      value === undefined
        ? `${this.field} is missing: expected ${expected}`
        : `${this.field} must be ${expected}, not ${show(value)}`;
    return new SmartBusError(code, message, { details: { field: this.field } });
  }
}

/** One kind of field, in both directions: it decodes to `Out` and encodes from `In`. */
export interface Kind<Out = unknown, In = Out> {
  /** For the manual; empty for a plain byte. */
  readonly label: string;
  /** `'both'`: `data` lacks it when the payload does. `'input'`: a sender may leave it out. */
  readonly optional?: 'both' | 'input';
  read(reader: Reader): Out;
  write(value: unknown, writer: Writer): void;
  /** Never set: it carries the type. */
  readonly input?: [In];
}

/** Fields in wire order. A dot in a name makes a nested object. */
export type Layout = Record<string, Kind>;

type Plain<T> = { [K in keyof T]: T[K] } & {};
type Group<Name> = Name extends `${infer Head}.${string}` ? Head : never;
type Optional<T> = { [K in keyof T as undefined extends T[K] ? never : K]: T[K] } & {
  [K in keyof T as undefined extends T[K] ? K : never]?: T[K];
};
type Nested<T> = Plain<
  Optional<Omit<T, `${string}.${string}`>> & {
    [G in Group<keyof T>]: Plain<{ [K in keyof T as K extends `${G}.${infer Name}` ? Name : never]: T[K] }>;
  }
>;

export type Decoded<L extends Layout> = Nested<{ [K in keyof L]: ReturnType<L[K]['read']> }>;
export type Encodable<L extends Layout> = Nested<{ [K in keyof L]: NonNullable<L[K]['input']>[0] }>;

interface Field {
  name: string;
  group: string | undefined;
  key: string;
  kind: Kind;
}

/** The decoder and encoder of one layout. */
export class Codec {
  readonly fields: readonly Field[];

  constructor(layout: Layout) {
    this.fields = Object.entries(layout).map(([name, kind]) => {
      const [head = name, tail] = name.split('.');
      return { name, kind, group: tail === undefined ? undefined : head, key: tail ?? head };
    });
  }

  /** Bytes after the last field are ignored: devices append their own. */
  decode(payload: Buffer): Record<string, unknown> {
    const reader = new Reader(payload);
    const data: Record<string, unknown> = {};
    for (const { name, group, key, kind } of this.fields) {
      reader.field = name;
      const value = kind.read(reader);
      if (value === undefined && kind.optional === 'both') continue;
      if (group === undefined) data[key] = value;
      else ((data[group] ??= {}) as Record<string, unknown>)[key] = value;
    }
    return data;
  }

  encode(data: unknown): Buffer {
    if (!isObject(data)) {
      throw new SmartBusError('INVALID_VALUE', `data must be an object or a Buffer, not ${show(data)}`);
    }
    const writer = new Writer(data);
    for (const { name, group, key, kind } of this.fields) {
      writer.field = name;
      const owner = group === undefined ? data : data[group];
      kind.write(isObject(owner) ? owner[key] : undefined, writer);
    }
    return Buffer.from(writer.bytes);
  }

  /** Throws if a raw payload ends before a field that a sender must give. */
  checkLength(payload: Buffer): void {
    const reader = new Reader(payload);
    for (const { name, kind } of this.fields) {
      reader.field = name;
      if (reader.left > 0 || !kind.optional) kind.read(reader);
    }
  }

  /**
   * Throws if an optional field is absent while an unknown one is present. A misspelt field of any other
   * sort fails as missing, and spare fields alone are harmless: they come with data taken from a reply.
   */
  checkSpelling(data: Record<string, unknown>): void {
    const absent = this.fields.find(({ key, kind }) => kind.optional && data[key] === undefined);
    const stranger = Object.keys(data).find((name) => !this.fields.some((f) => (f.group ?? f.key) === name));
    if (!absent || stranger === undefined) return;
    throw new SmartBusError('INVALID_VALUE', `data has no field ${show(stranger)}; is it ${absent.name}?`, {
      details: { field: stranger },
    });
  }
}
