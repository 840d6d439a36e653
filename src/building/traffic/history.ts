/** So many of an address's latest writes are kept. */
const WRITES_KEPT = 128;
/** The same telegram again within this time is the bus's own repeat. */
const REPEAT_MS = 150;
/** No actuator repeats its status faster. People do press a button twice. */
const SHORTEST_TIMER_MS = 8000;

/** The writes to one address, oldest first. */
export interface Series {
  /** The size of its values in bits, or `null` if the telegrams disagree. A short value is taken for 1, 4 or 6 bits. */
  readonly bits: number | null;
  /** How many telegrams had that size, answers to reads among them. */
  readonly count: number;
  readonly times: readonly number[];
  /** Of a value longer than two bytes, only a checksum. */
  readonly values: readonly number[];
  readonly senders: readonly number[];
  /** Writes before this time were forgotten. */
  readonly since: number;
}

/** The latest writes to one address, in memory of a fixed size. */
export class History {
  readonly #times = new Float64Array(WRITES_KEPT);
  /** The sender in the upper half, and the value in the lower. */
  readonly #writes = new Uint32Array(WRITES_KEPT);
  #written = 0;
  #bytes = 0;
  #ofThisSize = 0;
  #ofOtherSizes = 0;
  #largest = 0;
  #lastTime = -Infinity;
  #lastGap = 0;
  #timer = 0;

  /** `bytes` is 0 for a value of up to six bits. Gives `false` if the address mostly has another size. */
  addSize(bytes: number, value: number): boolean {
    if (bytes !== this.#bytes && ++this.#ofOtherSizes > this.#ofThisSize) {
      [this.#bytes, this.#ofThisSize, this.#ofOtherSizes] = [bytes, this.#ofOtherSizes - 1, this.#ofThisSize];
      this.#written = this.#largest = 0;
    }
    if (bytes !== this.#bytes) return false;
    this.#ofThisSize++;
    this.#largest = Math.max(this.#largest, value);
    return true;
  }

  addWrite(time: number, sender: number, value: number): void {
    const write = sender * 0x1_0000 + value;
    const gap = time - this.#lastTime;
    this.#lastTime = time;
    const same = this.#written > 0 && this.#writes[(this.#written - 1) % WRITES_KEPT] === write;
    if (same && gap >= 0 && (gap < REPEAT_MS || this.#isOnTimer(gap))) return;
    this.#times[this.#written % WRITES_KEPT] = time;
    this.#writes[this.#written++ % WRITES_KEPT] = write;
  }

  /** Repeats on a timer prove nothing, and would push out the writes that do. */
  #isOnTimer(gap: number): boolean {
    const isAbout = (other: number): boolean => Math.abs(gap - other) <= gap / 20;
    if (gap >= SHORTEST_TIMER_MS && isAbout(this.#lastGap)) this.#timer = gap;
    this.#lastGap = gap;
    return this.#timer > 0 && isAbout(this.#timer);
  }

  toSeries(): Series {
    // Clocks get set back, and a recording may be added twice.
    const kept = Array.from({ length: Math.min(this.#written, WRITES_KEPT) }, (_, at) => at)
      .sort((a, b) => this.#times[a]! - this.#times[b]!)
      .filter((at, index, all) => this.#times[at] !== this.#times[all[index - 1] ?? -1]);
    const times = kept.map((at) => this.#times[at]!);
    const short = this.#largest <= 1 ? 1 : this.#largest <= 15 ? 4 : 6;
    return {
      bits: this.#ofOtherSizes * 10 > this.#ofThisSize ? null : this.#bytes * 8 || short,
      count: this.#ofThisSize,
      times,
      values: kept.map((at) => this.#writes[at]! & 0xffff),
      senders: kept.map((at) => this.#writes[at]! >>> 16),
      since: this.#written > WRITES_KEPT ? times[0]! : -Infinity,
    };
  }
}

/** The index of the first time that is later than `time`. */
export function firstAfter(times: ArrayLike<number>, time: number): number {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (times[middle]! > time) high = middle;
    else low = middle + 1;
  }
  return low;
}
