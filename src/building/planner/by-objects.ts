import { addTo } from '../../common/lists';
import type { CommunicationObject, DeviceDetails } from '../../ets';
import { VOCABULARIES } from '../vocabulary';
import { type Draft, type Drafts, familyOf } from './drafts';
import { conceptsOf, Lexicon, type Word } from './lexicon';
import { namesAuxiliary, type Point, says, saysStatus, stemOf, textOf } from './points';
import {
  type Concepts,
  isFunctionWord,
  isGenericWord,
  isStatus,
  roleIn,
  roleOf,
  type Slot,
  slotOf,
  type Category,
  categoriesOf,
  type Typed,
  typeIn,
} from './roles';
import { groupBy, isNumber } from './text';

const DIMMER = { 62: 'on', 51: 'on status', 68: 'dim', 70: 'brightness', 52: 'brightness status' } as const;

/** The functional blocks of the standard, and what `knx:dpa.<block>.<number>` is in each. */
const BLOCKS: Readonly<Record<string, readonly [Category, Readonly<Record<string, Slot>>]>> = {
  417: ['other', { 52: 'on', 51: 'on status' }],
  418: ['light', DIMMER],
  427: ['light', { ...DIMMER, 81: 'colourTemperature', 75: 'colourTemperature status' }],
  800: [
    'cover',
    { 81: 'updown', 82: 'step', 71: 'position', 85: 'position status', 72: 'tilt', 56: 'tilt status' },
  ],
};

interface Linked {
  readonly object: CommunicationObject;
  /** The sending address first. */
  readonly points: readonly Point[];
  readonly words: readonly Word[];
  readonly concepts: Concepts;
}

/** One output of an actuator. */
interface Output {
  readonly category: Category;
  readonly semantic: boolean;
  readonly label: string;
  readonly slots: ReadonlyMap<Slot, Linked>;
  readonly rest: readonly Linked[];
}

/** A set point "override" of type 9.002 is a shift, although the word usually means a forced state. */
function isAuxiliaryObject({ concepts, object }: Linked): boolean {
  return (
    (namesAuxiliary(concepts) || concepts.has('central')) &&
    !(concepts.has('setpoint') && object.dpt === '9.002')
  );
}

/** A command is written. A status is sent or read, and not written. */
function fitsFlags(slot: Slot, { object: { flags }, concepts }: Linked): boolean {
  if (!flags?.communication) return false;
  // A controller takes the room's temperature from a sensor, and an actuator takes the valve's position from it.
  if (slot === 'temperature status' || slot === 'valve status') return true;
  return isStatus(slot)
    ? (flags.transmit || flags.read) && (!flags.write || concepts.has('status'))
    : flags.write;
}

/** The subtypes of a bit, and those of a temperature, are coded alike, and installers mix them up. The object's type wins. */
function typeOf({ object, points }: Linked, point = points[0]!): Typed {
  const main = /^[19]\./.exec(object.dpt ?? '')?.[0];
  return main && point.dpt?.startsWith(main) ? { dpt: object.dpt, bits: object.bits } : point;
}

function fitsType(slot: Slot, linked: Linked): boolean {
  return [typeOf(linked), linked.points[0]!].some((typed) => typeIn(roleOf(slot), typed) !== undefined);
}

function slotByText(linked: Linked, category: Category): Slot | undefined {
  const { object, points, concepts } = linked;
  if (isAuxiliaryObject(linked)) return undefined;
  const point = points[0]!;
  const typed = { dpt: object.dpt?.includes('.') ? object.dpt : point.dpt, bits: object.bits };
  const role = roleIn(category, typed, [concepts, point.concepts]);
  const reports = !object.flags?.write || concepts.has('status');
  // What a push button sends has the flags of a status too, so a word or a type must say "status" as well.
  const called =
    concepts.has('status') || concepts.has('actual') || typed.dpt === '1.011' || saysStatus(point);
  const slot = role && slotOf(role, reports);
  if (!slot || (reports && !called && category !== 'climate')) return undefined;
  return fitsFlags(slot, linked) && fitsType(slot, linked) ? slot : undefined;
}

function semanticOutput(members: readonly Linked[], label: string): Output | undefined {
  const meanings = members.flatMap((linked) =>
    linked.object.semantics.flatMap((name) => {
      const [, block = '', number = ''] = /^knx:dpa\.(\d+)\.(\d+)$/.exec(name) ?? [];
      const [category, slots] = BLOCKS[block] ?? [];
      return category && slots ? [{ linked, category, slot: slots[number] }] : [];
    }),
  );
  const category = meanings[0]?.category;
  if (!category) return undefined;
  const slots = new Map<Slot, Linked>();
  for (const { linked, slot: stated, category: its } of meanings) {
    if (!stated || familyOf(its) !== familyOf(category)) continue;
    // Makers err. Where the text clearly names another part, such as the height for the slats, the text wins.
    const named = linked.concepts.has('slat') || linked.concepts.has('position');
    const slot =
      (stated.includes('tilt') || stated.includes('position')) && named
        ? slotByText(linked, category)
        : stated;
    if (slot && !slots.has(slot) && fitsFlags(slot, linked) && fitsType(slot, linked))
      slots.set(slot, linked);
  }
  const used = new Set(slots.values());
  for (const linked of members.filter((other) => !used.has(other) && other.object.semantics.length === 0)) {
    const slot = slotByText(linked, category);
    if (slot && !slots.has(slot)) slots.set(slot, linked);
  }
  return {
    category,
    semantic: true,
    label,
    slots,
    rest: members.filter((linked) => ![...slots.values()].includes(linked)),
  };
}

