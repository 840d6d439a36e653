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

/** Cuts a stream of bytes into items, and finds its way back after noise. It holds one unfinished frame at most. */
export class Splitter<Item> {
  readonly #read: ReadItem<Item>;
  #rest: Buffer = Buffer.alloc(0);
  #noise: number[] = [];
  #inStep = true;

  constructor(read: ReadItem<Item>) {
    this.#read = read;
  }

  /** Whether it waits for more bytes or for a pause. */
  get unfinished(): boolean {
    return this.#rest.length > 0 || !this.#inStep;
  }

  push(bytes: Buffer): (Item | Noise)[] {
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
      if (typeof found === 'object') {
        items.push(...this.#takeNoise(), found.item);
        this.#rest = this.#rest.subarray(found.size);
        this.#inStep = true;
      } else {
        // One byte only: what looked like a frame may have been a stray byte in front of a real one.
        if (this.#noise.push(this.#rest.readUInt8(0)) >= MAX_NOISE) items.push(...this.#takeNoise());
        this.#rest = this.#rest.subarray(1);
        this.#inStep = false;
      }
    }
    return items;
  }

  #takeNoise(): Noise[] {
    return this.#noise.length > 0 ? [{ kind: 'noise', bytes: Buffer.from(this.#noise.splice(0)) }] : [];
  }
}
