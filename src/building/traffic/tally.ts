// Counts how often one address follows another, and how unlikely that is by chance.
import { firstAfter, type Series } from './history';

export interface Tally {
  /** How often the second address followed as expected, and how often it should have and did not. */
  readonly hits: number;
  readonly misses: number;
  /** The hits are a coincidence once in 10 to the power of this. */
  readonly strength: number;
  /** How many of the hits followed the value 0. */
  readonly zeros: number;
  /** When the hits were. */
  readonly times: readonly number[];
  /** The median of the hits' delays, in ms. */
  readonly delay: number;
}

/** What a status does after a command. */
export interface Expectation {
  /** The status changes between so many ms after the command. */
  readonly earliest: number;
  readonly latest: number;
  /** The test for the new status, or nothing if this command need not change it. */
  readonly after: (command: number, before: number | undefined) => ((status: number) => boolean) | undefined;
}

/** A blind has stopped by then. */
export const TRAVEL_MS = 90_000;

export const median = (values: readonly number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;

/** The chance that an address moves within `window` anyway, going by how busy it was around that time. */
function chanceOf({ times }: Series, time: number, window: number): number {
  const around = Math.max(300_000, window * 40);
  const end = firstAfter(times, time + around);
  let bursts = 0.5;
  for (let at = firstAfter(times, time - around), last = -Infinity; at < end; at++) {
    const own = times[at]! > time && times[at]! <= time + window;
    if (own || times[at]! - last < window) continue;
    last = times[at]!;
    bursts++;
  }
  return Math.min(1, (bursts * window) / around);
}

interface Hit {
  readonly time: number;
  readonly value: number;
  readonly delay: number;
  readonly chance: number;
}

function tallyOf(hits: readonly Hit[], misses: number): Tally {
  // With misses, any of the tries could have been the lucky ones.
  const strength = hits.reduce(
    (sum, { chance }, at) => sum - Math.log10((chance * (misses + at + 1)) / (at + 1)),
    0,
  );
  return {
    hits: hits.length,
    misses,
    strength: Math.max(0, strength),
    zeros: hits.filter(({ value }) => value === 0).length,
    times: hits.map(({ time }) => time),
    delay: median(hits.map(({ delay }) => delay)),
  };
}

export const NOTHING = tallyOf([], 0);

/** Only a change of the status counts, since actuators also repeat theirs. One from the command's sender is left out. */
export function follow(command: Series, status: Series, { earliest, latest, after }: Expectation): Tally {
  const hits: Hit[] = [];
  let misses = 0;
  let used = -1;
  command.times.forEach((time, index) => {
    const first = firstAfter(status.times, time);
    const value = command.values[index]!;
    const fits = time >= status.since && after(value, status.values[first - 1]);
    if (!fits) return;
    for (let at = first; status.times[at]! <= time + latest; at++) {
      const delay = status.times[at]! - time;
      if (delay < earliest || status.values[at] === status.values[at - 1] || !fits(status.values[at]!))
        continue;
      if (at > used && status.senders[at] !== command.senders[index])
        hits.push({ time, value, delay, chance: chanceOf(status, time, latest) });
      used = at;
      return;
    }
    // The next command may have overtaken this one, and before its first telegram the status is unknown.
    if (first > 0 && !(command.times[index + 1]! <= time + latest)) misses++;
  });
  return tallyOf(hits, misses);
}

/** How often someone who had started a drive stopped it while it ran. */
export function stops(move: Series, stop: Series): Tally {
  const senders = new Set(move.senders);
  const hits: Hit[] = [];
  let [used, alone, backwards, equal] = [-1, 0, 0, 0];
  stop.times.forEach((time, index) => {
    if (time < move.since) return;
    const next = firstAfter(move.times, time);
    const delay = time - (move.times[next - 1] ?? -Infinity);
    if (delay > TRAVEL_MS) {
      if (move.times[next]! - time < TRAVEL_MS) backwards++;
      // Slats are turned by several steps in a row.
      else if (!(time - stop.times[index - 1]! < TRAVEL_MS)) alone++;
    } else if (delay >= 1000 && next > used && senders.has(stop.senders[index]!)) {
      used = next;
      if (stop.values[index] === move.values[next - 1]) equal++;
      hits.push({
        time,
        value: move.values[next - 1]!,
        delay,
        chance: chanceOf(move, time - TRAVEL_MS, TRAVEL_MS),
      });
    }
  });
  // Two blinds that are always sent the same way, one after the other, are no blind and its stop.
  if (equal === hits.length && hits.length >= 2 && hits.length >= move.times.length * 0.8) return NOTHING;
  return tallyOf(hits, backwards + Math.floor(alone / 4));
}

/** The tallies of several pairs as one. */
export function sumOf(tallies: readonly Tally[]): Tally {
  const sum = (key: 'hits' | 'misses' | 'strength' | 'zeros'): number =>
    tallies.reduce((total, tally) => total + tally[key], 0);
  return {
    hits: sum('hits'),
    misses: sum('misses'),
    strength: sum('strength'),
    zeros: sum('zeros'),
    times: tallies.flatMap(({ times }) => times),
    delay: median(tallies.flatMap(({ hits, delay }) => (hits > 0 ? delay : []))),
  };
}
