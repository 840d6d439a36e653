// Frames as they travel on twisted pair (TP1). A bus monitor and the serial interfaces deal in these.
import { checkTpduLength, isExtended, lData, PRIORITIES, type LData } from './cemi';

/** How the receivers answered the frame before. `NAK+BUSY` is one of each at the same moment. */
export type Acknowledgement = 'ACK' | 'NAK' | 'BUSY' | 'NAK+BUSY';

export const ACKNOWLEDGEMENT: Readonly<Record<Acknowledgement, number>> = {
  ACK: 0xcc,
  NAK: 0x0c,
  BUSY: 0xc0,
  'NAK+BUSY': 0x00,
};

/** Why bytes are no TP1 frame. */
export type Tp1Damage = 'unknown control byte' | 'cut short' | 'too long' | 'wrong check byte';

export type Tp1Frame =
  | { readonly kind: 'data'; readonly frame: LData }
  | { readonly kind: 'acknowledgement'; readonly acknowledgement: Acknowledgement }
  | { readonly kind: 'poll' }
  | { readonly kind: 'damaged'; readonly damage: Tp1Damage };

const STANDARD = 0x80;
const NOT_REPEATED = 0x20;
const POLL = 0xf0;
/** The bytes before the TPDU. */
const STANDARD_HEADER = 6;
const EXTENDED_HEADER = 7;
/** This value of the length byte is reserved. */
const LENGTH_ESCAPE = 0xff;

const ACKNOWLEDGEMENTS = new Map(
  Object.entries(ACKNOWLEDGEMENT).map(([name, byte]) => [byte, name as Acknowledgement]),
);

/** The byte that makes the XOR of a whole frame `ff`. Over a frame with its check byte, it is 0. */
export function checkByte(bytes: Uint8Array): number {
  let check = 0xff;
  for (const byte of bytes) check ^= byte;
  return check;
}

/** Whether a byte is the control field of a data frame, standard or extended. */
export function startsTp1Data(byte: number): boolean {
  return (byte & 0x53) === 0x10;
}

/** The size of the data frame that begins with `bytes`, or `undefined` while its length field is still to come. */
export function statedTp1Size(bytes: Uint8Array): number | undefined {
  const standard = (bytes[0] ?? 0) & STANDARD;
  const header = standard ? STANDARD_HEADER : EXTENDED_HEADER;
  const length = bytes[header - 1];
  return length === undefined ? undefined : header + (standard ? length & 0x0f : length) + 2;
}

/** The number of bytes that a frame has on twisted pair, with its check byte. */
export function tp1Size(frame: LData): number {
  return (isExtended(frame) ? EXTENDED_HEADER : STANDARD_HEADER) + frame.tpdu.length + 1;
}

/** A standard frame where the TPDU fits one, and else an extended frame. Throws `PAYLOAD_TOO_LONG`. */
export function encodeTp1(frame: LData): Buffer {
  checkTpduLength(frame.tpdu);
  const extended = isExtended(frame);
  const bytes = Buffer.allocUnsafe(tp1Size(frame));
  const routing = (frame.group ? 0x80 : 0) | (frame.hopCount << 4);
  const length = frame.tpdu.length - 1;
  const priority = PRIORITIES.indexOf(frame.priority) << 2;
  let at = bytes.writeUInt8(
    (extended ? 0 : STANDARD) | (frame.repeated ? 0 : NOT_REPEATED) | 0x10 | priority,
  );
  if (extended) at = bytes.writeUInt8(routing | frame.extendedFormat, at);
  at = bytes.writeUInt16BE(frame.source, at);
  at = bytes.writeUInt16BE(frame.destination, at);
  at = bytes.writeUInt8(extended ? length : routing | length, at);
  bytes.set(frame.tpdu, at);
  bytes[bytes.length - 1] = checkByte(bytes.subarray(0, -1));
  return bytes;
}

const damaged = (damage: Tp1Damage): Tp1Frame => ({ kind: 'damaged', damage });

/** Says what some bytes from the wire are. Never throws. A data frame is an L_Data.ind, and shares `bytes`. */
export function decodeTp1(bytes: Buffer): Tp1Frame {
  const control = bytes[0];
  if (control === undefined) return damaged('cut short');
  const acknowledgement = bytes.length === 1 ? ACKNOWLEDGEMENTS.get(control) : undefined;
  if (acknowledgement) return { kind: 'acknowledgement', acknowledgement };
  if (control === POLL) return { kind: 'poll' };
  if (!startsTp1Data(control)) return damaged('unknown control byte');

  const standard = (control & STANDARD) !== 0;
  const size = statedTp1Size(bytes) ?? Infinity;
  if (bytes.length < size) return damaged('cut short');
  if (bytes.length > size || (!standard && bytes[EXTENDED_HEADER - 1] === LENGTH_ESCAPE))
    return damaged('too long');
  if (checkByte(bytes) !== 0) return damaged('wrong check byte');

  const addresses = standard ? 1 : 2;
  const routing = bytes.readUInt8(standard ? 5 : 1);
  const frame = lData({
    code: 'L_Data.ind',
    priority: PRIORITIES[(control >> 2) & 3],
    repeated: !(control & NOT_REPEATED),
    group: (routing & 0x80) !== 0,
    hopCount: (routing >> 4) & 7,
    extendedFormat: standard ? 0 : routing & 0x0f,
    source: bytes.readUInt16BE(addresses),
    destination: bytes.readUInt16BE(addresses + 2),
    tpdu: bytes.subarray(standard ? STANDARD_HEADER : EXTENDED_HEADER, -1),
  });
  return { kind: 'data', frame };
}
