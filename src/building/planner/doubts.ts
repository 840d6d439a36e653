import type { Outputs } from './by-objects';
import { commandsOf, type Draft, type Drafts, familyOf, hasStatus } from './drafts';
import { areCompatible, firstOf, neighbourNumbers, specific } from './matching';
import { isUnknown, type Word } from './lexicon';
import { type Point, says, stemOf, textOf } from './points';
import { isGenericWord, isStatus, roleOf, typeIn } from './roles';
import { groupBy, isNumber } from './text';

const SHOWN = 3;
const MOST_COMPARED = 64;

function listed(points: readonly Point[]): string {
  const addresses = points.slice(0, SHOWN).map(({ entry }) => entry.address);
  return addresses.join(', ') + (points.length > SHOWN ? ` and ${points.length - SHOWN} more` : '');
}

/** Whether the name itself, and not only a range, says what sort of load it is. */
const namesLoad = ({ concepts }: Point): boolean =>
  (['light', 'lamp', 'socket', 'fan'] as const).some((concept) => concepts.has(concept));

/** Whether the name says "spare", and names no room or load beside it. */
const isSpare = (point: Point): boolean =>
  point.concepts.has('spare') &&
  stemOf(point).every(
    (word) =>
      word.means.includes('spare') ||
      word.means.includes('actuator') ||
      word.text.length <= 2 ||
      isNumber(word.text) ||
      isGenericWord(word),
  );

/** Whether a draft is a thing at all. If not, its addresses may still be sensors. */
export function isDevice(draft: Draft): boolean {
  const { parts, category } = draft;
  const commands = commandsOf(draft);
  if (category === 'climate') {
    const steered = (['setpoint', 'shift', 'mode', 'controllerMode'] as const).some((slot) =>
      parts.has(slot),
    );
    if (!steered && !(parts.has('setpoint status') && parts.has('temperature status'))) return false;
  } else if (
    !(['on', 'brightness', 'rgb', 'rgbw', 'xyY', 'red', 'updown', 'position', 'speed'] as const).some(
      (slot) => parts.has(slot),
    )
  )
    return false;
  if (commands.some(isSpare)) return false;
  if (draft.label !== undefined) return true;

  if (commands.some(({ concepts }) => concepts.has('central') || concepts.has('spare'))) return false;
  if (commands.some((point) => says(point, 'central')) && !hasStatus(draft)) return false;
  if (draft.source !== 'names') return true;
  if (
    commands.length > 0 &&
    commands.every((point) => point.concepts.has('button') && !says(point, 'light', 'lamp', 'cover'))
  )
    return false;
  if (parts.size > 1) return true;
  // A single address whose name or range mentions a sensor belongs to that sensor.
  const [only] = commands as [Point];
  if (only.concepts.has('sensor') || only.concepts.has('button'))
    return only.concepts.has('switch') && category !== 'other';
  if (says(only, 'sensor', 'button') || (category === 'other' && says(only, 'opening')))
    return only.concepts.has('switch');
  return only.words.length > 0 && (only.dpt !== null || only.bits !== null || category !== 'other');
}

const mentionsDali = ({ words, ranges }: Point): boolean =>
  [words, ...ranges.map((range) => range.words)].flat().some(({ text }) => text === 'dali');

/** The doubts about a draft whose actuator is not known. */
function* doubtsOfNames(draft: Draft, outputs: Outputs, wired: boolean): Generator<string> {
  const { parts, category } = draft;
  const commands = commandsOf(draft);
  const [first] = commands;
  if (!first) return;
  const { address } = first.entry;
  const paired = hasStatus(draft);
  if (commands.some((point) => says(point, 'central')))
    yield `${address} lies in a range of central addresses`;
  // A DALI group is how one lamp of several ballasts is driven.
  else if (paired ? first.concepts.has('group') && !mentionsDali(first) : says(first, 'group'))
    yield `${address} may be for a group of things`;
  if (commands.some((point) => says(point, 'spare'))) yield `${address} lies in a range of spare addresses`;
  const mayBeInput = ({ concepts }: Point): boolean =>
    draft.source === 'names'
      ? concepts.has('sensor') || concepts.has('button')
      : draft.source === 'traffic' && concepts.has('button');
  if (category !== 'climate' && commands.some(mayBeInput))
    yield `${address} may belong to a sensor or a button`;
  if (draft.source === 'traffic' && category === 'light' && !parts.has('on'))
    yield `no address was found that switches ${address}`;
  if (draft.source !== 'names') {
    if (wired && commands.every(({ objects }) => objects.length === 0))
      yield `no device of the project takes ${address}`;
    return;
  }
  const main = parts.get('on') ?? parts.get('updown');
  if (
    main?.concepts.has('oneWay') &&
    !main.concepts.has('switch') &&
    !main.concepts.has('move') &&
    parts.size === 1
  ) {
    yield `${address} may work in one direction only`;
  }
  const vague =
    category === 'other' || (category === 'fan' && parts.size === 1 && !first.concepts.has('fan'));
  // A range of lights also holds their locks, timers and detectors' inputs, in words that the vocabulary lacks.
  const lone = parts.size === 1 && parts.has('on') && !namesLoad(first) && stemOf(first).some(isUnknown);
  if (
    lone ||
    (vague && !paired && (!first.concepts.has('switch') || says(first, 'opening', 'climate', 'cover')))
  ) {
    yield `nothing says what ${address} switches`;
  }
  // A controller that is steered by a shift reports the set point that results.
  const setpoint = parts.get('setpoint');
  if (setpoint && parts.has('shift') && !parts.has('setpoint status') && !says(setpoint, 'base', 'command'))
    yield `nothing says that ${setpoint.entry.address} is a command, and no status`;
  if (
    category === 'light' &&
    !main &&
    !(['red', 'rgb', 'rgbw', 'xyY'] as const).some((slot) => parts.has(slot))
  )
    yield `no address was found that switches ${address}`;
  for (const role of ['brightness', 'position'] as const) {
    const point = parts.get(role);
    const told = !point || parts.has(`${role} status`) || says(point, role, 'value', 'dim', 'command');
    if (!told) yield `nothing says that ${point.entry.address} is a command, and no status`;
  }
  if (category === 'cover' && !main) yield `no address was found that moves ${address} up and down`;
  if (category === 'cover' && parts.size === 1 && !says(first, 'cover'))
    yield `nothing but its type says that ${address} is a cover`;
  if ((category === 'climate' || parts.has('speed')) && parts.size === 1)
    yield `${address} is all that was found of it`;
  if (
    wired &&
    !commands.some(
      (point) =>
        outputs.obey(point) ||
        point.objects.some(({ flags }) => category === 'climate' || (flags?.write ?? true)),
    )
  ) {
    yield `no device of the project takes ${address}`;
  }
}

