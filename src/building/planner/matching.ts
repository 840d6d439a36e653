import { type Draft, familyOf } from './drafts';
import type { Word } from './lexicon';
import { type Point } from './points';
import { isGenericWord, type Slot } from './roles';
import { isNumber } from './text';

/** A draft's anchor is its main address: the one in the first of these slots that it has. */
export const ANCHORS: readonly Slot[] = [
  'on',
  'updown',
  'temperature status',
  'brightness',
  'position',
  'setpoint',
  'speed',
];
export const anchorOf = ({ parts }: Draft): Point | undefined =>
  parts.get(ANCHORS.find((slot) => parts.has(slot))!);
export const isPlace = ({ text, means }: Word): boolean =>
  isNumber(text) ||
  text.length === 1 ||
  means.some(
    (concept) => concept === 'room' || concept === 'floor' || concept === 'side' || concept === 'oneWay',
  );
export const specific = (words: readonly Word[]): Word[] => words.filter((word) => !isGenericWord(word));

/** The words of an address's ranges that name a place or a device. */
export const scopeOf = ({ ranges }: Point): readonly Word[] => ranges[0]?.scope ?? [];

/** Whether each names a place that the other does not, as "first floor" and "ground floor" do. */
export function placesDiffer(a: Point, b: Point): boolean {
  const [ours, theirs] = [a, b].map(
    (point) => new Set([...scopeOf(point), ...point.words].filter(isPlace).map(({ text }) => text)),
  ) as [Set<string>, Set<string>];
  return [...ours].some((text) => !theirs.has(text)) && [...theirs].some((text) => !ours.has(text));
}

/** How far apart the addresses of one device lie in a run. */
const RUN = 5;

/** The addresses beside one, and those with the same last number under another middle group. */
export function neighbourNumbers(number: number): number[] {
  const found: number[] = [];
  for (let step = 1; step <= RUN; step++) found.push(number - step, number + step);
  for (let middle = 1; middle < 8; middle++) found.push(number ^ (middle << 8));
  return found;
}

export const firstOf = (draft: Draft): Point => anchorOf(draft) ?? draft.parts.values().next().value!;

/** Whether two drafts are of one category and one place. */
export function areCompatible(a: Draft, b: Draft): boolean {
  const categories =
    a.category === b.category ||
    (familyOf(a.category) === familyOf(b.category) && (a.category === 'other' || b.category === 'other'));
  return categories && !placesDiffer(firstOf(a), firstOf(b));
}

/** Whether two drafts fill different slots, and nothing shows them to be two devices. */
export function completes(a: Draft, b: Draft): boolean {
  if ([...b.parts.keys()].some((slot) => a.parts.has(slot))) return false;
  // Where an actuator's output is known, an address that is linked to nothing is a placeholder.
  const unlinked = (wired: Draft, other: Draft): boolean =>
    wired.label !== undefined && [...other.parts.values()].some(({ objects }) => objects.length === 0);
  if (unlinked(a, b) || unlinked(b, a)) return false;
  // "Kitchen blind" and "Kitchen awning" are two things.
  const [ours, theirs] = [a, b].map((draft) =>
    firstOf(draft)
      .words.filter((word) => word.means.includes('cover'))
      .map(({ text }) => text.slice(0, 3)),
  ) as [string[], string[]];
  return ours.length === 0 || theirs.length === 0 || ours.some((text) => theirs.includes(text));
}
