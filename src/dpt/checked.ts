import { KnxError } from '../common/errors';
import type { DatapointType } from './types';

export interface CheckedOptions {
  readonly timeZone?: string | undefined;
  /** Refuse a value that would be changed to fit. */
  readonly strict?: boolean | undefined;
  /** The caller named no type, which messages then say. */
  readonly assumed?: boolean;
}

export interface Encoded {
  readonly bytes: Buffer;
  /** How the value was changed to fit, such as "in DPT 5 2.9 becomes 2". */
  readonly alteration: string | undefined;
}

/** The bytes of a value, and how it was changed. As in `knx`, a few types change a value to make it fit. */
export function encodeChecked(
  type: DatapointType,
  value: unknown,
  { timeZone, strict, assumed }: CheckedOptions,
): Encoded {
  let how: string | undefined;
  const bytes = type.encode(
    value,
    timeZone === undefined ? undefined : { timeZone },
    (each) => (how ??= each),
  );
  const alteration = how && `${assumed ? 'no type was given, and in' : 'in'} DPT ${type.id} ${how}`;
  if (alteration && strict)
    throw new KnxError('INVALID_VALUE', `${alteration}, which strict refuses`, {
      details: { dpt: type.id, value },
    });
  return { bytes, alteration };
}