/** Adds the doubts that need the finished draft. `wired` is whether the project links a good part of its addresses to devices. */
export function addDoubts(draft: Draft, outputs: Outputs, wired: boolean): void {
  const { parts, doubts } = draft;
  // These come in several types that cannot be told apart, and a device does without them.
  for (const slot of ['valve status', 'colourTemperature', 'colourTemperature status'] as const) {
    const point = parts.get(slot);
    const settled =
      slot === 'valve status' ? point?.sizedBy === 'traffic' : point?.sizedBy && point.bits === 16;
    if (point?.dpt === null && !settled && (point.bits === null || point.objects.length === 0))
      parts.delete(slot);
  }
  const untyped = [...parts.values()].filter(
    ({ dpt, bits, sizedBy }) => dpt === null && !sizedBy && (bits === null || draft.label === undefined),
  );
  if (untyped.length > 0) doubts.add(`${listed(untyped)} ${untyped.length > 1 ? 'have' : 'has'} no type`);
  for (const [slot, point] of parts) {
    if (isStatus(slot) && point.ranges[0]?.guessed && draft.source === 'names')
      doubts.add(`nothing but its place says that ${point.entry.address} is a status`);
    const type = typeIn(roleOf(slot), point);
    if (slot === 'shift' && type === '6.010') doubts.add('ETS does not say how large a step of the shift is');
    if (slot === 'speed' && (type === '5.010' || type === '5.100'))
      doubts.add('ETS does not say how many stages the fan has');
    else if (slot === 'speed' && type !== point.dpt)
      doubts.add('ETS does not say whether the fan takes a percentage or a stage');
    if (slot === 'colourTemperature' && type === '5.001')
      doubts.add('ETS does not say which colour temperatures the lamp spans');
  }
  if (draft.label === undefined) for (const doubt of doubtsOfNames(draft, outputs, wired)) doubts.add(doubt);
  else {
    const spare = commandsOf(draft).find((point) => says(point, 'spare'));
    if (spare) doubts.add(`${spare.entry.address} may be a spare`);
  }
  // An output may obey a detector directly. Then the address is the detector's, and others may rely on it.
  const on = parts.get('on');
  if (draft.label !== undefined && parts.size === 1 && on && says(on, 'sensor', 'alarm') && !namesLoad(on))
    doubts.add(`${on.entry.address} may belong to a sensor or a button`);
}

/**
 * "Hall light PIR" beside "Hall light" is no second lamp. It is a status, a lock or a detector's input, in a word that
 * the vocabulary lacks. A real lamp that is named so usually has a status of its own.
 */
export function doubtRepeatedNames(drafts: Iterable<Draft>): void {
  const switched = [...drafts].flatMap((draft) => {
    const point = draft.parts.get('on');
    return point ? [{ draft, point, stem: stemOf(point, draft.category) }] : [];
  });
  // "Light" and "lights" are one word here.
  const keyOf = (words: readonly Word[]): string =>
    words.map((word) => (isGenericWord(word) ? word.means[0] : word.text)).join(' ');
  const byStem = groupBy(switched, ({ stem }) => keyOf(stem));
  for (const { draft, point, stem } of switched) {
    if (draft.source !== 'names' || draft.parts.size > 1 || draft.doubts.size > 0) continue;
    const unknown = stem.filter(isUnknown);
    const shorter = [stem, ...unknown.map((word) => stem.filter((other) => other !== word))].filter(
      ({ length }) => length > 0,
    );
    const main = shorter
      .flatMap((words) => byStem.get(keyOf(words))?.slice(0, MOST_COMPARED) ?? [])
      .find(
        (other) =>
          other.draft !== draft &&
          areCompatible(other.draft, draft) &&
          (other.stem.length < stem.length ||
            (other.point.number >> 11 === point.number >> 11 && other.point.number < point.number)),
      );
    if (main)
      draft.doubts.add(
        `${point.entry.address} may belong to ${main.point.entry.address}, whose name it repeats`,
      );
  }
}

