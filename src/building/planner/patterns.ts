// A pattern is how the names of two addresses of one device differ, such as "S" against "HW RM".
import { addTo } from '../../common/lists';
import type { Word } from './lexicon';
import type { Point } from './points';
import { groupBy, remembering } from './text';

/** More words than this on one side are another name, and no role. */
const MOST_ROLE_WORDS = 8;

export interface Pattern {
  readonly key: string;
  /** The words that only the first name has, and those that only the second has. A word of a range begins with `#`. */
  readonly from: readonly string[];
  readonly to: readonly string[];
  /** How many words the two names share, without their ranges. */
  readonly shared: number;
}

/** The words of an address's ranges and name. */
type WordsOf = (point: Point) => readonly string[];

const readWords = (): WordsOf =>
  remembering(({ words, ranges }: Point) => [
    ...ranges.flatMap((range) => range.words.map(({ text }) => `#${text}`)),
    ...words.map(({ text }) => text),
  ]);

/** Takes each word out once, from the end, where role words mostly stand. */
function without(words: readonly string[], taken: readonly string[]): string[] {
  const rest = [...words];
  for (const word of taken) if (rest.includes(word)) rest.splice(rest.lastIndexOf(word), 1);
  return rest;
}

export function patternBetween(a: Point, b: Point, wordsOf: WordsOf): Pattern {
  const [from, to] = [without(wordsOf(a), wordsOf(b)).sort(), without(wordsOf(b), wordsOf(a)).sort()];
  const shared = a.words.length - from.filter((word) => !word.startsWith('#')).length;
  return { key: `${from.join(' ')}>${to.join(' ')}`, from, to, shared };
}

/** Whether other devices could be named by the same pattern. Two rooms or two sides are no two roles. */
export function canRepeat({ from, to, shared }: Pattern, a: Point, b: Point): boolean {
  const places = [wordsIn(a, from), wordsIn(b, to)].every((words) =>
    words.some(({ means }) =>
      means.some((concept) => concept === 'room' || concept === 'floor' || concept === 'side'),
    ),
  );
  const short = from.length + to.length > 0 && Math.max(from.length, to.length) <= MOST_ROLE_WORDS;
  return short && !places && (shared > 0 || a.ranges.length > 0);
}

/** The words of a name, without its ranges, that one side of a pattern has. */
export const wordsIn = ({ words }: Point, side: readonly string[]): Word[] =>
  words.filter(({ text }) => side.includes(text));

/** Finds the addresses of a file by their words. */
export class NameIndex {
  readonly wordsOf = readWords();
  readonly #points: readonly Point[];
  readonly #byWord = new Map<string, Point[]>();

  constructor(points: readonly Point[]) {
    this.#points = points;
    for (const point of points)
      for (const word of new Set(this.wordsOf(point))) addTo(this.#byWord, word, point);
  }

  /** The addresses that have the rarest of these words. */
  withRarest(words: readonly string[]): readonly Point[] {
    return words
      .map((word) => this.#byWord.get(word) ?? [])
      .reduce<readonly Point[]>((a, b) => (b.length < a.length ? b : a), this.#points);
  }

  /** All pairs that differ by the pattern. Among equal names, the distance between the addresses must be `offset`. */
  pairsOf({ from, to }: Pattern, offset: number): [Point, Point][] {
    const [firsts, seconds] = [from, to].map((side) => {
      const having = this.withRarest(side).flatMap((point) => {
        const rest = without(this.wordsOf(point), side);
        return rest.length + side.length === this.wordsOf(point).length
          ? { point, rest: rest.join(' ') }
          : [];
      });
      return groupBy(having, ({ rest }) => rest);
    });
    return [...firsts!].flatMap(([rest, ones]) => {
      const others = new Map((seconds!.get(rest) ?? []).map(({ point }) => [point.number, point]));
      return ones.flatMap(({ point }): [Point, Point][] => {
        const other =
          ones.length === 1 && others.size === 1
            ? [...others.values()][0]
            : others.get(point.number + offset);
        return other && other !== point ? [[point, other]] : [];
      });
    });
  }
}