function categoryOf(members: readonly Linked[]): Category {
  const found = members
    .filter((linked) => !isAuxiliaryObject(linked))
    .flatMap(({ object, points, concepts }) => {
      const typed = { dpt: object.dpt ?? points[0]!.dpt, bits: object.bits };
      return categoriesOf(typed, [concepts]).filter((category) => roleIn(category, typed, [concepts]));
    });
  return (
    (['cover', 'climate', 'fan', 'light'] as const).find((category) => found.includes(category)) ?? 'other'
  );
}

function textOutput(members: readonly Linked[], label: string, isActuator: boolean): Output | undefined {
  const category = categoryOf(members);
  const slots = new Map<Slot, Linked>();
  const rest: Linked[] = [];
  for (const linked of members) {
    const slot = slotByText(linked, category);
    const earlier = slot && slots.get(slot);
    // Two commands of one kind mean that this is more than one output.
    if (earlier && !isStatus(slot) && earlier.points[0] !== linked.points[0] && category !== 'climate')
      return undefined;
    if (slot && !earlier) slots.set(slot, linked);
    else rest.push(linked);
  }
  // A push button may have the Write flag too, to follow the light. An actuator never sends its own command.
  const obeys = [...slots].some(
    ([slot, { object }]) => !isStatus(slot) && (isActuator || !object.flags!.transmit),
  );
  return obeys ? { category, semantic: false, label, slots, rest } : undefined;
}

/** What tells the outputs of a device apart in an object's text: "2" in "Output 2", or "B" in "Channel B". */
function outputOf({ object }: Linked, lexicon: Lexicon): string {
  const stem = (text: string): Word[] =>
    lexicon
      .read(text.replace(/\(.*?\)|\d+[ -]?(bit|byte)s?\b|\d+\s*=/gi, ''))
      .filter((word) => !isFunctionWord(word));
  const marks = (text: string): string =>
    textOf(stem(text).filter((word) => isNumber(word.text) || word.text.length === 1));
  return (
    marks(object.text) ||
    (object.channel === null ? marks(object.functionText) || textOf(stem(object.text)) : '')
  );
}

function outputsOf(device: DeviceDetails, points: ReadonlyMap<string, Point>, lexicon: Lexicon): Output[] {
  const all = device.objects.flatMap((object): Linked[] => {
    const linked = object.groupAddresses.flatMap((address) => points.get(address) ?? []);
    // The text may hold a name that the installer chose, so it counts only if the function's text names no role.
    const [own, whose] = [lexicon.read(object.functionText), lexicon.read(object.text)];
    const saysFunction = own.some((word) => isFunctionWord(word) || word.means.includes('auxiliary'));
    const words = [
      ...own,
      ...whose.filter(
        (word) => !saysFunction || word.means.includes('status') || word.means.includes('central'),
      ),
    ];
    return linked.length > 0 && object.flags
      ? [{ object, points: linked, words, concepts: conceptsOf(words) }]
      : [];
  });
  const product = conceptsOf(lexicon.read(device.product));
  const isActuator = product.has('actuator');
  const isSensor =
    !isActuator && (product.has('sensor') || product.has('button') || product.has('auxiliary'));
  const labels = new Map(device.channels.map(({ id, text }) => [id, text]));

  return [...groupBy(all, ({ object }) => object.channel)].flatMap(([channel, members]) => {
    const label = (first: Linked): string =>
      `${device.address ?? device.name} ${labels.get(channel ?? '') || first.object.text}`.trim();
    const semantic = channel === null ? undefined : semanticOutput(members, label(members[0]!));
    if (semantic) return semantic;
    return [...groupBy(members, (linked) => outputOf(linked, lexicon)).values()].flatMap((group) => {
      const output =
        semanticOutput(group, label(group[0]!)) ?? textOutput(group, label(group[0]!), isActuator);
      return output && (output.semantic || !isSensor || output.category === 'climate') ? output : [];
    });
  });
}

/** The outputs of a project's actuators, as their product data describes them. */
export class Outputs {
  readonly #outputs: readonly Output[];
  /** The outputs that obey each address. */
  readonly #obeying = new Map<Point, Output[]>();

