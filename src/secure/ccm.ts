import { createCipheriv, timingSafeEqual, type Cipher } from 'node:crypto';

export const BLOCK = 16;
/** Sequence numbers and timers have 48 bits. */
export const MAX_SEQUENCE = 2 ** 48 - 1;
export const SEQUENCE_SIZE = 6;

/** What a MAC covers beside the payload, and what makes the key stream unique. */
export interface CcmContext {
  readonly block0: Buffer;
  readonly counter0: Buffer;
  /** Authenticated, but not encrypted. */
  readonly associated: Buffer;
  readonly macSize: number;
}

function wholeBlocks(length: number): number {
  return Math.ceil(length / BLOCK) * BLOCK;
}

/**
 * AES-128 in CCM mode as KNX has it, which `aes-128-ccm` cannot do: the first blocks are laid out differently,
 * no padding parts associated data from payload, and the payload's key stream begins right after the MAC's.
 */
export class Ccm {
  // Making a cipher costs more than a frame does, so these two serve every frame.
  readonly #ecb: Cipher;
  readonly #cbc: Cipher;
  #chained: Buffer = Buffer.alloc(BLOCK);

  constructor(key: Uint8Array) {
    this.#ecb = createCipheriv('aes-128-ecb', key, null).setAutoPadding(false);
    this.#cbc = createCipheriv('aes-128-cbc', key, this.#chained).setAutoPadding(false);
  }

  /** The encrypted payload, followed by the encrypted MAC. */
  seal(context: CcmContext, payload: Buffer): Buffer {
    const { macSize } = context;
    const { length } = payload;
    const mac = this.#mac(context, payload);
    const stream = this.#keyStream(context, length);
    const sealed = Buffer.allocUnsafe(length + macSize);
    for (let at = 0; at < length; at++) sealed[at] = payload[at]! ^ stream[macSize + at]!;
    for (let at = 0; at < macSize; at++) sealed[length + at] = mac[at]! ^ stream[at]!;
    return sealed;
  }

  /** The payload, or `undefined` if the MAC is wrong. */
  open(context: CcmContext, sealed: Buffer): Buffer | undefined {
    const { macSize } = context;
    const length = sealed.length - macSize;
    if (length < 0) return undefined;
    const stream = this.#keyStream(context, length);
    const payload = Buffer.allocUnsafe(length);
    for (let at = 0; at < length; at++) payload[at] = sealed[at]! ^ stream[macSize + at]!;
    const mac = this.#mac(context, payload);
    const expected = Buffer.allocUnsafe(macSize);
    for (let at = 0; at < macSize; at++) expected[at] = mac[at]! ^ stream[at]!;
    return timingSafeEqual(expected, sealed.subarray(length)) ? payload : undefined;
  }

  #mac({ block0, associated }: CcmContext, payload: Buffer): Buffer {
    const start = BLOCK + 2 + associated.length;
    const input = Buffer.allocUnsafe(wholeBlocks(start + payload.length));
    // The cipher mixes its last output into the next block. Doing the same here restarts it from a zero IV.
    for (let at = 0; at < BLOCK; at++) input[at] = block0[at]! ^ this.#chained[at]!;
    input.writeUInt16BE(associated.length, BLOCK);
    input.set(associated, BLOCK + 2);
    input.set(payload, start);
    for (let at = start + payload.length; at < input.length; at++) input[at] = 0;
    return (this.#chained = this.#cbc.update(input).subarray(-BLOCK));
  }

  #keyStream({ counter0, macSize }: CcmContext, payloadLength: number): Buffer {
    const counters = Buffer.allocUnsafe(wholeBlocks(macSize + payloadLength));
    for (let at = 0; at < counters.length; at += BLOCK) {
      counters.set(counter0, at);
      counters[at + BLOCK - 1] = at / BLOCK;
    }
    return this.#ecb.update(counters);
  }
}
