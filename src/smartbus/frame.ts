import { SmartBusError } from './errors';

/** What a datagram says. Addresses have the subnet in the high byte. */
export interface Frame {
  sender: number;
  senderType: number;
  code: number;
  target: number;
  payload: Buffer;
}

export type FrameFault = 'badHeader' | 'badLength' | 'badCrc';

// After the four bytes of the sending host's IPv4 address.
const SIGNATURE = Buffer.from('HDLMIRACLE\xaa\xaa', 'latin1');
const SIGNATURE_AT = 4;
// The message is what the CRC covers: from the length byte to the end of the payload.
const MESSAGE_AT = 16;
const PAYLOAD_AT = 25;
const CRC_SIZE = 2;
const OVERHEAD = PAYLOAD_AT - MESSAGE_AT + CRC_SIZE;
const MAX_PAYLOAD = 255 - OVERHEAD;

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1;
  return crc;
});

/** CRC-16/XMODEM. */
export function crc16(bytes: Uint8Array, start = 0, end = bytes.length): number {
  let crc = 0;
  for (let at = start; at < end; at++) crc = ((crc << 8) & 0xffff) ^ CRC_TABLE[(crc >> 8) ^ bytes[at]!]!;
  return crc;
}

const wordAt = (bytes: Buffer, at: number): number => (bytes[at]! << 8) | bytes[at + 1]!;

export function faultOf(datagram: Buffer): FrameFault | undefined {
  for (let at = 0; at < SIGNATURE.length; at++) {
    if (datagram[SIGNATURE_AT + at] !== SIGNATURE[at]) return 'badHeader';
  }
  const length = datagram.length - MESSAGE_AT;
  if (length < OVERHEAD || datagram[MESSAGE_AT] !== length) return 'badLength';
  const end = datagram.length - CRC_SIZE;
  return crc16(datagram, MESSAGE_AT, end) === wordAt(datagram, end) ? undefined : 'badCrc';
}

/** Reads a datagram in which `faultOf` found nothing. */
export function readFrame(datagram: Buffer): Frame {
  return {
    sender: wordAt(datagram, 17),
    senderType: wordAt(datagram, 19),
    code: wordAt(datagram, 21),
    target: wordAt(datagram, 23),
    payload: datagram.subarray(PAYLOAD_AT, datagram.length - CRC_SIZE),
  };
}

export function writeMessage({ sender, senderType, code, target, payload }: Frame): Buffer {
  if (payload.length > MAX_PAYLOAD) {
    throw new SmartBusError(
      'PAYLOAD_TOO_LONG',
      `the payload has ${payload.length} bytes; a frame holds at most ${MAX_PAYLOAD}`,
    );
  }
  const header = Buffer.alloc(PAYLOAD_AT - MESSAGE_AT);
  header[0] = OVERHEAD + payload.length;
  [sender, senderType, code, target].forEach((word, index) => header.writeUInt16BE(word, 1 + 2 * index));
  return Buffer.concat([header, payload]);
}

/** A whole datagram. `host` is the four bytes of an IPv4 address. */
export function writeFrame(host: Buffer, frame: Frame): Buffer {
  const message = writeMessage(frame);
  const crc = crc16(message);
  return Buffer.concat([Buffer.concat([host], SIGNATURE_AT), SIGNATURE, message, Buffer.of(crc >> 8, crc)]);
}

export function hostBytes(ipv4: string): Buffer {
  return Buffer.from(ipv4.split('.').map(Number));
}

/** An opcode as `0x0031`. */
export function formatOpcode(code: number): string {
  return `0x${code.toString(16).toUpperCase().padStart(4, '0')}`;
}
