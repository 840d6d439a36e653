// Finds the pairs of addresses that follow each other on the bus, and those that are named like them.
import { Timeline } from '../traffic/candidates';
import type { Series } from '../traffic/history';
import { median, NOTHING, sumOf, type Tally } from '../traffic/tally';
import { isPlace, neighbourNumbers } from './matching';
import { canRepeat, type NameIndex, type Pattern, patternBetween } from './patterns';
import { layersOf, type Point, textOf } from './points';
import type { Relation, TimedRelation } from './relations';
import { categoriesOf } from './roles';
import { groupBy } from './text';

/** What a few coincidences cannot reach, for one pair and for all pairs of a pattern together. */
const PROOF = { pair: { hits: 3, strength: 5 }, pattern: { hits: 3, strength: 6 }, sure: 9 };
/** An address that nobody used is sure by its pattern once so many devices have shown it. */
export const SURE_PATTERN = 3;
/** Only the most frequent patterns of a relation are tried on the whole file. */
const MOST_PATTERNS = 48;

export type Traffic = ReadonlyMap<Point, Series>;

export interface Pair {
  readonly relation: Relation;
  readonly from: Point;
  readonly to: Point;
  readonly pattern: Pattern;
  /** What this pair itself has shown. */
  readonly tally: Tally;
  /** How many devices have shown its pattern. 1 for a pair that stands alone. */
  readonly devices: number;
  /** The usual delay of its pattern, in ms. */
  readonly delay: number;
  /** Set if nearly all pairs of its pattern lie at one distance, and this one does not. */
  readonly misplaced?: boolean;
  /** Set if it may be of another sort than the devices that showed its pattern, as a fan is among lamps. */
  readonly apart?: boolean;
  /** Set if its pattern is likely, but was seen too seldom to rule out chance. */
  readonly faint?: boolean;
}

/** A locked actuator does not answer, and a blind gets stopped on its way, so some misses are allowed. */
export const mostlyHolds = ({ hits, misses }: Tally): boolean => hits >= misses * 2;

function reaches(
  tally: Tally,
  { hits, strength }: typeof PROOF.pair,
  { bothWays }: Partial<TimedRelation>,
): boolean {
  return (
    tally.hits >= hits &&
    tally.strength >= strength &&
    mostlyHolds(tally) &&
    (!bothWays || Math.min(tally.zeros, tally.hits - tally.zeros) >= Math.min(tally.hits / 5, 8))
  );
}

/** One busy pair must neither prove a pattern nor refute it. */
function limited(tally: Tally): Tally {
  if (!mostlyHolds(tally)) return { ...NOTHING, misses: Math.min(tally.misses, 2) };
  const share = Math.min(1, 6 / (tally.hits || 1));
  return {
    ...tally,
    hits: tally.hits * share,
    zeros: tally.zeros * share,
    misses: tally.misses * share,
    strength: tally.strength * share,
  };
}

/** A central command moves many addresses at one moment, which is one piece of evidence and not many. */
function atOwnTimes<Each extends { tally: Tally }>(pairs: readonly Each[]): Each[] {
  const taken = new Set<number>();
  const isTaken = (second: number): boolean => [-2, -1, 0, 1, 2].some((step) => taken.has(second + step));
  return pairs
    .toSorted((a, b) => b.tally.hits - a.tally.hits)
    .filter(({ tally }) => {
      const seconds = tally.times.map((time) => Math.round(time / 1000));
      const own = seconds.filter((second) => !isTaken(second)).length * 2 >= seconds.length;
      for (const second of seconds) taken.add(second);
      return own;
    });
}

/** What an address has in common with others of its sort: its range, apart from places, and the category in its names. */
function sortsOf(point: Point): string[] {
  const range = point.ranges[0]?.words.filter((word) => !isPlace(word)) ?? [];
  return [`#${textOf(range)}`, ...categoriesOf(point, layersOf(point)).slice(0, 1)];
}

/** Whether the pair needs no pattern to be believed. */
export const isProven = ({ tally, relation }: Pair): boolean => reaches(tally, PROOF.pair, relation);

