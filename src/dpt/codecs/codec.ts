import type { ErrorDetails } from '../../common/errors';
import type { Altered, DptField, DptOptions, DptTraits } from '../types';

/** One layout, in both directions and as text. `decode` is given bytes of the right length. */
export interface Codec<Value = unknown, Input = unknown, Fields = unknown> extends DptTraits {
  readonly bits: number;
  readonly variableLength?: boolean | undefined;
  readonly fields?: readonly DptField[] | undefined;
  encode(this: void, value: unknown, options?: DptOptions, altered?: Altered): Buffer;
  decode(this: void, bytes: Uint8Array, options?: DptOptions): Value | null;
  decodeFields?(this: void, bytes: Uint8Array): Fields;
  format(this: void, value: unknown, options?: DptOptions): string;
  parse(this: void, text: string, options?: DptOptions): Value;
  /** Never set: it tells the compiler what `encode` takes. */
  readonly input?: Input;
}

/** A value of at most 32 bits, which is a type by itself or a field of a record. */
export interface Scalar<Value = unknown, Input = unknown> extends Codec<Value, Input> {
  /** The bits as an unsigned number. */
  toRaw(this: void, value: unknown, altered?: Altered): number;
  fromRaw(this: void, raw: number): Value | null;
  /** The bits that say "no value", if there are such. */
  readonly noValue?: number;
}

/** The most that one telegram holds. */
export const MAX_PAYLOAD_BYTES = 253;

export const NO_VALUE = 'no value';

export function scalar<Value, Input>(
  definition: Omit<Scalar<Value, Input>, 'encode' | 'decode'>,
): Scalar<Value, Input> {
  const { bits, toRaw, fromRaw } = definition;
  const length = Math.ceil(bits / 8);
  return {
    ...definition,
    encode(value, _options, altered) {
      const raw = toRaw(value, altered);
      const bytes = Buffer.allocUnsafe(length);
      for (let i = 0; i < length; i++) bytes[i] = raw >>> (8 * (length - 1 - i));
      return bytes;
    },
    decode(bytes) {
      let raw = 0;
      for (let i = 0; i < length; i++) raw = raw * 256 + bytes[i]!;
      return fromRaw(bits < 8 ? raw % 2 ** bits : raw);
    },
  };
}

/** Why a value does not fit a codec. The type that owns the codec turns it into a `KnxError` with its own name. */
export class Misfit extends Error {
  constructor(
    readonly code: 'INVALID_VALUE' | 'VALUE_OUT_OF_RANGE' | 'INVALID_LENGTH',
    reason: string,
    readonly details: ErrorDetails = {},
  ) {
    super(reason);
  }
}

export const invalid = (reason: string): Misfit => new Misfit('INVALID_VALUE', reason);

export function withUnit(amount: number | bigint, unit: string | undefined): string {
  return unit === undefined ? `${amount}` : `${amount}${unit === '°' ? '' : ' '}${unit}`;
}

export function outOfRange<N extends number | bigint>(value: N, min: N, max: N, unit?: string): Misfit {
  const reason = `${value} is outside the range ${min} to ${withUnit(max, unit)}`;
  return new Misfit('VALUE_OUT_OF_RANGE', reason, { value, min, max });
}
