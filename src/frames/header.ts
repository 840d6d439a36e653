import { malformed } from './read';

export const HEADER_SIZE = 6;
const VERSION = 0x10;

export const DEFAULT_PORT = 3671;
export const MULTICAST_ADDRESS = '224.0.23.12';

export const SERVICE_TYPE = {
  SEARCH_REQUEST: 0x0201,
  SEARCH_RESPONSE: 0x0202,
  DESCRIPTION_REQUEST: 0x0203,
  DESCRIPTION_RESPONSE: 0x0204,
  CONNECT_REQUEST: 0x0205,
  CONNECT_RESPONSE: 0x0206,
  CONNECTIONSTATE_REQUEST: 0x0207,
  CONNECTIONSTATE_RESPONSE: 0x0208,
  DISCONNECT_REQUEST: 0x0209,
  DISCONNECT_RESPONSE: 0x020a,
  SEARCH_REQUEST_EXTENDED: 0x020b,
  SEARCH_RESPONSE_EXTENDED: 0x020c,
  DEVICE_CONFIGURATION_REQUEST: 0x0310,
  DEVICE_CONFIGURATION_ACK: 0x0311,
  TUNNELING_REQUEST: 0x0420,
  TUNNELING_ACK: 0x0421,
  TUNNELING_FEATURE_GET: 0x0422,
  TUNNELING_FEATURE_RESPONSE: 0x0423,
  TUNNELING_FEATURE_SET: 0x0424,
  TUNNELING_FEATURE_INFO: 0x0425,
  ROUTING_INDICATION: 0x0530,
  ROUTING_LOST_MESSAGE: 0x0531,
  ROUTING_BUSY: 0x0532,
} as const;

/** SECURE_WRAPPER, the session services and TIMER_NOTIFY. */
export function isSecureService(serviceType: number): boolean {
  return serviceType >> 8 === 0x09;
}

export interface Header {
  serviceType: number;
  totalLength: number;
}

/** Reads the KNXnet/IP header at the start of `bytes`, which need not hold the whole frame yet. */
export function decodeHeader(bytes: Buffer): Header {
  if (bytes.length < HEADER_SIZE)
    throw malformed(`the header needs ${HEADER_SIZE} bytes, not ${bytes.length}`);
  if (bytes[0] !== HEADER_SIZE || bytes[1] !== VERSION) throw malformed('not KNXnet/IP 1.0');
  const totalLength = (bytes[4]! << 8) | bytes[5]!;
  if (totalLength < HEADER_SIZE) throw malformed('the total length is less than the header');
  return { serviceType: (bytes[2]! << 8) | bytes[3]!, totalLength };
}

/** A frame with its header, and room for a body that the caller must fill. */
export function newFrame(serviceType: number, bodySize: number): Buffer {
  const length = HEADER_SIZE + bodySize;
  const frame = Buffer.allocUnsafe(length);
  frame[0] = HEADER_SIZE;
  frame[1] = VERSION;
  frame.writeUInt16BE(serviceType, 2);
  frame.writeUInt16BE(length, 4);
  return frame;
}

/** A whole frame: the header, then the parts of the body. */
export function withHeader(serviceType: number, ...parts: ArrayLike<number>[]): Buffer {
  let size = 0;
  for (const part of parts) size += part.length;
  const frame = newFrame(serviceType, size);
  let offset = HEADER_SIZE;
  for (const part of parts) {
    // For a few bytes, a loop is quicker than `set`.
    for (let index = 0; index < part.length; index++) frame[offset++] = part[index]!;
  }
  return frame;
}

/** Cuts a TCP stream into frames. It holds at most one unfinished frame: 65,535 bytes. */
export class FrameSplitter {
  #rest: Buffer | undefined;

  /** Throws `MALFORMED_FRAME` at a bad header, after which the stream has no known frame boundary. */
  push(chunk: Buffer, deliver: (frame: Buffer) => void): void {
    let bytes = this.#rest ? Buffer.concat([this.#rest, chunk]) : chunk;
    this.#rest = undefined;
    while (bytes.length >= HEADER_SIZE) {
      const { totalLength } = decodeHeader(bytes);
      if (bytes.length < totalLength) break;
      deliver(bytes.subarray(0, totalLength));
      bytes = bytes.subarray(totalLength);
    }
    if (bytes.length > 0) this.#rest = bytes;
  }
}
