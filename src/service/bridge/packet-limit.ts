import type { Readable } from 'node:stream';

/** The largest MQTT packet that the bridge reads. */
export const MOST_PACKET_BYTES = 4 * 1024 * 1024;

const PUBLISH = 3;
const MOST_LENGTH_BYTES = 4;

interface Head {
  /** Of the whole packet. */
  readonly size: number;
  /** Only for a message that is too large. */
  readonly topic?: string;
}

/** The start of a packet, or `undefined` until enough of it has come. */
function headOf(bytes: Buffer): Head | undefined {
  let [length, at, more] = [0, 1, true];
  for (; more && at <= MOST_LENGTH_BYTES; at++) {
    if (at >= bytes.length) return undefined;
    length += (bytes[at]! & 0x7f) * 128 ** (at - 1);
    more = bytes[at]! >= 0x80;
  }
  const size = at + length;
  if (size <= MOST_PACKET_BYTES || bytes[0]! >> 4 !== PUBLISH) return { size };
  const end = bytes.length < at + 2 ? Infinity : at + 2 + bytes.readUInt16BE(at);
  return bytes.length < end ? undefined : { size, topic: bytes.toString('utf8', at + 2, end) };
}

/**
 * Drops larger packets from a stream as they arrive, since the package `mqtt` would collect up to 256 MB of one.
 * The limit of MQTT 5 will not do: 3.1.1 lacks it, and the broker would drop a command without telling anybody.
 */
export function limitPackets(stream: Readable, skipped: (topic: string, retained: boolean) => void): void {
  const push = stream.push.bind(stream);
  let held: Buffer = Buffer.alloc(0);
  /** How much of the present packet is still to come. */
  let left = 0;
  let skipping = false;
  stream.push = (chunk: unknown) => {
    if (!Buffer.isBuffer(chunk)) return push(chunk);
    const kept: Buffer[] = [];
    held = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    while (held.length > 0) {
      if (left === 0) {
        const head = headOf(held);
        if (!head) break;
        left = head.size;
        skipping = left > MOST_PACKET_BYTES;
        if (head.topic !== undefined) skipped(head.topic, (held[0]! & 1) === 1);
      }
      const taken = Math.min(left, held.length);
      if (!skipping) kept.push(held.subarray(0, taken));
      held = held.subarray(taken);
      left -= taken;
    }
    return kept.length === 0 || push(kept.length === 1 ? kept[0] : Buffer.concat(kept));
  };
}
