import { addTo } from '../../common/lists';
import type { Vocabulary } from '../vocabulary';
import { isUnknown, type Word } from './lexicon';
import { neighbourNumbers } from './matching';
import { type Point, saysStatus, stemOf, textOf } from './points';
import { isFunctionWord } from './roles';
import { groupBy, isNumber } from './text';

/** A word or a layout must repeat in this many devices before it counts. */
const REPEATS = 3;
/** Types that are seldom the first address of a thing, and so have a partner of another type nearby. */
const SECONDARY_TYPES = /^(3|3\.007|5|5\.001|1\.011|1\.007|7\.600|20\.102)$/;

/** "R" stands for read, report, Rückmeldung, retour and ritorno. "S" is no such letter: it may be status or switch. */
const SHORT_STATUS = /^r[a-z]?$/;

function count<K>(counts: Map<K, number>, key: K): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

const neighboursOf = ({ number }: Point, byNumber: ReadonlyMap<number, Point>): Point[] =>
  neighbourNumbers(number).flatMap((other) => byNumber.get(other) ?? []);

/** Words that differ between an address and its most similar neighbours of another type, and are seldom shared by them. */
function wordsThatFollowTypes(points: readonly Point[], stems: ReadonlyMap<Point, Word[]>): string[] {
  const byNumber = new Map(points.map((point) => [point.number, point]));
  // If known words already give the role, the unknown words belong to the device's name.
  const told = new Set(
    points.filter(({ words }) =>
      words.some((word) => isFunctionWord(word) && !word.means.includes('status')),
    ),
  );
  const differing = new Map<string, Set<Point>>();
  const things = new Map<string, Set<string>>();
  for (const point of points) {
    if (!SECONDARY_TYPES.test(point.dpt ?? '') || !stems.get(point)!.some(isUnknown)) continue;
    const own = new Set(stems.get(point)!.map(({ text }) => text));
    const shared = (other: Point): Word[] => stems.get(other)!.filter(({ text }) => own.has(text));
    const others = neighboursOf(point, byNumber).filter(({ dpt }) => dpt !== null && dpt !== point.dpt);
    if (told.has(point) && others.every((other) => told.has(other))) continue;
    const overlaps = others.map((other) => shared(other).length);
    const most = Math.max(1, ...overlaps);
    for (const other of others.filter((_, index) => overlaps[index] === most)) {
      const common = shared(other);
      const texts = new Set(common.map(({ text }) => text));
      const rests = [point, other].map((side) => stems.get(side)!.filter(({ text }) => !texts.has(text)));
      const twice = [point, other].some((side, index) => rests[index]!.length > 0 && told.has(side));
      if (twice || !rests.flat().every(isUnknown)) continue;
      [point, other].forEach((side, index) => {
        for (const { text } of rests[index]!) {
          differing.set(text, (differing.get(text) ?? new Set<Point>()).add(side));
          things.set(text, (things.get(text) ?? new Set<string>()).add(textOf(common)));
        }
      });
    }
  }
  const users = new Map<string, Point[]>();
  for (const [point, stem] of stems)
    for (const { text } of stem) if (differing.has(text)) addTo(users, text, point);
  return [...differing].flatMap(([text, where]) => {
    const all = users.get(text)!;
    // The name of a thing stands on all its types. A word for "status" stands on two or three.
    const types = new Set(all.flatMap(({ dpt }) => (dpt === null ? [] : parseInt(dpt, 10))));
    const fits =
      things.get(text)!.size >= REPEATS && where.size >= all.length / 3 && !(types.has(1) && types.has(3));
    return fits ? text : [];
  });
}

/** In a file without a known status word: the last or first words that split most of its bits into pairs. */
function wordsThatMakePairs(points: readonly Point[], stems: ReadonlyMap<Point, Word[]>): string[] {
  const bits = points.filter(({ dpt }) => dpt === '1' || dpt === '1.001');
  if (points.filter(saysStatus).length > bits.length / 10) return [];
  for (const end of [-1, 0]) {
    const endOf = (point: Point): Word | undefined => stems.get(point)!.at(end);
    const whole = new Set(bits.map((point) => textOf(stems.get(point)!)));
    const rest = (point: Point): string => textOf(stems.get(point)!.filter((word) => word !== endOf(point)));
    const paired = new Map<string, number>();
    for (const [stem, group] of groupBy(bits, rest)) {
      if (stem === '' || group.length + Number(whole.has(stem)) !== 2) continue;
      for (const word of group.map(endOf))
        if (word && isUnknown(word) && !/^[a-z]$/.test(word.text)) count(paired, word.text);
    }
    const words = [...paired].filter(([, times]) => times >= Math.max(REPEATS, bits.length / 3));
    if (words.length > 0) return words.map(([text]) => text);
  }
  return [];
}

/**
 * Words such as "R" and "W", which stand in one place of the name and change between a command and its status. They
 * come with their place, since they may mean something else in another.
 */
