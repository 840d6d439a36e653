import type { LData } from './cemi';
import { tp1Size } from './tp1';

const BITS_PER_SECOND = 9600;
const KEPT_SECONDS = 3600;

/** The bytes that Data Secure adds to a TPDU. */
export const SECURE_OVERHEAD = 13;

/** The size that a frame had on twisted pair. One that is `secured` has been decrypted since, and was longer. */
export function sizeOnWire(frame: LData, secured: boolean): number {
  return tp1Size(secured ? { ...frame, tpdu: Buffer.alloc(frame.tpdu.length + SECURE_OVERHEAD) } : frame);
}

/**
 * For how many bit times a frame of `size` bytes holds a twisted-pair line: the silence before it, 13 for each
 * byte, the gap, and the acknowledgement.
 */
export function bitTimes(size: number): number {
  return 50 + 13 * size + 15 + 11;
}

/**
 * The share of `seconds` that so many bit times take. It passes 100 where the traffic would not fit on one
 * twisted-pair line, as on an IP backbone.
 */
export function loadPercent(bits: number, seconds: number): number {
  return seconds > 0 ? (100 * bits) / (BITS_PER_SECOND * seconds) : 0;
}

/** The traffic of one second. */
export interface LoadSample {
  /** Since 1970. */
  readonly second: number;
  readonly telegrams: number;
  readonly percent: number;
}

const secondOf = (time: number): number => Math.floor(time / 1000);

/** The load of a line in each second of the last hour. Times are milliseconds since 1970. */
export class BusLoad {
  readonly #seconds = new Float64Array(KEPT_SECONDS);
  readonly #telegrams = new Uint32Array(KEPT_SECONDS);
  readonly #bits = new Uint32Array(KEPT_SECONDS);
  readonly #start: number;

  /** Nothing is known of the time before `start`. */
  constructor(start: number = Date.now()) {
    this.#start = secondOf(start);
  }

  /** Counts a frame of `size` bytes, as `sizeOnWire` gives it. Its acknowledgement is counted with it. */
  count(size: number, time: number = Date.now()): void {
    const second = secondOf(time);
    const slot = second % KEPT_SECONDS;
    const same = this.#seconds[slot] === second;
    this.#telegrams[slot] = (same ? this.#telegrams[slot]! : 0) + 1;
    this.#bits[slot] = (same ? this.#bits[slot]! : 0) + bitTimes(size);
    this.#seconds[slot] = second;
  }

  /** The last `seconds` before `now`, oldest first. Whole seconds only: the running one would look like a drop. */
  samples(seconds: number = KEPT_SECONDS, now: number = Date.now()): LoadSample[] {
    const end = secondOf(now);
    const first = Math.max(this.#start, end - Math.min(seconds, KEPT_SECONDS - 1));
    return Array.from({ length: Math.max(0, end - first) }, (_, index) => {
      const second = first + index;
      const slot = second % KEPT_SECONDS;
      if (this.#seconds[slot] !== second) return { second, telegrams: 0, percent: 0 };
      return { second, telegrams: this.#telegrams[slot]!, percent: loadPercent(this.#bits[slot]!, 1) };
    });
  }

  /** The mean load of those seconds, or 0 while the first of them is still running. */
  percent(seconds: number = KEPT_SECONDS, now: number = Date.now()): number {
    const samples = this.samples(seconds, now);
    return samples.reduce((sum, { percent }) => sum + percent, 0) / Math.max(1, samples.length);
  }
}
