import type { Altered, DptField, DptOptions } from '../types';
import { type BitInput, boolean, fold } from './choice';
import { type Codec, invalid, NO_VALUE, Misfit, type Scalar } from './codec';

/** A status bit. Left out, it is not set. */
export interface Flag<Value = unknown> extends Scalar<Value, BitInput> {
  readonly optional: true;
}

/** A bit that tells whether some fields hold a value. Those that do not are null. */
export interface Validity<Name extends string = string> {
  readonly covers: readonly Name[];
  readonly validWhen: 0 | 1;
}

/** Named fields, a validity bit, or a number of reserved bits. */
type Part = Readonly<Record<string, Scalar>> | Validity | number;

type Merged<Union> = (Union extends unknown ? (part: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;
type Flat<T> = { [K in keyof T]: T[K] } & {};
type Fields<P> = Merged<Exclude<P, Validity | number>>;
type Covered<P> = P extends Validity<infer Name> ? Name : never;
type Nothing<P, K> = K extends Covered<P> ? null : never;
type Optional<P> =
  Covered<P> | { [K in keyof Fields<P>]: Fields<P>[K] extends Flag ? K : never }[keyof Fields<P>];
type ValueOf<P> = {
  -readonly [K in keyof Fields<P>]: Fields<P>[K] extends Scalar<infer Value> ? Value | Nothing<P, K> : never;
};
type InputOf<P> = {
  -readonly [K in keyof Fields<P>]: Fields<P>[K] extends Scalar<unknown, infer In>
    ? In | Nothing<P, K>
    : never;
};

type Values = Record<string, unknown>;

interface Slot {
  name: string;
  field: Scalar;
  shift: bigint;
  validity?: Validity & { shift: bigint };
}

export const reserved = (bits: number): number => bits;
export const valid = <Name extends string>(...covers: Name[]): Validity<Name> => ({ covers, validWhen: 1 });
export const notValid = <Name extends string>(...covers: Name[]): Validity<Name> => ({
  covers,
  validWhen: 0,
});
export const flag = <Value>(field: Scalar<Value, BitInput>): Flag<Value> => ({ ...field, optional: true });

/** Several fields of one sort. */
export function each<Name extends string, Field>(field: Field, ...names: Name[]): Record<Name, Field> {
  return Object.fromEntries(names.map((name) => [name, field])) as Record<Name, Field>;
}

export const flags = <Name extends string>(...names: Name[]): Record<Name, Flag<boolean>> =>
  each(flag(boolean()), ...names);

/** Lets a field take null, and send its "no value" marker for it. */
export const nullable = <Value, Input>(field: Scalar<Value, Input>): Scalar<Value | null, Input | null> =>
  field;

/** An object with fields: not an array, a Buffer, a Date or a Map. */
export function isRecord(value: unknown): value is Values {
  return Object.prototype.toString.call(value) === '[object Object]';
}

const isValidity = (part: Part): part is Validity => typeof part === 'object' && 'validWhen' in part;
const isFlag = ({ field }: Slot): boolean => 'optional' in field;
const isOptional = (slot: Slot): boolean => isFlag(slot) || slot.validity !== undefined;

/** Gives each field its place, counted from the last bit. */
function arrange(parts: readonly Part[]): { slots: Slot[]; bits: number } {
  const slots: Slot[] = [];
  const validities: NonNullable<Slot['validity']>[] = [];
  let bits = 0;
  for (const part of parts.toReversed()) {
    if (typeof part === 'number') bits += part;
    else if (isValidity(part)) validities.push({ ...part, shift: BigInt(bits++) });
    else {
      for (const [name, field] of Object.entries(part).reverse()) {
        slots.unshift({ name, field, shift: BigInt(bits) });
        bits += field.bits;
      }
    }
  }
  for (const slot of slots) slot.validity = validities.find(({ covers }) => covers.includes(slot.name));
  return { slots, bits };
}

function inField<T>(name: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof Misfit)) throw error;
    throw new Misfit(error.code, `${name}: ${error.message}`, { ...error.details, field: name });
  }
}

/** Whether a field is given. Refuses the absence of one that is needed. */
function isGiven(slot: Slot, values: Values): boolean {
  const value = values[slot.name];
  if (value != null) return true;
  if (slot.validity) {
    const partner = slot.validity.covers.find((name) => values[name] != null);
    if (partner) throw invalid(`${partner} needs ${slot.name} with it`);
    return false;
  }
  if (value === undefined ? isFlag(slot) : slot.field.noValue !== undefined) return false;
  throw invalid(`${slot.name} is missing`);
}

/**
 * For the types of `knx`, which ignores foreign keys. Beside a missing field one is still refused, since it
 * may be that field misspelt.
 */
