import { addTo } from '../../common/lists';
import type { AddressBook } from '../../ets';
import type { Lexicon, Word } from './lexicon';
import { type Point, type Range, stemOf } from './points';
import { isFunctionWord, isGenericWord, type Category } from './roles';
import { isNumber, NAME_LENGTH } from './text';

/** What is left of a text when only some of its words are kept, without the punctuation that went with the others. */
function excerpt(text: string, all: readonly Word[], kept: readonly Word[]): string {
  let result = text.slice(0, NAME_LENGTH);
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

/** The name of a thing, from one of its addresses. Empty if neither that nor its ranges name a device. */
export function nameOf(point: Point, category: Category): string {
  const stem = stemOf(point, category);
  const own = stem.length > 0 ? excerpt(point.name, point.words, stem) : '';
  const generic = stem.filter((word) => isGenericWord(word) || isNumber(word.text));
  if (generic.length < stem.length || stem.length > 2) return own;
  const range = point.ranges.map(withoutFunction).find((name) => name !== '') ?? '';
  return range.toLowerCase().includes(own.toLowerCase()) ? range : `${range} ${own}`.trim();
}

/** A sensor keeps the whole name of its address. If that is only a place, its range says what is measured there. */
export function sensorNameOf({ name: whole, words, ranges: [range] }: Point): string {
  const name = excerpt(whole, words, words);
  const saysFunction = (word: Word): boolean => isFunctionWord(word) || word.means.includes('humidity');
  return !words.some(saysFunction) && range?.words.some(saysFunction)
    ? `${name} (${range.name.slice(0, NAME_LENGTH)})`
    : name;
}

/** The word of the ranges for the category, such as "Lighting". It tells a room's light from its blind of the same name. */
export function categoryNameOf({ ranges }: Point): string | undefined {
  return ranges
    .filter(({ words }) => words.some((word) => isGenericWord(word) && !word.means.includes('filler')))
    .map(withoutFunction)
    .at(-1);
}

interface Place {
  readonly path: readonly string[];
  /** The words of its own name, and of the parts that hold it. */
  readonly words: readonly string[];
  readonly outer: readonly string[];
}

/** A slash parts the levels of a room's path, so a name cannot hold one. */
const pathText = (path: readonly string[]): string | null =>
  path
    .map((name) => name.replaceAll('/', '-').trim().slice(0, NAME_LENGTH))
    .filter((name) => name !== '')
    .join('/') || null;

/** Finds the room that a thing serves. Where its actuator is mounted says nothing about that. */
export class Rooms {
  readonly #byFirstWord = new Map<string, Place[]>();
  /** The words for floors that the project uses. */
  readonly #floors = new Set<string>();
  readonly #ofFunctions = new Map<string, (readonly string[])[]>();
  /** How many outer levels all rooms share: one building, in most projects. */
  readonly #shared: number;

  constructor({ rooms, details }: AddressBook, lexicon: Lexicon) {
    const texts = (name: string): string[] => lexicon.read(name).map(({ text }) => text);
    for (const { name, path, type } of rooms) {
      const words = texts(name);
      for (const { text, means } of lexicon.read(name))
        if (type === 'Floor' && means.includes('floor')) this.#floors.add(text);
      if (words.length === 0 || !['Room', 'Corridor', 'Stairway'].includes(type)) continue;
      const place = { path: [...path, name], words, outer: path.flatMap(texts) };
      addTo(this.#byFirstWord, words.slice(0, 2).join(' '), place);
    }
    for (const { roomPath, groupAddresses } of details.functions) {
      for (const { address } of groupAddresses) addTo(this.#ofFunctions, address, roomPath);
    }
    const tops = rooms.filter(({ path }) => path.length === 0);
    this.#shared = tops.length === 1 && tops[0]!.type === 'Building' ? 1 : 0;
  }

  ofPath(path: readonly string[]): string | null {
    return pathText(path.slice(this.#shared));
  }

  of(point: Point): string | null {
    const [only, other] = this.#ofFunctions.get(point.entry.address) ?? [];
    if (only && !other) return this.ofPath(only);
    const sources = [{ name: point.name, words: point.words }, ...point.ranges];
    const known =
      this.#byFirstWord.size > 0 &&
      this.#inProject(sources.map(({ words }) => words.map(({ text }) => text)));
    if (known) return this.ofPath(known.path);
    const [floor, room] = (['floor', 'room'] as const).map((concept) => {
      // A range is a better source: it is the same for all things in the room.
      for (const source of [...point.ranges, sources[0]!]) {
        const at = source.words.findIndex(
          ({ means }) =>
            means.includes(concept) && means.every((meant) => meant === 'room' || meant === 'floor'),
        );
        if (at >= 0) return placeName(source, at, source !== sources[0]);
      }
      return '';
    });
    return pathText([floor!, room === floor ? '' : room!]);
  }

  /** The room of the project with the longest name that stands in the texts. Its floor decides between namesakes. */
  #inProject(texts: readonly (readonly string[])[]): Place | undefined {
    const everything = new Set(texts.flat());
    const floors = [...everything].filter((text) => this.#floors.has(text));
    const onFloor = ({ outer }: Place): boolean =>
      floors.length === 0 || floors.some((text) => outer.includes(text));
    for (const words of texts) {
      const found = words
        .flatMap((word, at) =>
          [word, `${word} ${words[at + 1]}`]
            .flatMap((key) => this.#byFirstWord.get(key) ?? [])
            .filter(
              (place) => onFloor(place) && place.words.every((text, index) => words[at + index] === text),
            ),
        )
        .map((place) => ({
          place,
          score: place.words.length * 100 + place.outer.filter((text) => everything.has(text)).length,
        }))
        .sort((a, b) => b.score - a.score);
      const [best] = found;
      if (best)
        return found.some(({ place, score }) => place !== best.place && score === best.score)
          ? undefined
          : best.place;
    }
    return undefined;
  }
}

/** A room's word with what sets it apart: its number, or in a range all the words after it. */
function placeName({ name, words }: Pick<Range, 'name' | 'words'>, at: number, isRange: boolean): string {
  const { means } = words[at]!;
  let [first, last] = [at, at];
  if (means.includes('floor')) {
    if (
      /^\d$/.test(words[at - 1]?.text ?? '') &&
      /^\.\s?$|^$/.test(name.slice(words[at - 1]!.end, words[at]!.start))
    )
      first--;
  } else if (isRange) {
    while (
      words[last + 1] &&
      !isFunctionWord(words[last + 1]!) &&
      !isGenericWord(words[last + 1]!) &&
      !words[last + 1]!.means.includes('floor')
    )
      last++;
  } else if (/^\d{1,3}$/.test(words[at + 1]?.text ?? '')) {
    // At the end of a name, "Kitchen 2" is as likely the second lamp as the second kitchen.
    const gap = name.slice(words[at]!.end, words[at + 1]!.start);
    const isCircuit = /^[./]\d/.test(name.slice(words[at + 1]!.end));
    if (!isCircuit && (gap === '' || (gap === ' ' && words.length > at + 2))) last++;
  }
  const text = name.slice(words[first]!.start, words[last]!.end).replaceAll('_', ' ');
  const plain = /\p{L}{4}/u.test(text) && text === text.toUpperCase() ? text.toLowerCase() : text;
  return plain.charAt(0).toUpperCase() + plain.slice(1);
}