/** The pairs in which the second address has mostly followed the first, if only once. */
export function followingPairs(relation: TimedRelation, traffic: Traffic, names: NameIndex): Pair[] {
  const timeline = new Timeline(traffic, relation.isTo);
  const byNumber = new Map(
    [...traffic].flatMap(([point, series]) => (relation.isTo(series) ? [[point.number, point]] : [])),
  );
  return [...traffic].flatMap(([from, series]) => {
    if (!relation.isFrom(series)) return [];
    // On a busy bus, the status of a command that was seldom used does not stand out by its timing.
    const near = neighbourNumbers(from.number).flatMap((number) => byNumber.get(number) ?? []);
    return [...new Set([...timeline.after(series, relation.window), ...near])].flatMap((to) => {
      const tally = to === from ? NOTHING : relation.count(series, traffic.get(to)!);
      if (tally.hits === 0 || !mostlyHolds(tally)) return [];
      return {
        relation,
        from,
        to,
        pattern: patternBetween(from, to, names.wordsOf),
        tally,
        devices: 1,
        delay: tally.delay,
      };
    });
  });
}

/**
 * Tries each pattern that two of the examples share on all addresses of the file, and gives the pairs of those that
 * hold. The pairs that did not follow count as well, so that a few lucky ones among many prove nothing.
 */
export function pairsByPattern(
  examples: readonly Pair[],
  names: NameIndex,
  count: (from: Point, to: Point) => Tally,
  holds: (sum: Tally) => boolean,
): Pair[] {
  const repeatable = examples.filter(({ pattern, from, to }) => canRepeat(pattern, from, to));
  return [...groupBy(repeatable, ({ pattern }) => pattern.key).values()]
    .filter(({ length }) => length > 1)
    .sort((a, b) => b.length - a.length)
    .slice(0, MOST_PATTERNS)
    .flatMap((group) => {
      const { relation, pattern } = group[0]!;
      const hasOtherSize = ({ bits }: Point): boolean =>
        bits !== null && bits !== group[0]!.from.bits && group[0]!.from.bits !== null;
      const offset = median(group.map(({ from, to }) => to.number - from.number));
      const all = names.pairsOf(pattern, offset).map(([from, to]) => ({ from, to, tally: count(from, to) }));

      const holding = all.filter(({ tally }) => mostlyHolds(tally));
      const seen = atOwnTimes(holding.filter(({ tally }) => tally.hits > 0));
      const sum = sumOf(
        [...seen, ...all.filter(({ tally }) => !mostlyHolds(tally))].map(({ tally }) => limited(tally)),
      );
      const devices = seen.length;
      const sorts = new Set(seen.flatMap(({ from }) => sortsOf(from)));
      const isOfSort = (point: Point): boolean => sortsOf(point).some((sort) => sorts.has(sort));
      // "X" and "X status" is a pattern of all sizes, and then says nothing of an address that was not seen.
      const ofAnySize =
        holding.filter(({ from, tally }) => tally.hits === 0 && hasOtherSize(from) && isOfSort(from)).length *
          4 >=
        seen.length;
      if (devices < 2 || !holds(sum)) return [];
      const isUsual = ({ from, to }: (typeof all)[number]): boolean => to.number - from.number === offset;
      const regular = all.filter(isUsual).length >= all.length * 0.8;
      return all
        .filter(({ tally }) => tally.misses < 2 || tally.hits >= tally.misses)
        .map((pair) => ({
          ...pair,
          relation,
          pattern,
          devices,
          delay: sum.delay,
          misplaced: regular && !isUsual(pair),
          apart: (ofAnySize && pair.from.bits === null && pair.from.dpt === null) || !isOfSort(pair.from),
          faint: 'window' in relation && sum.strength < PROOF.sure,
        }));
    })
    .sort((a, b) => b.devices - a.devices);
}

/** The pairs of the patterns that the following pairs prove. */
export function timedPatterns(
  relation: TimedRelation,
  following: readonly Pair[],
  traffic: Traffic,
  names: NameIndex,
): Pair[] {
  const count = (from: Point, to: Point): Tally => {
    const [a, b] = [traffic.get(from), traffic.get(to)];
    return a && b && relation.isFrom(a) && relation.isTo(b) ? relation.count(a, b) : NOTHING;
  };
  return pairsByPattern(following, names, count, (sum) => reaches(sum, PROOF.pattern, relation));
}
