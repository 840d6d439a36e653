import type { GuardedPurpose } from '../../devices/purpose';
import type { Concept } from '../vocabulary';
import { commandsOf, type Draft } from './drafts';
import { type Point, says } from './points';

/** In the order in which they are tried: a "garage door" is no door, and neither is a "door lock". */
const PURPOSES: readonly (readonly [Concept, GuardedPurpose, string])[] = [
  ['garageDoor', 'garage', 'a garage door'],
  ['lock', 'lock', 'a lock'],
  ['gate', 'gate', 'a gate'],
  ['alarmSystem', 'alarm', 'an alarm system'],
  ['stove', 'stove', 'a stove'],
  ['shutOff', 'valve', 'a valve'],
  ['door', 'door', 'a door'],
  ['opener', 'door', 'a door'],
];

const WARNING = 'which only a person may confirm';

function purposeOf(point: Point, named: ReadonlySet<Concept>, draft: Draft): GuardedPurpose | undefined {
  const own = (concept: Concept): boolean => named.has(concept) || point.concepts.has(concept);
  // "Gate light" is a lamp, and "Blind terrace door" a blind.
  const lamp = own('light') || own('lamp') || draft.parts.has('dim');
  if (lamp && !own('opener')) return undefined;
  const ordinary =
    draft.category === 'cover' ? says(point, 'cover') || own('cover') : says(point, 'light', 'lamp');
  const inRange = (concept: Concept): boolean =>
    !ordinary && !own('socket') && !own('cover') && point.ranges.some((range) => range.concepts.has(concept));
  const found = PURPOSES.find(
    ([concept]) => (own(concept) && !(concept === 'door' && ordinary)) || inRange(concept),
  );
  // A drive or a relay that is only called "Garage" is most likely its door.
  const garage = point.words.some(({ text }) => /^gara(ge|sje|je)$/.test(text));
  const unexplained =
    draft.category === 'cover' ? !own('cover') && !own('opening') : draft.category === 'other';
  const isDoor =
    garage &&
    (found?.[1] === 'door' || (draft.category === 'cover' && own('door')) || (!found && unexplained));
  return isDoor ? 'garage' : found?.[1];
}

/** The guarded purpose that the names of a draft point to. `named` are the concepts of its ETS function's name. */
export function guardedPurposeOf(draft: Draft, named: ReadonlySet<Concept>): GuardedPurpose | undefined {
  // A thermostat takes no command for its valve, and is often named after the stove or the door beside it.
  if (draft.category === 'climate') return undefined;
  return commandsOf(draft)
    .map((point) => purposeOf(point, named, draft))
    .find(Boolean);
}

/** The same for an address by itself. Its `lock` would be a setting that blocks something. */
export function guardedPurposeOfPoint(point: Point): GuardedPurpose | undefined {
  if (says(point, 'light', 'lamp', 'cover')) return undefined;
  return PURPOSES.find(([concept]) => concept !== 'lock' && says(point, concept))?.[1];
}

/** The doubt that keeps a guarded device from being sure. */
export const guardedDoubt = (purpose: GuardedPurpose): string =>
  `it may be ${PURPOSES.find((row) => row[1] === purpose)![2]}, ${WARNING}`;

/** Whether the `why` of a device has that doubt. */
export const hasGuardedDoubt = (why: string): boolean => why.includes(WARNING);
