import { KnxError } from '../common/errors';
import { malformed } from './read';

export const MESSAGE_CODE = { 'L_Data.req': 0x11, 'L_Data.con': 0x2e, 'L_Data.ind': 0x29 } as const;
export type MessageCode = keyof typeof MESSAGE_CODE;

// In the order of their two bits.
export const PRIORITIES = ['system', 'normal', 'urgent', 'low'] as const;
export type Priority = 'system' | 'normal' | 'urgent' | 'low';

/** A cEMI L_Data message. */
export interface LData {
  readonly code: MessageCode;
  readonly additionalInfo: Buffer;
  readonly priority: Priority;
  /** In an indication: the medium repeated this frame. */
  readonly repeated: boolean;
  readonly systemBroadcast: boolean;
  readonly ackRequest: boolean;
  /** In a confirmation: the bus did not take the frame. */
  readonly error: boolean;
  /** Whether `destination` is a group address. */
  readonly group: boolean;
  readonly hopCount: number;
  readonly extendedFormat: number;
  readonly source: number;
  readonly destination: number;
  /** Transport control, application control and data. */
  readonly tpdu: Buffer;
}

const FIXED_SIZE = 7;
const MAX_STANDARD_LENGTH = 15;
const MAX_LENGTH = 254;
const CONTROL_TPDU = 0x80;
const NONE = Buffer.alloc(0);

/** An L_Data message with the usual control fields: a group telegram at low priority and hop count 6. */
export function lData(
  fields: Pick<LData, 'code' | 'source' | 'destination' | 'tpdu'> & Partial<LData>,
): LData {
  return completeLData(fields, fields.code, fields.source, false);
}

/** `lData`, with a `source` and an `ackRequest` to use where the fields have none. */
export function completeLData(
  fields: Pick<LData, 'destination' | 'tpdu'> & Partial<LData>,
  code: MessageCode,
  source: number,
  ackRequest: boolean,
): LData {
  return {
    code,
    additionalInfo: fields.additionalInfo ?? NONE,
    priority: fields.priority ?? 'low',
    repeated: fields.repeated ?? false,
    systemBroadcast: fields.systemBroadcast ?? false,
    ackRequest: fields.ackRequest ?? ackRequest,
    error: fields.error ?? false,
    group: fields.group ?? true,
    hopCount: fields.hopCount ?? 6,
    extendedFormat: fields.extendedFormat ?? 0,
    source: fields.source ?? source,
    destination: fields.destination,
    tpdu: fields.tpdu,
  };
}

const CODES = new Map<number, MessageCode>(
  Object.entries(MESSAGE_CODE).map(([name, code]) => [code, name as MessageCode]),
);

/** The TPDU in what follows the length byte, which counts the bytes after the first. */
function tpduOf(rest: Buffer, length: number): Buffer {
  if (rest.length === length + 1 && length <= MAX_LENGTH) return rest;
  // KNX RF leaves the length at 0. On other media only a control frame, which has no data, has that length.
  const radio = length === 0 && rest.length > 1 && !(rest.readUInt8(0) & CONTROL_TPDU);
  if (radio && rest.length - 1 <= MAX_LENGTH) return rest;
  // Some senders add the check byte of twisted pair.
  if (rest.length === length + 2 && length <= MAX_LENGTH) return rest.subarray(0, -1);
  // With the two lengths further apart, neither reading of the value can be trusted.
  throw malformed(`L_Data states ${length + 1} bytes and carries ${rest.length}`);
}

/** Reads an L_Data message; any other cEMI message gives `undefined`. Throws `MALFORMED_FRAME`. */
export function decodeCemi(bytes: Buffer): LData | undefined {
  if (bytes.length < 2) throw malformed('cEMI is cut short');
  const code = CODES.get(bytes[0]!);
  if (!code) return undefined;
  const start = 2 + bytes[1]!;
  if (bytes.length < start + FIXED_SIZE) throw malformed('L_Data is cut short');
  const control1 = bytes[start]!;
  const control2 = bytes[start + 1]!;
  const source = (bytes[start + 2]! << 8) | bytes[start + 3]!;
  const destination = (bytes[start + 4]! << 8) | bytes[start + 5]!;
  const tpdu = tpduOf(bytes.subarray(start + FIXED_SIZE), bytes[start + 6]!);
  return {
    code,
    additionalInfo: start === 2 ? NONE : bytes.subarray(2, start),
    priority: PRIORITIES[(control1 >> 2) & 3] ?? 'low',
    repeated: !(control1 & 0x20),
    systemBroadcast: !(control1 & 0x10),
    ackRequest: !!(control1 & 0x02),
    error: !!(control1 & 0x01),
    group: !!(control2 & 0x80),
    hopCount: (control2 >> 4) & 7,
    extendedFormat: control2 & 0x0f,
    source,
    destination,
    tpdu,
  };
}

/** Throws `PAYLOAD_TOO_LONG` unless a TPDU fits an extended frame. */
export function checkTpduLength(tpdu: Buffer): void {
  if (tpdu.length - 1 <= MAX_LENGTH) return;
  throw new KnxError(
    'PAYLOAD_TOO_LONG',
    `a telegram holds at most ${MAX_LENGTH - 1} bytes, not ${tpdu.length - 2}`,
  );
}

export function isExtended(frame: LData): boolean {
  return frame.tpdu.length - 1 > MAX_STANDARD_LENGTH || !isPlainFormat(frame);
}

export function encodeCemi(frame: LData): Buffer {
  checkTpduLength(frame.tpdu);
  const start = 2 + frame.additionalInfo.length;
  const bytes = Buffer.allocUnsafe(start + FIXED_SIZE + frame.tpdu.length);
  bytes[0] = MESSAGE_CODE[frame.code];
  bytes[1] = frame.additionalInfo.length;
  if (start > 2) bytes.set(frame.additionalInfo, 2);
  bytes[start] =
    (isExtended(frame) ? 0 : 0x80) |
    (frame.repeated ? 0 : 0x20) |
    (frame.systemBroadcast ? 0 : 0x10) |
    (PRIORITIES.indexOf(frame.priority) << 2) |
    (frame.ackRequest ? 0x02 : 0) |
    (frame.error ? 0x01 : 0);
  bytes[start + 1] = (frame.group ? 0x80 : 0) | (frame.hopCount << 4) | frame.extendedFormat;
  bytes.writeUInt16BE(frame.source, start + 2);
  bytes.writeUInt16BE(frame.destination, start + 4);
  bytes[start + 6] = frame.tpdu.length - 1;
  bytes.set(frame.tpdu, start + FIXED_SIZE);
  return bytes;
}

/** Under an extended frame format, such as LTE, destination and data do not mean what they usually do. */
export const isPlainFormat = (frame: Pick<LData, 'extendedFormat'>): boolean => frame.extendedFormat === 0;

/** Whether a frame goes to a group address. */
export const isGroupTelegram = (frame: Pick<LData, 'group' | 'extendedFormat'>): boolean =>
  frame.group && isPlainFormat(frame);