/**
 * "Socket 1 A" and "Socket 1 S" may be a command and its status, in a code that is too rare in the file to be learnt.
 * Letters that count, as in "Socket A" and "Socket B", are no such code.
 */
export function doubtCodes(drafts: Iterable<Draft>): void {
  const coded = [...drafts].flatMap((draft) => {
    if (draft.source !== 'names') return [];
    return [...draft.parts].flatMap(([slot, point]) => {
      if ((slot !== 'on' && slot !== 'setpoint') || draft.parts.has(`${slot} status`)) return [];
      const stem = stemOf(point, draft.category);
      const code = stem.at(-1);
      if (!code || !/^[a-z]$/.test(code.text)) return [];
      const key = `${slot} ${point.number >> 8} ${textOf(stem.slice(0, -1))}`;
      return [{ draft, point, key, letter: code.text.charCodeAt(0) }];
    });
  });
  for (const [one, other, third] of groupBy(coded, ({ key }) => key).values()) {
    if (!one || !other || third || Math.abs(one.letter - other.letter) <= 1) continue;
    const doubt = `${one.point.entry.address} and ${other.point.entry.address} may be a command and its status`;
    for (const { draft } of [one, other]) draft.doubts.add(doubt);
  }
}

/** A switch must not be sure while addresses with its name, which may dim it, belong to nothing or to a guess. */
export function doubtSplitDimmers(drafts: Drafts): void {
  const lights = [...drafts.all].filter(({ category }) => familyOf(category) === 'light');
  const dims = ({ parts }: Draft): boolean => parts.has('dim') || parts.has('brightness');
  const isInferred = ({ source }: Draft): boolean => source === 'names' || source === 'traffic';
  const switches = new Map<number, Draft>();
  for (const draft of lights) {
    const on = draft.parts.get('on');
    if (on && isInferred(draft) && draft.category !== 'socket' && !dims(draft))
      switches.set(on.number, draft);
  }
  const nameOf = (point: Point): string[] => specific(stemOf(point, 'light')).map(({ text }) => text);
  const byName = groupBy(switches.values(), (draft) => nameOf(firstOf(draft)).join(' '));
  for (const rest of lights.filter((draft) => dims(draft) && !draft.parts.has('on'))) {
    const point = firstOf(rest);
    const name = nameOf(point);
    const shorter = [name, ...name.map((_, at) => name.toSpliced(at, 1))].filter(({ length }) => length > 0);
    const near = neighbourNumbers(point.number).flatMap((number) => switches.get(number) ?? []);
    const alike = [
      ...shorter.flatMap((words) => byName.get(words.join(' '))?.slice(0, MOST_COMPARED) ?? []),
      ...near.filter(
        (draft) =>
          nameOf(firstOf(draft)).slice(0, -1).join(' ') === name.slice(0, -1).join(' ') &&
          name.length > 1 &&
          isUnknown(stemOf(point, 'light').at(-1)!),
      ),
    ];
    for (const draft of alike)
      if (areCompatible(draft, rest)) draft.doubts.add(`${point.entry.address} may dim it`);
  }
}

/**
 * An untyped address that adds a word to the name of a device, as other addresses do for other devices, is a setting of
 * that device. It would only be one more doubtful switch.
 */
export function dropSettings(drafts: Drafts): void {
  const keyOf = ({ number }: Point, words: readonly Word[]): string => `${number >> 11} ${textOf(words)}`;
  const isLone = ({ parts }: Draft): boolean =>
    [...parts.keys()].filter((slot) => roleOf(slot) !== 'colourTemperature').length <= 1;
  const devices = new Set<string>();
  const roleWords = new Set<string>();
  for (const draft of drafts.all) {
    if (!isLone(draft)) devices.add(keyOf(firstOf(draft), stemOf(firstOf(draft))));
    for (const point of draft.parts.values()) for (const { text } of point.roleWords) roleWords.add(text);
  }
  const settings = [...drafts.all].flatMap((draft) => {
    const point = firstOf(draft);
    if (draft.source !== 'names' || !isLone(draft) || point.entry.dpt !== null) return [];
    const stem = stemOf(point).filter(({ text }) => !roleWords.has(text));
    const length = [1, 2, 3].find(
      (added) => added < stem.length && devices.has(keyOf(point, stem.slice(0, -added))),
    );
    return length && isUnknown(stem.at(-length)!) ? { draft, added: textOf(stem.slice(-length)) } : [];
  });
  for (const alike of groupBy(settings, ({ added }) => added).values())
    if (alike.length >= 3) for (const { draft } of alike) drafts.drop(draft);
}
