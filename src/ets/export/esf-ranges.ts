import { nested } from '../collector';

/** An address, and the names of its ranges joined by dots. */
interface Placed {
  readonly path: string;
  readonly address: string;
}

/** No name in ETS is longer, so a dot further on is not the end of a main group. */
const LONGEST_NAME = 255;
const FLOOR = /^([OUD]G|Stock|Etage|Ober|Unter|NP|PP|sal|etg)/i;

const toRanges = (names: readonly string[]): readonly string[] =>
  names.reduce<readonly string[]>((outer, name) => (name ? nested(outer, name) : outer), []);

/** The range that an address lies in: `1` at level 1 and `1/2` at level 2, if it has so many. */
function rangeKey(address: string, level: number): string | undefined {
  const parts = address.split('/');
  return parts.length > level ? parts.slice(0, level).map(Number).join('/') : undefined;
}

/** Whether a dot is part of a name: "1. Floor", "1.OG", "Level 2.1", or the first dot of "Temp..Hall". */
function isInsideName(path: string, dot: number): boolean {
  const [before, after] = [path.slice(0, dot), path.slice(dot + 1)];
  if (/^[ .]/.test(after) || /(^|\D\.)\d+$/.test(before)) return true;
  return /\d$/.test(before) && (FLOOR.test(after) || /^\d+(?![\d.]*\.(?:[OUD]G| ))/.test(after));
}

function dotsOf(path: string): number[] {
  return Array.from(path.slice(0, LONGEST_NAME + 1).matchAll(/\./g), ({ index }) => index);
}

/** Where the name of a main group ends, given the paths of all its middle groups. */
function endOfMain(paths: readonly string[]): number | undefined {
  const [first = ''] = paths;
  const shared = dotsOf(first).filter((dot) =>
    paths.every((path) => path.startsWith(first.slice(0, dot + 1))),
  );
  const likely = shared.filter((dot) => !isInsideName(first, dot));
  // Middle groups rarely all begin alike, so what several of them share belongs to the main group.
  return paths.length > 1
    ? (likely.at(-1) ?? shared.at(-1))
    : (likely[0] ?? shared.find((dot) => first[dot + 1] !== ' ') ?? shared[0]);
}

/** Splits the paths of an OPC export into ranges, whose names may hold dots of their own. */
export class EsfRanges {
  /** By main group. */
  readonly #ends = new Map<string | undefined, number | undefined>();
  readonly #known = new Map<string | undefined, readonly string[]>();

  constructor(entries: readonly Placed[]) {
    const paths = new Map<string | undefined, Set<string>>();
    for (const { path, address } of entries) {
      if (rangeKey(address, 2) === undefined) continue;
      const main = rangeKey(address, 1);
      paths.set(main, (paths.get(main) ?? new Set<string>()).add(path));
    }
    for (const [main, inside] of paths) this.#ends.set(main, endOfMain([...inside]));
    for (const entry of entries) {
      for (const level of [1, 2]) {
        const key = rangeKey(entry.address, level);
        if (key !== undefined && !this.#known.has(key)) this.#known.set(key, this.of(entry).slice(0, level));
      }
    }
  }

  /** The ranges of a row. */
  of({ path, address }: Placed): readonly string[] {
    const levels = address.split('/').length - 1;
    if (levels === 1) return toRanges([path]);
    if (levels === 0) {
      // Free style has any number of levels.
      const dots = dotsOf(path).filter((dot) => !isInsideName(path, dot));
      return toRanges([-1, ...dots].map((dot, index) => path.slice(dot + 1, dots[index])));
    }
    // The rows of an edited file may disagree on the name of their main group.
    const end = this.#ends.get(rangeKey(address, 1)) ?? endOfMain([path]);
    return toRanges(end === undefined ? [path] : [path.slice(0, end), path.slice(end + 1)]);
  }

  /** The ranges of an address without a row, as far as its neighbours tell them. */
  at(address: string): readonly string[] {
    return toRanges(this.#known.get(rangeKey(address, 2)) ?? this.#known.get(rangeKey(address, 1)) ?? []);
  }
}
