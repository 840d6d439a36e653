import { addTo } from '../common/lists';
import { editDistance } from '../common/near';
import { foldName } from '../common/text';
import type { GroupAddress } from './model';

const MOST_SUGGESTIONS = 3;
// Comparing is quadratic in the length, and ETS allows no longer name.
const LONGEST_COMPARED = 255;

function withoutAccents(folded: string): string {
  return folded.normalize('NFD').replace(/\p{M}/gu, '').replaceAll('ß', 'ss');
}

/** The name with all of its ranges in front: `Lights/Ground floor/Kitchen`. */
export function fullName({ ranges, name }: GroupAddress): string {
  return [...ranges, name].join('/');
}

/** Finds group addresses by name, with or without ranges in front. */
export class NameIndex {
  readonly #entries: readonly GroupAddress[];
  readonly #byName = new Map<string, GroupAddress[]>();
  #byPath: Map<string, GroupAddress[]> | undefined;

  constructor(entries: readonly GroupAddress[]) {
    this.#entries = entries.filter(({ name }) => name.trim() !== '');
    for (const entry of this.#entries) addTo(this.#byName, foldName(entry.name), entry);
  }

  /** All that the text can mean. An exact spelling hides the looser ones. */
  find(text: string): readonly GroupAddress[] {
    const key = foldName(text);
    const named = this.#byName.get(key) ?? [];
    const exact = named.filter(({ name }) => name === text);
    if (exact.length > 0) return exact;
    const inRange = key.includes('/') ? (this.#paths().get(key) ?? []) : [];
    const exactInRange = inRange.filter((entry) => `/${fullName(entry)}`.endsWith(`/${text}`));
    return exactInRange.length > 0 ? exactInRange : [...named, ...inRange];
  }

  /** Names that the text may be a misspelling or a part of, nearest first. */
  near(text: string): string[] {
    const wanted = withoutAccents(foldName(text));
    if (wanted === '' || wanted.length > LONGEST_COMPARED) return [];
    const words = wanted.split(/[ /]/);
    const most = Math.min(4, Math.max(1, Math.floor(wanted.length / 3)));
    const scored: { name: string; score: number }[] = [];
    for (const [key, entries] of this.#byName) {
      const known = withoutAccents(key);
      const overlaps = wanted.endsWith(`/${known}`) || words.every((word) => known.includes(word));
      const score = Math.min(
        editDistance(wanted, known, most),
        overlaps ? most + Math.abs(known.length - wanted.length) / LONGEST_COMPARED : Infinity,
      );
      if (score < Infinity) scored.push({ name: entries[0]!.name, score });
    }
    return scored
      .sort((a, b) => a.score - b.score)
      .slice(0, MOST_SUGGESTIONS)
      .map(({ name }) => name);
  }

  #paths(): Map<string, GroupAddress[]> {
    if (this.#byPath) return this.#byPath;
    this.#byPath = new Map();
    for (const entry of this.#entries) {
      let path = entry.name;
      for (const range of entry.ranges.toReversed()) {
        path = `${range}/${path}`;
        addTo(this.#byPath, foldName(path), entry);
      }
    }
    return this.#byPath;
  }
}
