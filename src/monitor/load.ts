import type { Series } from './protocol';

const KEPT_SECONDS = 3600;

const secondOf = (time: number): number => Math.floor(time / 1000);

/** Telegrams in each second of the last hour. */
export class Load {
  readonly #seconds = new Float64Array(KEPT_SECONDS);
  readonly #counts = new Uint32Array(KEPT_SECONDS);
  readonly #start = secondOf(Date.now());

  count(time: number): void {
    const second = secondOf(time);
    this.#counts[second % KEPT_SECONDS] = this.#at(second) + 1;
    this.#seconds[second % KEPT_SECONDS] = second;
  }

  /** Whole seconds only: the running one would look like a drop. */
  series(): Series {
    const end = secondOf(Date.now());
    const first = Math.max(this.#start, end - KEPT_SECONDS + 1);
    const times = Array.from({ length: Math.max(0, end - first) }, (_, index) => first + index);
    return [times, times.map((second) => this.#at(second))];
  }

  #at(second: number): number {
    const slot = second % KEPT_SECONDS;
    return this.#seconds[slot] === second ? this.#counts[slot]! : 0;
  }
}
