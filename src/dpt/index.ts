import { KnxError } from '../common/errors';
import { check } from '../common/options';
import { hex, show } from '../common/text';
import { isRecord } from './codecs/record';
import { checkTimeZone } from './codecs/zone';
import { customType, type DptDefinition } from './custom';
import { infoOf, isBytes } from './datapoint-type';
import { addType, listTypes, lookUp, numbersOf, resolveDpt } from './registry';
import type { DptInfo, DptOptions } from './types';
import type { DptFields, DptId, DptInput, DptValue } from './values';

export { checkTimeZone, resolveDpt };
export { formatDecoded } from './datapoint-type';
export { legacyView } from './legacy';
export type { DateFields } from './codecs/calendar';
export type { DateTimeFields, TimeFields } from './codecs/time';
export type { DptDefinition } from './custom';
export type { DptBasetype, DptSubtype, ResolvedDpt } from './legacy';
export type { DatapointType, DptField, DptInfo, DptKind, DptOptions, DptTraits } from './types';
export type { DptFields, DptId, DptInput, DptText, DptValue } from './values';

/** The datapoint types: values to bytes and to text, and back. */
export interface DptRegistry {
  /** The bytes of a value. A value of six bits or fewer is one byte. */
  encode<Id extends DptId>(this: void, id: Id, value: DptInput<Id>, options?: DptOptions): Buffer;
  /** The value in some bytes, or null if they say "no value". An unknown main type gives the bytes. */
  decode<Id extends DptId>(this: void, id: Id, bytes: Uint8Array, options?: DptOptions): DptValue<Id> | null;
  /** The plain fields of a date or time, as they were sent and in no time zone; also of DPT 15 and 238. */
  fields<Id extends DptId>(this: void, id: Id, bytes: Uint8Array): DptFields<Id>;
  /** Text for people, such as "21.5 °C" or "Comfort". */
  format<Id extends DptId>(this: void, id: Id, value: DptInput<Id> | null, options?: DptOptions): string;
  /** The value that a person means by "on", "50%", "21,5" or "red=255 green=128 blue=0". */
  parse<Id extends DptId>(this: void, id: Id, text: string, options?: DptOptions): DptValue<Id>;
  /** A type's name, unit, range, labels and fields. */
  describe(this: void, id: DptId): DptInfo;
  /** Every main type, each followed by its subtypes. */
  list(this: void): DptInfo[];
  /** Adds a type of your own, for the whole process. Do so before anything uses its id. */
  register<Value>(this: void, definition: DptDefinition<Value>): void;
}

function checked(options: DptOptions | undefined): DptOptions | undefined {
  if (options === undefined) return undefined;
  if (!isRecord(options)) throw new KnxError('INVALID_OPTION', `Expected options, not ${show(options)}`);
  check.keys(options, ['timeZone']);
  checkTimeZone(options.timeZone);
  return options;
}

/** Bytes of a well-numbered type that we do not have can still be passed on and shown. */
function isForeign(id: DptId, bytes: unknown): bytes is Uint8Array {
  const numbers = numbersOf(id);
  return (
    isBytes(bytes) && numbers !== undefined && !lookUp(numbers.main, numbers.sub) && !lookUp(numbers.main)
  );
}

/** The datapoint types: values to bytes and to text, and back. */
export const dpt: DptRegistry = {
  encode: (id, value, options) => resolveDpt(id).encode(value, checked(options)),
  decode<Id extends DptId>(id: Id, bytes: Uint8Array, options?: DptOptions) {
    checked(options);
    try {
      return resolveDpt(id).decode(bytes, options) as DptValue<Id>;
    } catch (error) {
      if (isForeign(id, bytes)) return Buffer.from(bytes) as DptValue<Id>;
      throw error;
    }
  },
  fields: <Id extends DptId>(id: Id, bytes: Uint8Array) =>
    resolveDpt(id).decodeFields(bytes) as DptFields<Id>,
  format: (id, value, options) =>
    isBytes(value) && isForeign(id, value) ? hex(value) : resolveDpt(id).format(value, checked(options)),
  parse: <Id extends DptId>(id: Id, text: string, options?: DptOptions) =>
    resolveDpt(id).parse(text, checked(options)) as DptValue<Id>,
  describe: (id) => infoOf(resolveDpt(id)),
  list: () => listTypes().map(infoOf),
  register: (definition) => addType(customType(definition)),
};
