import { malformed } from './read';

export const L_BUSMON_IND = 0x2b;

/** A cEMI L_Busmon.ind message: what an interface in monitor mode saw on the wire. */
export interface Busmon {
  /** The frame as it was on the wire, damaged or not. `decodeTp1` reads it. */
  readonly raw: Buffer;
  /** Counts the messages from 0 to 7, where the interface numbers them. */
  readonly sequence?: number;
  readonly frameError?: boolean;
  readonly bitError?: boolean;
  readonly parityError?: boolean;
  /** The interface lost at least one frame before this one. */
  readonly lost?: boolean;
  /** The interface's own counter. It wraps, and the length of its tick is not known. */
  readonly timestamp?: number;
}

// Types of additional information.
const STATUS = 0x03;
const TIMESTAMP = 0x04;
const EXTENDED_TIMESTAMP = 0x06;

/** Reads an L_Busmon.ind; any other cEMI message gives `undefined`. Throws `MALFORMED_FRAME`. */
export function decodeBusmon(bytes: Buffer): Busmon | undefined {
  if (bytes[0] !== L_BUSMON_IND) return undefined;
  const end = 2 + (bytes[1] ?? 0);
  if (bytes.length < end) throw malformed('L_Busmon.ind is cut short');
  let status: number | undefined;
  let timestamp: number | undefined;
  for (let at = 2; at < end;) {
    const type = bytes[at];
    const size = bytes[at + 1] ?? 0;
    const value = at + 2;
    at = value + size;
    if (at > end) throw malformed('an item of L_Busmon.ind runs past the additional information');
    if (type === STATUS && size === 1) status = bytes.readUInt8(value);
    if ((type === TIMESTAMP && size === 2) || (type === EXTENDED_TIMESTAMP && size === 4))
      timestamp = bytes.readUIntBE(value, size);
  }
  const flags = status ?? 0;
  return {
    raw: bytes.subarray(end),
    sequence: status === undefined ? undefined : status & 7,
    frameError: (flags & 0x80) !== 0,
    bitError: (flags & 0x40) !== 0,
    parityError: (flags & 0x20) !== 0,
    lost: (flags & 0x08) !== 0,
    timestamp,
  };
}

/** Always writes the status, and a timestamp in its four-byte form. */
export function encodeBusmon(message: Busmon): Buffer {
  const status =
    (message.frameError ? 0x80 : 0) |
    (message.bitError ? 0x40 : 0) |
    (message.parityError ? 0x20 : 0) |
    (message.lost ? 0x08 : 0) |
    ((message.sequence ?? 0) & 7);
  const items = [STATUS, 1, status];
  const { timestamp } = message;
  if (timestamp !== undefined)
    items.push(EXTENDED_TIMESTAMP, 4, ...[24, 16, 8, 0].map((shift) => (timestamp >>> shift) & 0xff));
  return Buffer.concat([Buffer.from([L_BUSMON_IND, items.length, ...items]), message.raw]);
}
