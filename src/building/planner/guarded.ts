import type { GuardedPurpose } from '../../devices/purpose';
import type { Concept } from '../vocabulary';
import { commandsOf, type Draft } from './drafts';
import type { Concepts } from './roles';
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

function purposeOf(point: Point, named: Concepts, draft: Draft): GuardedPurpose | undefined {
  const own = (concept: Concept): boolean => named.has(concept) || point.concepts.has(concept);
  // "Gate light" is a lamp, and "Blind terrace door" a blind.
  const lamp = own('light') || own('lamp') || draft.parts.has('dim');
  if (lamp && !own('opener')) return undefined;
  // The range "Gates" may lie in the range "Blinds". The inner one counts.
  const isOfDrives = (concepts: Concepts): boolean =>
    concepts.has('cover') || concepts.has('gate') || concepts.has('garageDoor');
  const ordinary =
    draft.category === 'cover'
      ? own('cover') ||
        point.ranges
          .map((range) => range.concepts)
          .find(isOfDrives)
          ?.has('cover')
      : says(point, 'light', 'lamp');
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

/**
 * The guarded purpose that the names of a draft point to. `named` are the concepts of its ETS function's name, and
 * `output` those of what its actuator calls it.
 */
export function guardedPurposeOf(
  draft: Draft,
  named: Concepts,
  output: Concepts,
): GuardedPurpose | undefined {
  // A thermostat takes no command for its valve, and is often named after the stove or the door beside it.
  if (draft.category === 'climate') return undefined;
  // An actuator's "lock" blocks its output.
  const both = new Set([...named, ...[...output].filter((concept) => concept !== 'lock')]);
  return [named, both]
    .flatMap((concepts) => commandsOf(draft).map((point) => purposeOf(point, concepts, draft)))
    .find(Boolean);
}

/** The same for the names of a single address or a scene. Their `lock` would be a setting that blocks something. */
export function guardedPurposeIn(layers: readonly Concepts[]): GuardedPurpose | undefined {
  const has = (concept: Concept): boolean => layers.some((layer) => layer.has(concept));
  if (has('light') || has('lamp') || has('cover')) return undefined;
  return PURPOSES.find(([concept]) => concept !== 'lock' && has(concept))?.[1];
}

/** A lock may take 1 to lock or to unlock. */
export const LOCK_DOUBT = 'ETS does not say whether 1 locks it';

/** The doubt that keeps a guarded device from being sure. */
export const guardedDoubt = (purpose: GuardedPurpose): string =>
  `it may be ${PURPOSES.find((row) => row[1] === purpose)![2]}, ${WARNING}`;

/** Whether the `why` of a device has that doubt. */
export const hasGuardedDoubt = (why: string): boolean => why.includes(WARNING);
