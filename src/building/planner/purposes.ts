import type { DeviceKind } from '../../devices/description';
import type { Purpose } from '../../devices/purpose';
import { PURPOSE_WORDS, type PurposeWord } from '../vocabulary/purposes';
import type { Draft } from './drafts';
import { conceptsOf, type Word } from './lexicon';
import { firstOf } from './matching';
import { type Point, says } from './points';
import { remembering } from './text';

const IN_COMPOUNDS = 5;

const patternOf = remembering((meaning: PurposeWord) => {
  const words = PURPOSE_WORDS[meaning].split(/\s+/);
  return new RegExp(words.map((word) => (word.length < IN_COMPOUNDS ? `^${word}$` : word)).join('|'));
});

/** The first of the meanings that one of the words has. */
export function named<Meaning extends PurposeWord>(
  words: readonly Word[],
  ...meanings: Meaning[]
): Meaning | undefined {
  return meanings.find((meaning) => words.some(({ text }) => patternOf(meaning).test(text)));
}

const SHADINGS = ['awning', 'shutter', 'curtain', 'blind'] as const;

function ofCover(draft: Draft, own: readonly Word[]): Purpose | undefined {
  const point = firstOf(draft);
  const sort = named(own, ...SHADINGS);
  if (sort) return sort;
  if (conceptsOf(own).has('cover')) return 'blind';
  if (named(own, 'noShading')) return undefined;
  // "North window" among the blinds is the blind of that window.
  if (says(point, 'cover')) {
    const sorts = SHADINGS.filter((each) => point.ranges.some(({ words }) => named(words, each)));
    return sorts.length === 1 ? sorts[0] : 'blind';
  }
  if (draft.parts.has('tilt')) return 'blind';
  if (named(own, 'window') || point.ranges.some(({ words }) => named(words, 'window'))) return 'window';
  return draft.source === 'names' || draft.source === 'traffic' ? undefined : 'blind';
}

function ofOutput(draft: Draft, kind: DeviceKind, own: readonly Word[]): Purpose | undefined {
  if (kind === 'Light') return 'light';
  if (kind === 'Fan') return named(own, 'pump') ?? 'fan';
  const concepts = conceptsOf(own);
  if (concepts.has('socket')) return 'socket';
  if (concepts.has('light')) return 'light';
  // The name beats the range and the ETS function: both often call every switched load a light.
  const sort = named(own, 'pump', 'heater');
  if (sort) return sort;
  if (concepts.has('lamp')) return 'light';
  if (concepts.has('fan')) return 'fan';
  if (concepts.has('climate')) return undefined;
  const { category } = draft;
  return category === 'light' || category === 'socket' || category === 'fan' ? category : undefined;
}

/** What a draft that is not guarded is for. `called` are the words of its ETS function's name. */
export function purposeOfDraft(draft: Draft, kind: DeviceKind, called: readonly Word[]): Purpose | undefined {
  if (kind === 'Thermostat') return undefined;
  const own = [...called, ...firstOf(draft).words];
  return kind === 'Cover' ? ofCover(draft, own) : ofOutput(draft, kind, own);
}

const ENERGY = /^(13\.01[036]|29\.010)$/;
/** Volumes, flows, and counts that may be either. */
const AMOUNT = /^(12(\.(001|120[01]))?|13(\.00[12])?|14\.(07[67]|120[01])|9\.025)$/;

export function purposeOfSensor({ dpt, words }: Point): Purpose | undefined {
  if (dpt === '9.008') return named(words, 'voc') ? undefined : 'co2';
  if (ENERGY.test(dpt!)) return named(words, 'gas') ?? 'energy';
  return AMOUNT.test(dpt!) ? named(words, 'gas', 'water') : undefined;
}

export function purposeOfContact(point: Point): Purpose | undefined {
  const { dpt, words, concepts, ranges } = point;
  const layers = [words, ...ranges.map((range) => range.words)];
  const detected = named(words, 'smoke', 'leak', 'gas', 'motion');
  if (detected) return detected;
  if (dpt === '1.018') return 'motion';
  if (dpt === '1.005' || concepts.has('alarm')) return 'alarm';
  // Front ends take 1 for "open". A push button is often named after the door beside it.
  if (concepts.has('button') || dpt === '1.009' || named(words, 'closed')) return undefined;
  for (const layer of layers) {
    const has = conceptsOf(layer);
    const opening = has.has('garageDoor') ? 'garage' : has.has('gate') ? 'gate' : has.has('door') && 'door';
    const found = [
      opening,
      ...(['window', 'smoke', 'leak', 'motion'] as const).map((each) => named(layer, each)),
    ].filter(Boolean);
    // A range of "windows and doors" does not say which this is.
    if (found.length > 0) return found.length === 1 || layer === words ? (found[0] as Purpose) : undefined;
  }
  return undefined;
}