function wordsThatChangeWithStatus(points: readonly Point[], stems: ReadonlyMap<Point, Word[]>): Set<string> {
  const byNumber = new Map(points.map((point) => [point.number, point]));
  const changes = new Map<string, Set<string>>();
  for (const status of points.filter(saysStatus)) {
    const own = stems.get(status)!;
    const commands = neighboursOf(status, byNumber).filter(
      (other) => !saysStatus(other) && stems.get(other)!.length === own.length,
    );
    const differences = commands.map((command) =>
      stems.get(command)!.filter((word, at) => word.text !== own[at]!.text),
    );
    if (differences.some(({ length }) => length === 0)) continue;
    for (const [index, [word, more]] of (differences as [Word, Word?][]).entries()) {
      const at = stems.get(commands[index]!)!.indexOf(word);
      if (more || [word, own[at]!].some(({ text, means }) => isNumber(text) || means.length > 0)) continue;
      const key = `${at} ${word.text}\n${at} ${own[at]!.text}`;
      changes.set(key, (changes.get(key) ?? new Set<string>()).add(textOf(own.toSpliced(at, 1))));
    }
  }
  const oneWay = [...changes].filter(
    ([key, things]) => things.size >= REPEATS && !changes.has(key.split('\n').reverse().join('\n')),
  );
  return new Set(oneWay.flatMap(([key]) => key.split('\n')));
}

/** Whether a word is short for a known word for "status", as "fdb" is for "feedback". */
function abbreviatesStatus(text: string, languages: readonly Vocabulary[]): boolean {
  if (!/^[a-z]{3,6}$/.test(text)) return false;
  const letters = new RegExp(`^${text.split('').join('.*')}`);
  return languages.some(({ status }) => status.split(/\s+/).some((word) => letters.test(word)));
}

/** Finds the words that this file uses for what an address does, where the vocabulary lacks them. */
export function learnRoleWords(points: readonly Point[], languages: readonly Vocabulary[]): void {
  const stems = new Map(points.map((point) => [point, stemOf(point)]));
  const mark = (isRoleWord: (word: Word, at: number) => boolean): void => {
    for (const [point, stem] of stems) {
      if (!stem.some(isRoleWord)) continue;
      point.roleWords = [...point.roleWords, ...stem.filter(isRoleWord)];
      stems.set(point, stemOf(point));
    }
  };
  const placed = wordsThatChangeWithStatus(points, stems);
  mark(({ text }, at) => placed.has(`${at} ${text}`));
  const roleWords = new Set([...wordsThatFollowTypes(points, stems), ...wordsThatMakePairs(points, stems)]);
  // A word is the same wherever it stands, but a single letter is not.
  for (const key of placed) if (/ .{3}/.test(key)) roleWords.add(key.slice(key.indexOf(' ') + 1));
  mark(({ text }) => roleWords.has(text));

  // A word that comes with the type "state", and with no command, means "status" on other types too.
  const [onStatus, onCommand] = [new Map<string, number>(), new Set<string>()];
  for (const { dpt, roleWords: found } of points) {
    for (const { text } of found) {
      if (dpt === '1.011') count(onStatus, text);
      else if (/^(1\.00[178]|3)/.test(dpt ?? '')) onCommand.add(text);
    }
  }
  const typed = [...onStatus].flatMap(([text, times]) =>
    times >= REPEATS && !onCommand.has(text) ? text : [],
  );
  const statuses = new Set([
    ...typed,
    ...[...roleWords].filter((text) => abbreviatesStatus(text, languages)),
  ]);
  for (const point of points)
    if (point.roleWords.some(({ text }) => statuses.has(text))) point.concepts.add('status');
  markShortStatuses(points);
}

/** "R JP" beside "JP" is its status: the two have one type, and the added word is short for a word for "status". */
function markShortStatuses(points: readonly Point[]): void {
  const keyOf = (point: Point, without?: Word): string =>
    `${point.number >> 11} ${point.dpt} ${textOf(point.words.filter((word) => word !== without))}`;
  const whole = new Set(points.map((point) => keyOf(point)));
  const added = points.flatMap((point) =>
    point.roleWords.flatMap((word) =>
      SHORT_STATUS.test(word.text) && whole.has(keyOf(point, word)) ? { point, word } : [],
    ),
  );
  for (const found of groupBy(added, ({ word }) => word.text).values())
    if (found.length >= REPEATS) for (const { point } of found) point.concepts.add('status');
}

/** A range that repeats the names and types of an earlier one, number for number, most likely holds its statuses. */
export function learnRanges(points: readonly Point[]): void {
  const byNumber = new Map(points.map((point) => [point.number, point]));
  const told = [
    'status',
    'command',
    'switch',
    'floor',
    'room',
    'auxiliary',
    'alarm',
    'light',
    'socket',
    'cover',
    'slat',
    'sensor',
  ] as const;
  const alike = (a: Point, b: Point): boolean => a.name === b.name && a.dpt === b.dpt && !saysStatus(a);
  for (const [range, members] of groupBy(points, ({ ranges }) => ranges[0])) {
    if (
      !range ||
      told.some((concept) => range.concepts.has(concept)) ||
      range.words.some(({ text }) => isNumber(text))
    )
      continue;
    const repeats = members.filter((point) => {
      if (!/^(1|5)(\.001)?$/.test(point.dpt ?? '') || saysStatus(point)) return false;
      for (let number = point.number - 256; number >> 11 === point.number >> 11; number -= 256) {
        const earlier = byNumber.get(number);
        if (earlier && alike(earlier, point)) return !earlier.ranges[0]?.guessed;
      }
      return false;
    });
    // A bit in a range called "Value" can only be a status, so one repeat is enough.
    const least = range.concepts.has('value') && repeats[0]?.dpt?.startsWith('1') ? 1 : REPEATS;
    const named = range.words.some((word) => isFunctionWord(word) && !word.means.includes('value'));
    if (named || repeats.length < Math.max(least, members.length / 2)) continue;
    range.concepts.add('status');
    range.guessed = true;
  }
}
