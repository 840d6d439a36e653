import type { DatapointType } from '../dpt';

const ROOM_TEMPERATURE = 21;
/** For the one kind of text that cannot be empty. */
const LANGUAGE = 'en';

/** The value in some bytes; undefined if they do not fit the type. */
export function valueIn(type: DatapointType, bytes: Buffer): unknown {
  try {
    return type.decode(bytes);
  } catch {
    return undefined;
  }
}

function tryEncode(type: DatapointType, value: unknown): Buffer | undefined {
  try {
    return value === undefined || value === null ? undefined : type.encode(value);
  } catch {
    return undefined;
  }
}

/** Bytes that are a valid value of the type: what an address holds before its first write. */
export function firstValue(type: DatapointType): Buffer | undefined {
  const zeros = Buffer.alloc(Math.ceil(type.bits / 8));
  if (type.kind === 'time' || type.kind === 'date' || type.kind === 'datetime') {
    const now = tryEncode(type, new Date());
    if (now) return now;
  }
  const plain =
    tryEncode(type, type.unit === '°C' ? ROOM_TEMPERATURE : undefined) ??
    tryEncode(type, valueIn(type, zeros));
  if (plain) return plain;
  // Zero is not among the values of every type.
  const least = type.labels ? Number(Object.keys(type.labels)[0]) : type.min;
  return (
    tryEncode(type, type.kind === 'text' ? LANGUAGE : least) ?? tryEncode(type, valueIn(type, zeros.fill(1)))
  );
}
