import { isObject } from '../../common/options';
import {
  HexabusError,
  type DataType,
  type Generation,
  type Packet,
  type Peer,
  type TypedValue,
} from '../../hexabus';
import { parsePeer } from '../../hexabus/address';
import { copyValue, existsIn } from '../../hexabus/values';
import { dataTypeNamed, floatFrom, wholeFrom } from './values';

/** A line that cannot be carried out, with the members of its error line. */
export class LineError extends Error {
  readonly members: Record<string, unknown>;

  constructor(members: Record<string, unknown>) {
    super('refused');
    this.members = members;
  }
}

export const invalidInput = (diag: string, field?: string): LineError =>
  new LineError({ type: 'invalid input', diag, field });

/** A part of an input line, in which every number is text, and its dotted path. */
export class Field {
  readonly #value: unknown;
  readonly #path: string;

  constructor(value: unknown, path = '') {
    this.#value = value;
    this.#path = path;
  }

  get keys(): string[] {
    return isObject(this.#value) ? Object.keys(this.#value) : [];
  }

  optional(key: string): Field | undefined {
    if (!isObject(this.#value) || !Object.hasOwn(this.#value, key)) return undefined;
    return new Field(this.#value[key], this.#pathOf(key));
  }

  required(key: string): Field {
    const field = this.optional(key);
    if (!field) throw new LineError({ type: 'required field missing', field: this.#pathOf(key) });
    return field;
  }

  invalid(): never {
    throw invalidInput('invalid input value', this.#path);
  }

  text(): string {
    if (typeof this.#value === 'boolean') return String(this.#value);
    return typeof this.#value === 'string' ? this.#value : this.invalid();
  }

  whole(max: number): number {
    const whole = wholeFrom(this.text());
    return whole !== undefined && whole >= 0 && whole <= max ? Number(whole) : this.invalid();
  }

  bytes(): Buffer {
    if (!Array.isArray(this.#value)) this.invalid();
    return Buffer.from(this.#value.map((item) => new Field(item, this.#path).whole(255)));
  }

  /** A host as text, or `{"ip", "port"}`. */
  peer(defaultPort: number, lowestPort: number): Peer {
    if (!isObject(this.#value))
      return this.#checked(() => parsePeer({ address: this.text() }, defaultPort, lowestPort));
    const [ip, port] = [this.required('ip'), this.required('port')];
    const number = port.whole(65535);
    if (number < lowestPort) port.invalid();
    return ip.peer(number, lowestPort);
  }

  value(datatype: DataType): TypedValue {
    return this.#checked(() => copyValue({ datatype, value: this.#unchecked(datatype) } as TypedValue));
  }

  #unchecked(datatype: DataType): unknown {
    if (datatype === 'Bool') return this.whole(1) === 1;
    if (datatype === 'Float') return floatFrom(this.text());
    if (datatype === 'String') return this.text();
    if (datatype === 'Binary(65)' || datatype === 'Binary(16)') return this.bytes();
    if (datatype !== 'DateTime') return wholeFrom(this.text());
    const fields = ['year', 'month', 'day', 'hour', 'minute', 'second', 'weekday'];
    return Object.fromEntries(fields.map((key) => [key, this.required(key).whole(65535)]));
  }

  #checked<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      if (error instanceof HexabusError && error.code !== 'UNKNOWN_INTERFACE') this.invalid();
      throw error;
    }
  }

  #pathOf(key: string): string {
    return this.#path ? `${this.#path}.${key}` : key;
  }
}

export function readPacket(packet: Field, generation: Generation): Packet {
  const type = packet.required('type').text();
  const flags = packet.optional('flags')?.whole(255) ?? 0;
  const eidOf = (): number => packet.required('eid').whole(0xffffffff);
  if (type === 'error') return { type, flags, code: packet.required('code').whole(255) };
  if (type === 'query' || type === 'epquery') return { type, flags, eid: eidOf() };
  if (type !== 'info' && type !== 'write' && type !== 'epinfo') throw invalidInput('invalid packet type');
  const eid = eidOf();
  const datatype = dataTypeNamed(packet.required('datatype').text());
  if (!datatype || !existsIn(datatype, generation)) throw invalidInput('invalid datatype');
  const value = packet.required('value');
  if (type !== 'epinfo') return { type, flags, eid, ...value.value(datatype) };
  return { type, flags, eid, datatype, description: value.value('String').value as string };
}