  constructor(devices: readonly DeviceDetails[], points: ReadonlyMap<string, Point>) {
    // Product texts are in the maker's language, whatever the project's is.
    const lexicon = devices.length > 0 ? new Lexicon(VOCABULARIES.slice(0, 3)) : undefined;
    this.#outputs = devices.flatMap((device) => outputsOf(device, points, lexicon!));
    for (const output of this.#outputs) {
      const obeyed = [...output.slots].flatMap(([slot, linked]) => (isStatus(slot) ? [] : linked.points));
      for (const point of new Set(obeyed)) addTo(this.#obeying, point, output);
    }
  }

  /** Whether an actuator is known to take the address as a command. */
  obey(point: Point): boolean {
    return this.#obeying.has(point);
  }

  /** Marks what several outputs obey beside their own addresses, so that no source makes it a device's own. */
  markCentral(drafts: Drafts): void {
    const own = new Set(
      this.#outputs.flatMap((output) => [...output.slots.keys()].map((slot) => this.#own(output, slot))),
    );
    for (const [point, outputs] of this.#obeying) {
      const reports = outputs.length === 1 && [...outputs[0]!.slots.keys()].some(isStatus);
      if (point.concepts.has('central') ? !reports : outputs.length > 1 && !own.has(point))
        drafts.central.add(point);
    }
  }

  /** Makes drafts of the outputs that have semantics, or of those that have none. */
  plan(drafts: Drafts, semantic: boolean): void {
    for (const output of this.#outputs) if (output.semantic === semantic) this.#plan(output, drafts);
  }

  #plan(output: Output, drafts: Drafts): void {
    const { category, semantic, label, slots } = output;
    const parts = [...slots.keys()].map((slot) => [slot, this.#own(output, slot)] as const);
    const commands = parts.filter(([slot, point]) => !isStatus(slot) && !drafts.central.has(point));
    if (commands.length === 0) return;
    const reason = `${semantic ? 'product semantics' : 'objects'} of ${label}`;
    const known = commands.map(([, point]) => drafts.ownerOf(point)).find(Boolean);
    if (known && familyOf(known.category) !== familyOf(category)) {
      known.doubts.add(`the ${reason} say otherwise`);
      return;
    }
    const draft = known ?? drafts.start(category, semantic ? 'semantics' : 'channel', reason);
    // Outputs that share a command are one thing, but the status of one of them is enough.
    const twin = known?.label !== undefined && category !== 'climate';
    if (!twin) draft.reasons.add(reason);
    draft.label ??= label;
    for (const [slot, point] of parts) {
      if (drafts.isFree(point) && !typeIn(roleOf(slot), point))
        point.dpt = typeOf(slots.get(slot)!, point).dpt;
      if (!typeIn(roleOf(slot), point)) continue;
      const there = draft.parts.get(slot);
      if (!drafts.put(draft, slot, point) && !twin && there && there !== point && category !== 'climate') {
        draft.doubts.add(`${label} has ${point.entry.address} in place of ${there.entry.address}`);
      }
      if (!isStatus(slot)) this.#listen(draft, slot, slots.get(slot)!, point);
    }
  }

  /** What else the outputs are linked to is a lock, a scene or the like, whatever its name says. */
  markRest(drafts: Drafts): void {
    for (const { points } of this.#outputs.flatMap(({ rest }) => rest)) {
      for (const point of points) if (!drafts.ownerOf(point)) drafts.auxiliary.add(point);
    }
  }

  #listen(draft: Draft, slot: Slot, { points }: Linked, own: Point): void {
    const others = points.filter(
      (point) =>
        point !== own &&
        (point.dpt?.startsWith('1.') || typeIn(roleOf(slot), point) === typeIn(roleOf(slot), own)),
    );
    if (draft.parts.get(slot) !== own) return;
    if (others.length > 0 && !draft.central.has(roleOf(slot))) draft.central.set(roleOf(slot), others);
    const stranger = this.#obeying
      .get(own)!
      .find((other) => other.slots.has(slot) && this.#own(other, slot) !== own);
    if (stranger) draft.doubts.add(`${own.entry.address} also moves ${stranger.label}`);
  }

  /**
   * An output's own address for a slot. Installers do not always put it first, so it is the one that is named like the
   * output's other addresses, or else the one that the fewest outputs share.
   */
  #own({ slots }: Output, slot: Slot): Point {
    const { points } = slots.get(slot)!;
    if (isStatus(slot) || points.length === 1) return points[0]!;
    const stem = (point: Point): string => textOf(stemOf(point).filter((word) => !isGenericWord(word)));
    const siblings = [...slots].flatMap(([other, linked]) =>
      other !== slot && linked.points.length === 1 ? stem(linked.points[0]!) : [],
    );
    const share = (point: Point): number =>
      siblings.includes(stem(point))
        ? 0
        : this.#obeying.get(point)!.length + (says(point, 'central') ? 0.5 : 0);
    return points.reduce((best, point) => (share(point) < share(best) ? point : best));
  }
}
