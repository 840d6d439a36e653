import { addTo } from '../../common/lists';
import type { AddressBook, CommunicationObject, GroupAddress } from '../../ets';
import { parseGroupAddress } from '../../frames/address';
import type { Concept } from '../vocabulary';
import { conceptsOf, type Lexicon, type Word } from './lexicon';
import {
  type Concepts,
  isFunctionWord,
  isGenericWord,
  roleIn,
  type Slot,
  slotOf,
  type Category,
  categoriesOf,
  type Typed,
} from './roles';
import { groupBy, isNumber } from './text';

/** So much of a description is read as a part of the name. */
const DESCRIPTION_LENGTH = 100;

export interface Range {
  readonly name: string;
  readonly words: readonly Word[];
  readonly concepts: Set<Concept>;
  /** The words of it and its outer ranges that name a place or a device. */
  readonly scope: readonly Word[];
  /** Set if only its layout suggests that it holds statuses. */
  guessed?: true;
}

/** A group address, and what its name, ranges, type and links say. */
export interface Point extends Typed {
  readonly entry: GroupAddress;
  readonly number: number;
  /** The text that `words` are of. */
  readonly name: string;
  /** The type of the entry, or that of a linked object where the two disagree. */
  dpt: string | null;
  bits: number | null;
  /** What has settled the size of an untyped address: its place in the traffic, its own telegrams, or others'. */
  sizedBy?: 'traffic' | 'size' | 'pattern';
  words: readonly Word[];
  concepts: Set<Concept>;
  /** Innermost first. */
  readonly ranges: readonly Range[];
  readonly objects: readonly CommunicationObject[];
  /** Its category and slot, going by its words and type alone. */
  reading: Reading | undefined;
  /** The words of its name that this file uses for what an address does, and the vocabulary lacks. */
  roleWords: readonly Word[];
}

export interface Reading {
  readonly category: Category;
  readonly slot: Slot;
}

export function textOf(words: readonly Word[]): string {
  let text = '';
  for (const word of words) text += text === '' ? word.text : ` ${word.text}`;
  return text;
}

/** The stem of a name: the words that name the device, without those for the role. */
export function stemOf({ words, roleWords }: Point, category?: Category): Word[] {
  return words.filter((word) => !isFunctionWord(word, category) && !roleWords.includes(word));
}

/** The concepts of the name, and then those of each range, innermost first. */
export const layersOf = ({ concepts, ranges }: Point): Concepts[] => [
  concepts,
  ...ranges.map((range) => range.concepts),
];

/** Whether the name or a range has one of the concepts. */
export function says(point: Point, ...concepts: Concept[]): boolean {
  return concepts.some(
    (concept) => point.concepts.has(concept) || point.ranges.some((range) => range.concepts.has(concept)),
  );
}

export function saysStatus(point: Point): boolean {
  const { concepts, dpt } = point;
  if (concepts.has('status') || dpt === '1.011') return true;
  if (
    concepts.has('actual') &&
    says(point, 'setpoint', 'position', 'slat', 'mode', 'brightness', 'value', 'speed', 'shift')
  )
    return true;
  return !concepts.has('command') && says(point, 'status');
}

/** A range such as "Lights and scenes" holds several sorts of addresses. */
const isMixed = ({ name }: Range): boolean => /[&+,]|\s\/\s|\s(and|und|et|en|e|y)\s/i.test(name);

export const namesAuxiliary = (concepts: Concepts): boolean =>
  concepts.has('auxiliary') || concepts.has('alarm') || concepts.has('scene');

/** Whether it is a lock, an alarm, a scene or the like, whatever its type. */
export function isAuxiliary({ concepts, ranges }: Point): boolean {
  // Arming an alarm system is a command, which must not be read like an alarm's sensor.
  const armed = concepts.has('alarmSystem') && (concepts.has('switch') || concepts.has('status'));
  if (armed && !concepts.has('auxiliary')) return false;
  return (
    namesAuxiliary(concepts) || ranges.some((range) => namesAuxiliary(range.concepts) && !isMixed(range))
  );
}

/** What the address is in one category. */
export function readingIn(point: Point, category: Category): Reading | undefined {
  const role = roleIn(category, point, layersOf(point));
  const slot = role && slotOf(role, saysStatus(point));
  return slot && { category, slot };
}

function firstReading(point: Point): Reading | undefined {
  if (isAuxiliary(point)) return undefined;
  const categories = categoriesOf(point, layersOf(point));
  // A socket has no dimmer. Where it has addresses for one, they are placeholders.
  if (categories[0] === 'socket' && roleIn('light', point, layersOf(point)) !== 'on') return undefined;
  for (const category of categories) {
    const role = roleIn(category, point, layersOf(point));
    if (role) return readingIn(point, category);
  }
  // A bit of a blind or a heating is a switch only if it says so.
  const plain =
    categories.length === 0 || point.concepts.has('switch') || point.ranges[0]?.concepts.has('switch');
  return plain ? readingIn(point, 'other') : undefined;
}

