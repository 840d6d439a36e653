export const MOST_SAMPLES = 500_000;
/** No numeric type is wider. */
const WIDEST = 8;

export interface Sample {
  time: number;
  data: Buffer;
}

/** The latest values of all addresses, in one ring. They stay bytes, so that a type picked later applies to them. */
export class Samples {
  readonly #times = new Float64Array(MOST_SAMPLES);
  readonly #groups = new Uint16Array(MOST_SAMPLES);
  readonly #lengths = new Uint8Array(MOST_SAMPLES);
  readonly #bytes = Buffer.alloc(MOST_SAMPLES * WIDEST);
  #count = 0;

  add(group: number, time: number, data: Buffer): void {
    if (data.length > WIDEST) return;
    const slot = this.#count++ % MOST_SAMPLES;
    this.#times[slot] = time;
    this.#groups[slot] = group;
    this.#lengths[slot] = data.length;
    data.copy(this.#bytes, slot * WIDEST);
  }

  /** The latest of one address, oldest first. Their bytes are good until the next `add`. */
  of(group: number, most: number): Sample[] {
    const found: Sample[] = [];
    const oldest = Math.max(0, this.#count - MOST_SAMPLES);
    for (let index = this.#count - 1; index >= oldest && found.length < most; index--) {
      const slot = index % MOST_SAMPLES;
      if (this.#groups[slot] !== group) continue;
      const start = slot * WIDEST;
      found.push({
        time: this.#times[slot]!,
        data: this.#bytes.subarray(start, start + this.#lengths[slot]!),
      });
    }
    return found.reverse();
  }
}
