import { HEADER_SIZE, withHeader } from '../../frames/header';
import { BLOCK, SEQUENCE_SIZE, type Ccm, type CcmContext } from '../ccm';

export const SECURE_SERVICE = {
  SECURE_WRAPPER: 0x0950,
  SESSION_REQUEST: 0x0951,
  SESSION_RESPONSE: 0x0952,
  SESSION_AUTHENTICATE: 0x0953,
  SESSION_STATUS: 0x0954,
  TIMER_NOTIFY: 0x0955,
} as const;

export const SESSION_STATUS = {
  AUTHENTICATION_SUCCESS: 0,
  AUTHENTICATION_FAILED: 1,
  UNAUTHENTICATED: 2,
  TIMEOUT: 3,
  KEEPALIVE: 4,
  CLOSE: 5,
} as const;

/** What makes one protected frame unique. */
export interface Stamp {
  /** A session's sequence number, or the timer of a multicast group. */
  readonly sequence: number;
  /** The sender's six-byte serial number. */
  readonly serial: number;
  readonly tag: number;
}

export interface Wrapper extends Stamp {
  /** 0 in a multicast group. */
  readonly session: number;
  readonly frame: Buffer;
}

export const MAC_SIZE = 16;
const STAMP_SIZE = 14;
const STAMP_OFFSET = HEADER_SIZE + 2;
const WRAPPER_OVERHEAD = STAMP_OFFSET + STAMP_SIZE + MAC_SIZE;
const TIMER_NOTIFY_SIZE = HEADER_SIZE + STAMP_SIZE + MAC_SIZE;
/** The block counter has one byte. */
const MAX_WRAPPED = 255 * BLOCK;
const NOTHING = Buffer.alloc(0);

/** The service type of a whole frame; `undefined` if its header does not fit it. */
export function serviceOf(frame: Buffer): number | undefined {
  const whole = frame.length >= HEADER_SIZE && frame.readUInt16BE(4) === frame.length;
  return whole && frame.readUInt16BE(0) === 0x0610 ? frame.readUInt16BE(2) : undefined;
}

/** A frame of `size` bytes whose body is yet to be written. */
function blank(service: number, size: number): Buffer {
  const frame = Buffer.allocUnsafe(size);
  frame.writeUInt16BE(0x0610, 0);
  frame.writeUInt16BE(service, 2);
  frame.writeUInt16BE(size, 4);
  return frame;
}

function writeStamp(frame: Buffer, offset: number, { sequence, serial, tag }: Stamp): void {
  frame.writeUIntBE(sequence, offset, SEQUENCE_SIZE);
  frame.writeUIntBE(serial, offset + 6, 6);
  frame.writeUInt16BE(tag, offset + 12);
}

function readStamp(frame: Buffer, offset: number): Stamp {
  return {
    sequence: frame.readUIntBE(offset, SEQUENCE_SIZE),
    serial: frame.readUIntBE(offset + 6, 6),
    tag: frame.readUInt16BE(offset + 12),
  };
}

// What stands before the stamp is associated data; the stamp goes into both first blocks.
function contextOf(frame: Buffer, stampOffset: number, payloadLength: number): CcmContext {
  const block0 = Buffer.allocUnsafe(BLOCK);
  const counter0 = Buffer.allocUnsafe(BLOCK);
  for (let at = 0; at < STAMP_SIZE; at++) block0[at] = counter0[at] = frame[stampOffset + at]!;
  block0.writeUInt16BE(payloadLength, STAMP_SIZE);
  counter0.writeUInt16BE(0xff00, STAMP_SIZE);
  return { block0, counter0, associated: frame.subarray(0, stampOffset), macSize: MAC_SIZE };
}

export function wrap(key: Ccm, wrapper: Wrapper): Buffer {
  const { session, frame } = wrapper;
  const bytes = blank(SECURE_SERVICE.SECURE_WRAPPER, WRAPPER_OVERHEAD + frame.length);
  bytes.writeUInt16BE(session, HEADER_SIZE);
  writeStamp(bytes, STAMP_OFFSET, wrapper);
  bytes.set(key.seal(contextOf(bytes, STAMP_OFFSET, frame.length), frame), STAMP_OFFSET + STAMP_SIZE);
  return bytes;
}

/** Opens a SECURE_WRAPPER, or says why it is dropped. */
export function unwrap(key: Ccm, bytes: Buffer): Wrapper | 'malformed' | 'badMac' {
  const length = bytes.length - WRAPPER_OVERHEAD;
  if (length < HEADER_SIZE || length > MAX_WRAPPED) return 'malformed';
  const frame = key.open(contextOf(bytes, STAMP_OFFSET, length), bytes.subarray(STAMP_OFFSET + STAMP_SIZE));
  if (!frame) return 'badMac';
  const { sequence, serial, tag } = readStamp(bytes, STAMP_OFFSET);
  return { session: bytes.readUInt16BE(HEADER_SIZE), sequence, serial, tag, frame };
}

export function encodeTimerNotify(key: Ccm, stamp: Stamp): Buffer {
  const bytes = blank(SECURE_SERVICE.TIMER_NOTIFY, TIMER_NOTIFY_SIZE);
  writeStamp(bytes, HEADER_SIZE, stamp);
  bytes.set(key.seal(contextOf(bytes, HEADER_SIZE, 0), NOTHING), HEADER_SIZE + STAMP_SIZE);
  return bytes;
}

export function decodeTimerNotify(key: Ccm, bytes: Buffer): Stamp | 'malformed' | 'badMac' {
  if (bytes.length !== TIMER_NOTIFY_SIZE) return 'malformed';
  const authentic = key.open(contextOf(bytes, HEADER_SIZE, 0), bytes.subarray(-MAC_SIZE));
  return authentic ? readStamp(bytes, HEADER_SIZE) : 'badMac';
}

export function encodeSessionStatus(status: number): Buffer {
  return withHeader(SECURE_SERVICE.SESSION_STATUS, [status, 0]);
}

/** The status in a SESSION_STATUS; `undefined` for any other frame. */
export function decodeSessionStatus(frame: Buffer): number | undefined {
  return serviceOf(frame) === SECURE_SERVICE.SESSION_STATUS ? frame[HEADER_SIZE] : undefined;
}

export function sessionStatusName(status: number): string {
  return Object.entries(SESSION_STATUS).find(([, code]) => code === status)?.[0] ?? `status ${status}`;
}
