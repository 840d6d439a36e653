/** More waiting reads than this are a sweep. */
const FEW = 4;

/**
 * The pace of background reads, which leaves room on the bus for their responses. No second holds more than the
 * limit. A sweep is also spread evenly, while a few reads go at once. Times are those of `performance.now()`.
 */
export class ReadPace {
  readonly #gap: number;
  readonly #most: number;
  /** When the last `#most` reads left, oldest first. */
  readonly #times: number[] = [];

  constructor(perSecond: number) {
    this.#gap = 1000 / perSecond;
    this.#most = Math.min(1000, Math.ceil(perSecond));
  }

  /** Milliseconds until the next of so many waiting reads may leave. */
  pause(now: number, waiting: number): number {
    const last = this.#times.at(-1) ?? Infinity;
    // A test's fake clock starts again at zero.
    if (last > now) this.#times.length = 0;
    const evenly = waiting > FEW && last <= now ? last + this.#gap : 0;
    const withinLimit = this.#times.length < this.#most ? 0 : this.#times[0]! + this.#most * this.#gap;
    return Math.max(evenly, withinLimit) - now;
  }

  sent(now: number): void {
    if (this.#times.push(now) > this.#most) this.#times.shift();
  }
}
