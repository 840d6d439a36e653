import { addTo } from '../../common/lists';
import type { AddressBook } from '../../ets';
import type { Lexicon } from './lexicon';
import type { Point, Range } from './points';
import { isFunctionWord, isGenericWord } from './roles';
import { fold, NAME_LENGTH } from './text';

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

const keyOf = (name: string): string => fold(name).replace(/[\s._-]/g, '');

/** Whether two names are equal, or one is the initials of the other: "EG" and "Erdgeschoss", "GF" and "Ground floor". */
function isSameFloor(a: string, b: string): boolean {
  const [short, long] = [keyOf(a), keyOf(b)].sort((x, y) => x.length - y.length) as [string, string];
  if (short === long) return true;
  return /^\d?[a-z]{2,3}$/.test(short) && new RegExp(`^${short.split('').join('.*')}`).test(long);
}

type Text = Pick<Range, 'name' | 'words'>;

/** Where a text names a floor or a room. */
const placesIn = ({ words }: Text, concept: 'floor' | 'room'): number[] =>
  words.flatMap(({ means }, at) =>
    means.includes(concept) && means.every((meant) => meant === 'room' || meant === 'floor') ? at : [],
  );

/** The floor and the room that the words of an address name. Either may be empty. */
function guess(point: Point): [floor: string, room: string] {
  const find = (concept: 'floor' | 'room', texts: readonly Text[]): string => {
    for (const text of texts) {
      const [at, another] = placesIn(text, concept);
      // A range such as "EG/OG" names no floor.
      if (at !== undefined && (text === point || concept === 'room' || another === undefined))
        return placeName(text, at, text !== point);
    }
    return '';
  };
  const [own, ranged] = [find('floor', [point]), find('floor', point.ranges)];
  // "Outside" in a name more often says which lamp of a floor it is.
  const floor = own && !(ranged && (isSameFloor(own, ranged) || OUTSIDE.test(keyOf(own)))) ? own : ranged;
  // For the room a range is the better source: it is the same for all things in the room.
  const room = find('room', [...point.ranges, point]);
  return [floor, room === floor ? '' : room];
}

const OUTSIDE = /^(aussen|out|exter|ester|buiten|u[td]e$)/;

/** Finds the room that a thing serves. Where its actuator is mounted says nothing about that. */
export class Rooms {
  readonly #byFirstWord = new Map<string, Place[]>();
  /** The words for floors that the project uses. */
  readonly #floors = new Set<string>();
  readonly #ofFunctions = new Map<string, (readonly string[])[]>();
  /** How many outer levels all rooms share: one building, in most projects. */
  readonly #shared: number;

  /** The rooms of the project by their own name, and then the guessed ones that have a floor. */
  readonly #known = new Map<string, (readonly string[])[]>();
  /** The paths of the project's floors. */
  readonly #floorPaths: (readonly string[])[] = [];

  constructor({ rooms, details }: AddressBook, lexicon: Lexicon, points: readonly Point[]) {
    const texts = (name: string): string[] => lexicon.read(name).map(({ text }) => text);
    for (const { name, path, type } of rooms) {
      const words = texts(name);
      for (const { text, means } of lexicon.read(name))
        if (type === 'Floor' && means.includes('floor')) this.#floors.add(text);
      if (type === 'Floor') this.#floorPaths.push([...path, name]);
      if (type !== 'DistributionBoard') addTo(this.#known, keyOf(name), [...path, name]);
      if (words.length === 0 || !['Room', 'Corridor', 'Stairway'].includes(type)) continue;
      const place = { path: [...path, name], words, outer: path.flatMap(texts) };
      addTo(this.#byFirstWord, words.slice(0, 2).join(' '), place);
    }
    for (const { roomPath, groupAddresses } of details.functions) {
      for (const { address } of groupAddresses) addTo(this.#ofFunctions, address, roomPath);
    }
    const tops = rooms.filter(({ path }) => path.length === 0);
    this.#shared = tops.length === 1 && tops[0]!.type === 'Building' ? 1 : 0;

    const guessed = new Map(points.map(guess).map((place) => [place.map(keyOf).join('/'), place]));
    const ofProject = new Set(this.#known.keys());
    for (const [floor, room] of guessed.values())
      if (floor && room && !ofProject.has(keyOf(room)))
        addTo(this.#known, keyOf(room), [...this.#floorOf(floor), room]);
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
    const [floor, room] = guess(point);
    // "OG Bad" is not the project's bathroom if that lies on another floor, and the project has an upper one.
    const elsewhere =
      known && floor && this.#floorPaths.includes(this.#floorOf(floor)) && !this.#isOn(known.path, floor);
    if (known && !elsewhere) return this.ofPath(known.path);
    if (!room) return floor ? this.ofPath(this.#floorOf(floor)) : null;
    const fitting = (this.#known.get(keyOf(room)) ?? []).filter((path) => !floor || this.#isOn(path, floor));
    if (fitting.length === 1) return this.ofPath(fitting[0]!);
    return floor ? this.ofPath([...this.#floorOf(floor), room]) : pathText([room]);
  }

  /** The path of the project's floor that is meant, as "Erdgeschoss" is by "EG", or else a path for a new one. */
  #floorOf(floor: string): readonly string[] {
    const [only, other] = this.#floorPaths.filter((path) => isSameFloor(path.at(-1)!, floor));
    return only && !other ? only : [...Array<string>(this.#shared).fill(''), floor];
  }

  /** A room of a project without floors may be on any. */
  #isOn(path: readonly string[], floor: string): boolean {
    const outer = path.slice(this.#shared, -1);
    return outer.length === 0 || outer.some((name) => isSameFloor(name, floor));
  }

  /** The room of the project with the longest name that stands in the texts. Its floor decides between namesakes. */
  #inProject(texts: readonly (readonly string[])[]): Place | undefined {
    const everything = new Set(texts.flat());
    // The name's own floor counts before that of a range.
    const floors =
      texts.map((words) => words.filter((text) => this.#floors.has(text))).find(({ length }) => length > 0) ??
      [];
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
function placeName({ name, words }: Text, at: number, isRange: boolean): string {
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
    // "1.3", "1.A3" and "3x" are a circuit, an actuator's channel and a count.
    const isCircuit = /^([./-]\p{L}?\d|x(?!\p{L}))/iu.test(name.slice(words[at + 1]!.end));
    if (!isCircuit && (gap === '' || (gap === ' ' && words.length > at + 2))) last++;
  }
  const written = name.slice(words[first]!.start, words[last]!.end).replaceAll('_', ' ');
  // The word of "Wohnz." is the whole "wohnzimmer".
  const text =
    first === last && name[words[at]!.end] === '.' && !written.includes(' ')
      ? written + words[at]!.text.slice(fold(written).length)
      : written;
  const plain = /\p{L}{4}/u.test(text) && text === text.toUpperCase() ? text.toLowerCase() : text;
  return plain.charAt(0).toUpperCase() + plain.slice(1);
}
