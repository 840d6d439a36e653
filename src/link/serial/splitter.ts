/** Bytes that belong to nothing that the protocol knows, a damaged frame among them. */
export interface Noise {
  readonly kind: 'noise';
  readonly bytes: Buffer;
}

/**
 * Reads the start of `bytes`. `more` asks for further bytes, and `undefined` means that the first is noise.
 * Without `inStep`, the bytes may be the inside of a damaged frame, and only what has a checksum may be believed.
 */
export type ReadItem<Item> = (
  bytes: Buffer,
  inStep: boolean,
) => { readonly item: Item; readonly size: number } | 'more' | undefined;

/** Longer noise is told in parts. The longest frame of either protocol is shorter. */
const MAX_NOISE = 300;
/** So many first bytes name the sender of a TP1 frame, and the length of an FT1.2 frame. */
const HEAD = 3;
/** In the first byte of a TP1 frame, this bit tells a repetition from its original. */
const REPEAT_BIT = 0x20;

/** How many first bytes two copies of a frame share. */
function sharedStart(one: Uint8Array, other: Uint8Array): number {
  const most = Math.min(one.length, other.length);
  let count = 0;
  while (count < most && ((one[count]! ^ other[count]!) & (count === 0 ? ~REPEAT_BIT : 0xff)) === 0) count++;
  return count;
}

/** Cuts a stream of bytes into items, and finds its way back after noise. It holds one unfinished frame at most. */
export class Splitter<Item> {
  readonly #read: ReadItem<Item>;
  #rest: Buffer = Buffer.alloc(0);
  #noise: number[] = [];
  #inStep = true;
  /** For each silence within `#rest`, the number of bytes that have come since. */
  #silences: number[] = [];

  constructor(read: ReadItem<Item>) {
    this.#read = read;
  }

  /** Whether it waits for more bytes or for a pause. */
  get unfinished(): boolean {
    return this.#rest.length > 0 || !this.#inStep;
  }

  /** `afterSilence` says that these bytes came later than the rest of a frame usually does. */
  push(bytes: Buffer, afterSilence = false): (Item | Noise)[] {
    this.#silences = [...this.#silences, ...(afterSilence ? [0] : [])]
      .filter((since) => since < this.#rest.length)
      .map((since) => since + bytes.length);
    // Always a copy, since items keep their bytes.
    this.#rest = Buffer.concat([this.#rest, bytes]);
    return this.#split(false);
  }

  /** The line has paused: what is unfinished stays so, and the next byte begins something new. */
  pause(): (Item | Noise)[] {
    const items = [...this.#split(true), ...this.#takeNoise()];
    this.#inStep = true;
    return items;
  }

  #split(paused: boolean): (Item | Noise)[] {
    const items: (Item | Noise)[] = [];
    while (this.#rest.length > 0) {
      const found = this.#read(this.#rest, this.#inStep);
      if (found === 'more' && !paused) break;
      const cut = typeof found === 'object' ? this.#cutWithin(found.size, paused) : undefined;
      if (cut === 'more') break;
      if (typeof found === 'object' && cut === undefined) {
        items.push(...this.#takeNoise(), found.item);
        this.#rest = this.#rest.subarray(found.size);
        this.#inStep = true;
      } else {
        // Unless the cut is known, one byte only: it may have been a stray byte in front of a real frame.
        const size = cut ?? 1;
        if (this.#noise.push(...this.#rest.subarray(0, size)) >= MAX_NOISE) items.push(...this.#takeNoise());
        this.#rest = this.#rest.subarray(size);
        this.#inStep = false;
      }
    }
    return items;
  }

  /**
   * A frame that broke off and the start of the next one have a right checksum once in 256 times. This finds where
   * the next one begins within what seems to be a frame of `size` bytes. It looks only where the same sender starts
   * again or the line was silent, because looking means waiting for more bytes.
   */
  #cutWithin(size: number, paused: boolean): number | 'more' | undefined {
    const rest = this.#rest;
    // After noise, the frame that broke off may have begun in that noise.
    const noise = this.#inStep ? undefined : Buffer.from([...this.#noise, ...rest.subarray(0, HEAD)]);
    // If only the last byte is foreign, the value is whole.
    for (let at = 1; at < (noise ? size : size - 1); at++) {
      const next = rest.subarray(at);
      const shared = sharedStart(rest.subarray(0, at), next);
      // No value looks so much like its own header. The repetition need not be whole, then.
      if (shared > HEAD && shared >= Math.min(at, size - at)) return at;
      const suspect =
        shared >= Math.min(HEAD, at, next.length) ||
        (noise && sharedStart(noise, next) >= Math.min(HEAD, next.length)) ||
        this.#silences.includes(next.length);
      const found = suspect ? this.#read(next, false) : undefined;
      if (typeof found === 'object') return at;
      if (found === 'more' && !paused) return found;
    }
    return undefined;
  }

  #takeNoise(): Noise[] {
    return this.#noise.length > 0 ? [{ kind: 'noise', bytes: Buffer.from(this.#noise.splice(0)) }] : [];
  }
}
