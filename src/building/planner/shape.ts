import { purposesOf } from '../../devices/purpose';
import type { PlannedDevice } from '../plan';
import type { Draft } from './drafts';
import type { Added } from './extras';
import { guardedDoubt, guardedPurposeOf, LOCK_DOUBT } from './guarded';
import { conceptsOf, type Lexicon } from './lexicon';
import { kindOf, optionsOf } from './options';
import type { Point } from './points';
import { purposeOfDraft } from './purposes';

/** What a draft becomes. */
export interface Shape extends Pick<PlannedDevice, 'kind' | 'purpose' | 'options'> {
  /** Its first address comes first. */
  readonly points: readonly Point[];
}

/** Milliseconds that most drives take for a pulse. */
const USUAL_PULSE = 500;

/** Chooses kind, purpose and options, and adds the doubts of a guarded device. */
export function shapeOf(
  draft: Draft,
  lexicon: Lexicon,
  added: Added | undefined,
  contactOf: (door: Draft) => unknown,
): Shape {
  const own = optionsOf(draft);
  const options = { ...own.options, ...added?.options };
  const points = [...own.points, ...(added?.points ?? [])];
  const kind = options.hue === undefined ? kindOf(draft) : 'Light';
  const called = lexicon.read(draft.name ?? '');
  const guarded = guardedPurposeOf(draft, conceptsOf(called), conceptsOf(lexicon.read(draft.label ?? '')));
  if (!guarded) return { kind, purpose: purposeOfDraft(draft, kind, called), options, points };

  const purpose = purposesOf(kind).includes(guarded) ? guarded : undefined;
  let shape: Shape = { kind, purpose, options, points };
  if (kind === 'BinarySwitch' && guarded === 'lock') {
    draft.doubts.add(LOCK_DOUBT);
    shape = { ...shape, kind: 'Lock' };
  } else if (kind === 'BinarySwitch' && purposesOf('Door').includes(guarded) && !options.listen_ga) {
    draft.doubts.add('ETS does not say whether it takes a pulse');
    const closed = contactOf(draft);
    const door = { ga: options.ga, pulse: USUAL_PULSE, ...(closed !== undefined && { closed }) };
    // The status of its relay says nothing of the door, and stays unused.
    shape = { kind: 'Door', purpose, options: door, points: points.slice(0, 1) };
  }
  draft.doubts.add(guardedDoubt(guarded));
  return shape;
}
