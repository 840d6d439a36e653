import { firstAfter, type Series } from './history';

/** After one write, no more than so many others are looked at. */
const MOST_SCANNED = 200;
const MOST_CANDIDATES = 8;

/** The writes to many addresses in the order of time. It spares comparing every address with every other. */
export class Timeline<Key> {
  readonly #keys: readonly Key[];
  readonly #sizes: readonly number[];
  readonly #times: Float64Array;
  readonly #owners: Uint32Array;

  constructor(all: ReadonlyMap<Key, Series>, takes: (series: Series) => boolean) {
    const taken = [...all].filter(([, series]) => takes(series));
    const times = taken.flatMap(([, series]) => series.times);
    const owners = taken.flatMap(([, series], owner) => series.times.map(() => owner));
    const order = Uint32Array.from(times.keys()).sort((a, b) => times[a]! - times[b]!);
    this.#keys = taken.map(([key]) => key);
    this.#sizes = taken.map(([, series]) => series.times.length);
    this.#times = Float64Array.from(order, (at) => times[at]!);
    this.#owners = order.map((at) => owners[at]!);
  }

  /** The addresses that were written most regularly within `window` ms after these writes. */
  after({ times }: Series, window: number): Key[] {
    const counts = new Map<number, { count: number; time: number }>();
    for (const time of times) {
      const first = firstAfter(this.#times, time);
      for (let at = first; at < first + MOST_SCANNED && this.#times[at]! <= time + window; at++) {
        const found = counts.get(this.#owners[at]!);
        if (!found) counts.set(this.#owners[at]!, { count: 1, time });
        else if (found.time !== time) [found.count, found.time] = [found.count + 1, time];
      }
    }
    return [...counts]
      .map(([owner, { count }]) => ({ owner, share: count / (times.length + this.#sizes[owner]! / 4) }))
      .sort((a, b) => b.share - a.share)
      .slice(0, MOST_CANDIDATES)
      .map(({ owner }) => this.#keys[owner]!);
  }
}