/** An address that names no category takes that of the addresses with the same name: in its range, else in its main group. */
function adoptCategories(points: readonly Point[]): void {
  const open = (point: Point): boolean => !point.reading || point.reading.category === 'other';
  for (const namesakes of groupBy(points, (point) => textOf(stemOf(point))).values()) {
    const undecided = namesakes.filter((point) => open(point) && !isAuxiliary(point));
    if (undecided.length === 0) continue;
    const scopes = [
      ({ number }: Point): unknown => number >> 8,
      ({ number }: Point): unknown => number >> 11,
      (): unknown => 0,
    ];
    const decided = scopes.map((scope) => {
      const categories = new Map<unknown, Set<Category>>();
      for (const point of namesakes.filter((other) => !open(other))) {
        categories.set(
          scope(point),
          (categories.get(scope(point)) ?? new Set<Category>()).add(point.reading!.category),
        );
      }
      return categories;
    });
    for (const point of undecided) {
      if (categoriesOf(point, layersOf(point)).length > 0) continue;
      const categories = scopes.map((scope, index) => decided[index]!.get(scope(point))).find(Boolean) ?? [];
      const readings = [...categories].flatMap((category) => readingIn(point, category) ?? []);
      if (readings.length === 1) point.reading = readings[0];
      // The status of a drive's direction must not pass for that of a switch with the same name.
      else if (
        readings.length === 0 &&
        saysStatus(point) &&
        !point.concepts.has('switch') &&
        decided[0]!.get(point.number >> 8)?.has('cover')
      )
        point.reading = undefined;
    }
  }
}

/** Gives each point its reading. */
export function readPoints(points: readonly Point[]): void {
  // A range called "Switch and status" holds both, and then only the names tell.
  for (const [range, members] of groupBy(points, ({ ranges }) => ranges[0])) {
    if (!range?.concepts.has('status')) continue;
    const twins = groupBy(
      members,
      (point) =>
        `${parseInt(point.dpt ?? '', 10)} ${textOf(point.words.filter(({ means }) => !means.includes('status') && !means.includes('switch')))}`,
    );
    const mixed = [...twins.values()].some(
      (pair) => new Set(pair.map(({ concepts, dpt }) => concepts.has('status') || dpt === '1.011')).size > 1,
    );
    if (mixed) range.concepts.delete('status');
  }
  for (const point of points) point.reading = firstReading(point);
  adoptCategories(points);
}

/** "RM 12" is a room in a file where it also stands on commands, or beside another status word. */
function dropRoomCodes(points: readonly Point[]): void {
  const numbered = ({ words }: Point): Word[] =>
    words.filter(
      ({ text, means }, at) =>
        text.length <= 2 && means.includes('status') && isNumber(words[at + 1]?.text ?? ''),
    );
  const codes = new Set<string>();
  for (const point of points) {
    const twice = point.words.filter(({ means }) => means.includes('status')).length > 1;
    if (twice || point.dpt === '3.007') for (const { text } of numbered(point)) codes.add(text);
  }
  for (const point of codes.size > 0 ? points : []) {
    const found = numbered(point).filter(({ text }) => codes.has(text));
    point.words = point.words.map((word) => (found.includes(word) ? { ...word, means: [] } : word));
    point.concepts = conceptsOf(point.words);
  }
}

/** Some installers call every address of a range "Switch" or "Status", and name the device in the description. */
function describedEntries(entries: readonly GroupAddress[], lexicon: Lexicon): Set<GroupAddress> {
  const bare = entries.filter(
    ({ name, description }) =>
      description !== '' && lexicon.read(name).every((word) => isFunctionWord(word) || isGenericWord(word)),
  );
  const repeated = [...groupBy(bare, ({ ranges, name }) => [...ranges, name].join('\n')).values()].filter(
    ({ length }) => length > 1,
  );
  const ranges = new Set(repeated.map(([first]) => first!.ranges.join('\n')));
  return new Set(bare.filter((entry) => ranges.has(entry.ranges.join('\n'))));
}

export function pointsOf(book: AddressBook, lexicon: Lexicon): Point[] {
  const linked = new Map<string, CommunicationObject[]>();
  for (const { objects } of book.details.devices) {
    for (const object of objects) for (const address of object.groupAddresses) addTo(linked, address, object);
  }
  const known = new Map<string, readonly Range[]>([['', []]]);
  const rangesOf = (path: readonly string[]): readonly Range[] => {
    const key = path.map((name) => `${name}\n`).join('');
    if (!known.has(key)) {
      const [name, outer] = [path.at(-1)!, rangesOf(path.slice(0, -1))];
      const words = lexicon.read(name);
      const scope = [
        ...words.filter((word) => !isFunctionWord(word) && !isGenericWord(word)),
        ...(outer[0]?.scope ?? []),
      ];
      known.set(key, [{ name, words, concepts: conceptsOf(words), scope }, ...outer]);
    }
    return known.get(key)!;
  };

  const described = describedEntries(book.addresses, lexicon);
  const points = book.addresses.map((entry): Point => {
    const name = described.has(entry)
      ? `${entry.description.split('\n', 1)[0]!.slice(0, DESCRIPTION_LENGTH)} ${entry.name}`
      : entry.name;
    const words = lexicon.read(name);
    const objects = linked.get(entry.address) ?? [];
    const sizes = new Set(objects.flatMap(({ bits }) => bits ?? []));
    return {
      entry,
      name,
      number: parseGroupAddress(entry.address),
      dpt: entry.dpt,
      bits: sizes.size === 1 ? [...sizes][0]! : null,
      words,
      concepts: conceptsOf(words),
      ranges: rangesOf(entry.ranges),
      objects,
      reading: undefined,
      roleWords: [],
    };
  });
  dropRoomCodes(points);
  return points;
}