export function lenient<Value, Input>(base: Codec<Value, Input>): Codec<Value, Input> {
  const names = base.fields!.map(({ name }) => name);
  const own = (value: unknown): unknown =>
    isRecord(value) && names.every((name) => value[name] !== undefined)
      ? Object.fromEntries(names.map((name) => [name, value[name]]))
      : value;
  return {
    ...base,
    encode: (value, options, altered) => base.encode(own(value), options, altered),
    format: (value) => base.format(own(value)),
  };
}

function fromJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw invalid('the JSON is not well formed');
  }
}

/** Reads `red=255, green=0`. Bare lists are not read: `21,5 19` could be two values or three. */
function fromPairs(text: string, slots: readonly Slot[]): Values {
  const [lead = '', ...pairs] = text.split(/(?:^|[\s,;])([a-z]\w*)\s*[=:]/i);
  if (lead !== '' || pairs.length === 0)
    throw invalid(`expected ${slots.map(({ name }) => `${name}=...`).join(' ')}, or JSON`);

  const values: Values = {};
  for (let i = 0; i < pairs.length; i += 2) {
    const slot = slots.find(({ name }) => fold(name) === fold(pairs[i]!));
    const name = slot?.name ?? pairs[i]!;
    const typed = pairs[i + 1]!.trim().replace(/[,;]$/, '').trim();
    if (Object.hasOwn(values, name)) throw invalid(`${name} is given twice`);
    if (!slot) values[name] = typed;
    else if (typed === NO_VALUE || typed === 'null') values[name] = null;
    else values[name] = inField(name, () => slot.field.parse(typed));
  }
  return values;
}

/** Bit fields in the order in which they travel. The value's type follows from the layout. */
export function record<const Parts extends readonly Part[]>(
  ...parts: Parts
): Codec<
  Flat<ValueOf<Parts[number]>>,
  Flat<
    Omit<InputOf<Parts[number]>, Optional<Parts[number]>> &
      Partial<Pick<InputOf<Parts[number]>, Optional<Parts[number]> & keyof Fields<Parts[number]>>>
  >
>;
export function record(...parts: Part[]): Codec {
  const { slots, bits } = arrange(parts);
  const names = slots.map(({ name }) => name);
  const length = Math.ceil(bits / 8);

  function encode(values: unknown, _options?: DptOptions, altered?: Altered): Buffer {
    if (!isRecord(values)) throw invalid(`expected an object with ${names.join(', ')}`);
    const stranger = Object.keys(values).find((key) => !names.includes(key));
    if (stranger !== undefined) throw invalid(`there is no field "${stranger}", only ${names.join(', ')}`);
    if (names.every((name) => values[name] === undefined)) throw invalid(`expected ${names.join(', ')}`);
    let all = 0n;
    for (const slot of slots) {
      const { name, field, shift, validity } = slot;
      const given = isGiven(slot, values);
      const raw = given ? inField(name, () => field.toRaw(values[name], altered)) : (field.noValue ?? 0);
      all |= BigInt(raw) << shift;
      if (validity && Number(given) === validity.validWhen) all |= 1n << validity.shift;
    }
    return Buffer.from(all.toString(16).padStart(length * 2, '0'), 'hex');
  }

  function decode(bytes: Uint8Array): Values {
    const all = bytes.reduce((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
    const read = (shift: bigint, width: number): number => Number(BigInt.asUintN(width, all >> shift));
    const values: Values = {};
    for (const { name, field, shift, validity } of slots) {
      const absent = validity && read(validity.shift, 1) !== validity.validWhen;
      values[name] = absent ? null : inField(name, () => field.fromRaw(read(shift, field.bits)));
    }
    return values;
  }

  return {
    kind: 'record',
    bits,
    fields: Object.freeze(
      slots.map((slot): DptField => {
        const { kind, unit, min, max, step, labels } = slot.field;
        return Object.freeze({
          name: slot.name,
          kind,
          unit,
          min,
          max,
          step,
          labels,
          optional: isOptional(slot),
        });
      }),
    ),
    encode,
    decode,
    decodeFields: decode,
    format(value) {
      const values = decode(encode(value));
      // What may be left out is left out, so that the one flag that is set stands out.
      const shown = slots.filter((slot) =>
        isFlag(slot) ? values[slot.name] : !slot.validity || values[slot.name] !== null,
      );
      const pair = ({ name, field }: Slot): string =>
        `${name}=${values[name] === null ? NO_VALUE : field.format(values[name])}`;
      return shown.map(pair).join(', ') || 'none';
    },
    parse(text) {
      const typed = text.trim();
      if (fold(typed) === 'none' && slots.every(isOptional))
        return decode(encode(Object.fromEntries(slots.map((slot) => [slot.name, isFlag(slot) ? 0 : null]))));
      const values = typed.startsWith('{') ? fromJson(typed) : fromPairs(typed, slots);
      let alteration: string | undefined;
      const bytes = encode(values, undefined, (how) => (alteration ??= how));
      // `encode` changes some values to fit, as `knx` does. What a person typed is refused instead.
      if (alteration) throw invalid(`a field does not fit: ${alteration}`);
      return decode(bytes);
    },
  };
}
