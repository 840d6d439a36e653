// FT1.2 frames, which carry cEMI between a host and a module such as the kBerry.
import type { ReadItem } from './splitter';

const ACK = 0xe5;
const FIXED = 0x10;
const VARIABLE = 0x68;
const END = 0x16;
const HEADER_SIZE = 4;

export const FT12_ACK = Buffer.from([ACK]);
export const FT12_RESET = Buffer.from([FIXED, 0x40, 0x40, END]);
/** The length byte counts the control byte too. */
export const MAX_MESSAGE_SIZE = 254;
/** The control byte of the host's first frame after a reset. */
export const FIRST_CONTROL = 0x73;
/** The bit of the control byte that changes with each new frame, and stays in a repeat. */
export const FRAME_COUNT_BIT = 0x20;
const FROM_MODULE = 0x80;

export type Ft12Item =
  | { readonly kind: 'ack' }
  | { readonly kind: 'fixed'; readonly reset: boolean }
  | { readonly kind: 'message'; readonly control: number; readonly message: Buffer };

function sumOf(bytes: Buffer): number {
  return bytes.reduce((sum, byte) => sum + byte, 0) & 0xff;
}

export function encodeFt12(control: number, message: Buffer): Buffer {
  const body = Buffer.from([control, ...message]);
  return Buffer.from([VARIABLE, body.length, body.length, VARIABLE, ...body, sumOf(body), END]);
}

/** Reads what a module sends. */
export const readFt12: ReadItem<Ft12Item> = (bytes, inStep) => {
  const start = bytes[0];
  if (start === ACK) return inStep ? { item: { kind: 'ack' }, size: 1 } : undefined;
  if (start !== FIXED && start !== VARIABLE) return undefined;
  if (bytes.length < HEADER_SIZE) return 'more';
  const second = bytes.readUInt8(1);
  if (bytes[2] !== second || bytes[3] !== (start === FIXED ? END : VARIABLE)) return undefined;
  if (start === FIXED) return { item: { kind: 'fixed', reset: (second & 0x0f) === 0 }, size: HEADER_SIZE };

  const end = HEADER_SIZE + second;
  if (bytes.length < end + 2) return 'more';
  const body = bytes.subarray(HEADER_SIZE, end);
  const control = body[0] ?? 0;
  if (!(control & FROM_MODULE) || bytes[end] !== sumOf(body) || bytes[end + 1] !== END) return undefined;
  return { item: { kind: 'message', control, message: body.subarray(1) }, size: end + 2 };
};
