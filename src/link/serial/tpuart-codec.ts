// The bytes between a host and a TP-UART 2 or NCN5120.
import type { LData } from '../../frames/cemi';
import { uint16 } from '../../frames/read';
import { decodeTp1, startsTp1Data, statedTp1Size } from '../../frames/tp1';
import type { ReadItem } from './splitter';

export type Chip = 'tpuart' | 'ncn5120';

export const U_RESET = 0x01;
export const U_STATE = 0x02;
export const U_BUSMON = 0x05;
const U_SET_ADDRESS = { tpuart: 0x28, ncn5120: 0xf1 };
const U_DATA = 0x80;
const U_DATA_END = 0x40;
/** Only on the NCN5120: chooses the block of 64 bytes that the following indexes count in. */
const U_DATA_OFFSET = 0x08;
const BLOCK = 64;

export type ChipItem =
  | { readonly kind: 'frame'; readonly frame: LData; readonly bytes: Buffer }
  | { readonly kind: 'reset' }
  | { readonly kind: 'state'; readonly tooHot: boolean }
  | { readonly kind: 'confirmation'; readonly positive: boolean }
  | { readonly kind: 'acknowledgement'; readonly bytes: Buffer }
  /** What an NCN5120 says after a good frame, after a faulty one, and after its address was set. */
  | { readonly kind: 'frameEnd' | 'frameFault' | 'configured' };

/** From then on, the chip acknowledges frames by itself. */
export function encodeSetAddress(chip: Chip, address: number): number[] {
  return [U_SET_ADDRESS[chip], ...uint16(address), ...(chip === 'ncn5120' ? [0] : [])];
}

/** Whether sending this frame leaves an NCN5120 in another block than the first. */
export function movesOffset(tp1: Buffer): boolean {
  return tp1.length > BLOCK;
}

/**
 * The services that hand a TP1 frame to the chip: each byte follows its index, and the last one sends it. An NCN5120
 * keeps its offset until it gets another, so `offsetMoved` says that the frame before has left one.
 */
export function encodeSend(tp1: Buffer, offsetMoved = false): Buffer {
  const withOffsets = offsetMoved || movesOffset(tp1);
  const services: number[] = [];
  for (const [index, byte] of tp1.entries()) {
    if (withOffsets && index % BLOCK === 0) services.push(U_DATA_OFFSET + index / BLOCK);
    services.push((index === tp1.length - 1 ? U_DATA_END : U_DATA) + (index % BLOCK), byte);
  }
  return Buffer.from(services);
}

function serviceOf(bytes: Buffer, chip: Chip): ChipItem | undefined {
  const byte = bytes.readUInt8(0);
  if (byte === 0x03) return { kind: 'reset' };
  if ((byte & 0x7f) === 0x0b) return { kind: 'confirmation', positive: byte === 0x8b };
  if ((byte & 0x07) === 0x07) return { kind: 'state', tooHot: (byte & 0x08) !== 0 };
  if (decodeTp1(bytes).kind === 'acknowledgement') return { kind: 'acknowledgement', bytes };
  if (chip !== 'ncn5120') return undefined;
  if (byte === 0xcb) return { kind: 'frameEnd' };
  if ((byte & 0x17) === 0x13) return { kind: byte & 0xe0 ? 'frameFault' : 'frameEnd' };
  return (byte & 0x83) === 0x01 ? { kind: 'configured' } : undefined;
}

export function chipReader(chip: Chip): ReadItem<ChipItem> {
  return (stream, inStep) => {
    if (!startsTp1Data(stream.readUInt8(0))) {
      const item = inStep ? serviceOf(stream.subarray(0, 1), chip) : undefined;
      return item && { item, size: 1 };
    }
    const size = statedTp1Size(stream);
    if (size === undefined || stream.length < size) return 'more';
    const bytes = stream.subarray(0, size);
    const wire = decodeTp1(bytes);
    return wire.kind === 'data' ? { item: { kind: 'frame', frame: wire.frame, bytes }, size } : undefined;
  };
}

/** Whether two intact TP1 frames differ in nothing but the mark of a repeat. */
export function isSameFrame(one: Buffer, other: Buffer): boolean {
  const controls = one.readUInt8(0) ^ other.readUInt8(0);
  return (controls & ~0x20) === 0 && one.subarray(1, -1).equals(other.subarray(1, -1));
}
