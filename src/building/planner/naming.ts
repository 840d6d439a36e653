import type { Word } from './lexicon';
import { type Point, type Range, stemOf } from './points';
import { isFunctionWord, isGenericWord, type Category } from './roles';
import { groupBy, isNumber, NAME_LENGTH } from './text';

/** Placeholders of a template, such as `[xxx]` and `{{0}}`, and the designations of a wiring plan, such as `+RM2` and `(-M1)`. */
const LEFTOVERS =
  /\[[xX#?.\s]*\]|\{\{?[^{}]{0,30}\}\}?|\([+=-]\p{Lu}{1,4}\d[\d.]*\)|(?<![\p{L}\d])@?[+=]\p{Lu}{1,4}\d[\d.]*|(?<=\s)-\p{Lu}{1,2}\d[\d.]*(?!\S)|(?<![\p{L}\d])@/gu;

/** What is left of a text when only some of its words are kept, without the punctuation that went with the others. */
function excerpt(text: string, all: readonly Word[], kept: readonly Word[]): string {
  // What is left out is overwritten first, so that the words keep their places.
  let result = text.slice(0, NAME_LENGTH).replace(LEFTOVERS, (found) => '\0'.repeat(found.length));
  for (const word of all.toReversed()) {
    if (!kept.includes(word)) result = `${result.slice(0, word.start)}\0${result.slice(word.end)}`;
  }
  return result
    .replaceAll('_', ' ')
    .replace(/[([][\s\0/.,:+-]*[)\]]/g, '\0')
    .replace(/[\s/.,:;|-]*\0[\s\0/.,:;|'-]*/g, ' ')
    .replace(/\s+/g, ' ')
    .replace(/(?<=[([]) | (?=[)\]])/g, '')
    .replace(/^[\s/.,:;|*-]+|[\s/,:;|-]+$/g, '');
}

const withoutFunction = ({ name, words }: Range): string =>
  excerpt(
    name,
    words,
    words.filter((word) => !isFunctionWord(word)),
  );

export const withoutLeftovers = (name: string): string =>
  name.slice(0, NAME_LENGTH).replace(LEFTOVERS, ' ').replace(/\s+/g, ' ').trim();

/** Makes the names of devices from those of their addresses. */
export class Names {
  /** A prefix in small letters that most names of the file have, such as the "ga" in `gaWOZ_Licht`. */
  readonly #prefix: string | undefined;

  constructor(points: readonly Point[]) {
    const prefixes = groupBy(points, ({ name }) => /^[a-z]{1,3}(?=\p{Lu}{2})/u.exec(name)?.[0]);
    this.#prefix = [...prefixes].find(([, { length }]) => length > Math.max(2, points.length / 2))?.[0];
  }

  /** Empty if neither the address nor its ranges name a device. */
  ofDevice(point: Point, category: Category): string {
    const stem = this.#withoutCodes(point, stemOf(point, category));
    const own = stem.length > 0 ? excerpt(point.name, point.words, stem) : '';
    const generic = stem.filter((word) => isGenericWord(word) || isNumber(word.text));
    if (generic.length < stem.length || stem.length > 2) return own;
    const range = point.ranges.map(withoutFunction).find((name) => name !== '') ?? '';
    return range.toLowerCase().includes(own.toLowerCase()) ? range : `${range} ${own}`.trim();
  }

  /** A sensor keeps its role words. If its name is only a place, its range says what is measured there. */
  ofSensor(point: Point): string {
    const {
      words,
      ranges: [range],
    } = point;
    const kept = words.filter((word) => word.text.length > 2 || !point.roleWords.includes(word));
    const name = excerpt(point.name, words, this.#withoutCodes(point, kept));
    const saysFunction = (word: Word): boolean => isFunctionWord(word) || word.means.includes('humidity');
    return !words.some(saysFunction) && range?.words.some(saysFunction)
      ? `${name} (${range.name.slice(0, NAME_LENGTH)})`
      : name;
  }

  /** Leaves out the prefix and the code that is joined to it, unless they are the whole name. */
  #withoutCodes({ words: [first, second] }: Point, words: readonly Word[]): readonly Word[] {
    if (first?.text !== this.#prefix || second?.start !== first?.end) return words;
    const rest = words.filter((word) => word !== first && word !== second);
    return rest.length > 0 ? rest : words;
  }
}

/** The word of the ranges for the category, such as "Lighting". It tells a room's light from its blind of the same name. */
export function categoryNameOf({ ranges }: Point): string | undefined {
  return ranges
    .filter(({ words }) => words.some((word) => isGenericWord(word) && !word.means.includes('filler')))
    .map(withoutFunction)
    .at(-1);
}
