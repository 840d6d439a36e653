// Puts pairs of addresses together to devices, and refuses the pairs that the names or the types rule out.
import { type Draft, Drafts, familyOf } from './drafts';
import { isUnknown } from './lexicon';
import { isProven, type Pair, SURE_PATTERN, type Traffic } from './pairs';
import { wordsIn } from './patterns';
import { isAuxiliary, layersOf, type Point, saysStatus } from './points';
import { type Category, categoriesOf, isFunctionWord, isStatus, roleOf, type Slot, typeIn } from './roles';

const NAMED_ALIKE = 'devices that are named alike';

/** A drive's stop is also its step. */
export const isSameSlot = (a: Slot, b: Slot): boolean =>
  a.replace('stop', 'step') === b.replace('stop', 'step');

/** Whether the name says "status", and not only a guess about its range. */
export const isCalledStatus = (point: Point): boolean =>
  saysStatus(point) && (!point.ranges[0]?.guessed || point.concepts.has('status'));

/** The devices that the traffic shows. They are kept apart from the plan's drafts until they are whole. */
export class Assembly {
  readonly drafts = new Drafts();
  /** The pairs that were taken, and what is in doubt about each. */
  readonly #doubts = new Map<Pair, string[]>();
  readonly #slots = new Map<Point, { slot: Slot; pair: Pair }>();
  readonly #traffic: Traffic;
  readonly #plan: Drafts;

  constructor(traffic: Traffic, plan: Drafts) {
    this.#traffic = traffic;
    this.#plan = plan;
  }

  get pairs(): Pair[] {
    return [...this.#doubts.keys()];
  }

  doubt(pair: Pair, text: string): void {
    this.#doubts.get(pair)!.push(text);
  }

  /** Gives each device the doubts of its pairs, except where other pairs join the same addresses beyond doubt. */
  finish(): void {
    const joined = new Map<Point, Point>();
    const rootOf = (point: Point): Point => (joined.has(point) ? rootOf(joined.get(point)!) : point);
    for (const [{ from, to }, doubts] of [...this.#doubts].sort((a, b) => a[1].length - b[1].length)) {
      if (rootOf(from) === rootOf(to)) continue;
      joined.set(rootOf(from), rootOf(to));
      for (const doubt of doubts) this.drafts.ownerOf(from)!.doubts.add(doubt);
    }
  }

  slotOf(point: Point): Slot | undefined {
    return this.#slots.get(point)?.slot;
  }

  /** Whether nothing that is known of the address speaks against this slot. */
  fits(point: Point, slot: Slot, category: Category): boolean {
    const role = roleOf(slot);
    if (this.#plan.central.has(point) || this.#plan.auxiliary.has(point) || isAuxiliary(point)) return false;
    // Dimming that only ever went darker looks like a bit.
    const bits = role === 'dim' && point.bits === 1 ? 4 : point.bits;
    if (this.#traffic.get(point)?.bits === null || !typeIn(role, { dpt: point.dpt, bits })) return false;
    const { reading, concepts, words, ranges } = point;
    if (concepts.has('sensor') && !reading) return false;
    const named = [words, ranges[0]?.words ?? []]
      .flat()
      .some((word) => isFunctionWord(word) && !word.means.includes('status'));
    if (named && reading && !isSameSlot(roleOf(reading.slot), role)) return false;
    const categories = categoriesOf(point, layersOf(point));
    if (category === 'other') return categories[0] !== 'cover' || concepts.has('switch');
    if (category === 'light' && (categories[0] === 'socket' || categories[0] === 'fan')) return false;
    return categories.length === 0 || categories.includes(category);
  }

  /** Gives the device of the pair, or nothing if the pair is refused. */
  add(
    pair: Pair,
    from = pair.relation.from,
    to = pair.relation.to,
    category = pair.relation.category,
  ): Draft | undefined {
    const ends = [
      [pair.from, from],
      [pair.to, to],
    ] as const;
    if (!ends.every(([point, slot]) => this.fits(point, slot, category)) || isBetweenCommands(pair, from, to))
      return undefined;
    const owners = [...new Set(ends.flatMap(([point]) => this.drafts.ownerOf(point) ?? []))];
    const parts = new Map<Slot, Point>();
    const claims = [
      ...owners.flatMap((owner) => [...owner.parts]),
      ...ends.map(([point, slot]) => [slot, point] as const),
    ];
    const rivals = claims.flatMap(([slot, point]) => {
      const there = parts.get(slot) ?? point;
      parts.set(slot, there);
      if (there !== point) return [there, point];
      return (this.slotOf(point) ?? slot) === slot ? [] : [point];
    });
    if (rivals.length > 0 || owners.some((owner) => familyOf(owner.category) !== familyOf(category))) {
      this.#doubtRivals(pair, rivals);
      return undefined;
    }

    const [draft = this.drafts.start(category, 'traffic', 'traffic'), other] = owners;
    if (other) this.drafts.merge(draft, other);
    if (draft.category === 'other') draft.category = category;
    const isNew = other !== undefined || ends.some(([point]) => !this.#slots.has(point));
    for (const [point, slot] of ends)
      if (this.drafts.put(draft, slot, point)) this.#slots.set(point, { slot, pair });
    // The pattern adds nothing to be in doubt about where the names and types say the same.
    const named =
      ends.every(([point, slot]) => point.dpt !== null && point.reading?.slot === slot) &&
      !hasUnknownWords(pair);
    if (isNew) addReasons(draft, pair);
    if (!isStatus(from) && isCalledStatus(pair.from))
      draft.doubts.add(`${pair.from.entry.address} is called a status, but acts as the command`);
    this.#doubts.set(pair, named ? [] : [...doubtsOf(pair)]);
    return draft;
  }

  /** A refused pair with nearly as much evidence as the one that was taken leaves that one in doubt. */
  #doubtRivals(pair: Pair, rivals: readonly Point[]): void {
    for (const point of rivals) {
      const taken = this.#slots.get(point)?.pair;
      if (taken?.relation !== pair.relation || pair.devices * 2 <= taken.devices) continue;
      if (pair.devices === 1 && pair.pattern.shared < taken.pattern.shared) continue;
      this.drafts
        .ownerOf(point)!
        .doubts.add(`${pair.to.entry.address} also goes with ${pair.from.entry.address}`);
    }
  }
}

/** A logic may follow a detector with a command, or a status with another. The names tell that from a true status. */
function isBetweenCommands({ from, to, pattern }: Pair, fromSlot: Slot, toSlot: Slot): boolean {
  if (!isStatus(toSlot)) return isCalledStatus(to) || (!isStatus(fromSlot) && isCalledStatus(from));
  if (isStatus(fromSlot)) return false;
  if (isCalledStatus(from)) return isCalledStatus(to);
  if (from.concepts.has('sensor') && !from.concepts.has('switch')) return true;
  const added = wordsIn(to, pattern.to);
  const commands = added.some(({ means }) => means.includes('switch') || means.includes('command'));
  return commands && !saysStatus(to) && !added.some(isUnknown);
}

const hasUnknownWords = ({ from, to, pattern }: Pair): boolean =>
  [...wordsIn(from, pattern.from), ...wordsIn(to, pattern.to)].some(
    (word) => isUnknown(word) && word.text.length > 2,
  );

function addReasons({ reasons }: Draft, pair: Pair): void {
  const { tally, devices, relation } = pair;
  const [from, to] = [pair.from.entry.address, pair.to.entry.address];
  const timed = 'window' in relation;
  const times = tally.hits === 1 ? 'once' : `${tally.hits} times`;
  if (tally.hits > 0) reasons.add(timed ? `${to} followed ${from} ${times}` : `the values of ${to}`);
  if (
    devices > 1 &&
    !(timed && isProven(pair)) &&
    ![...reasons].some((reason) => reason.endsWith(NAMED_ALIKE))
  )
    reasons.add(`what was seen of ${devices} ${NAMED_ALIKE}`);
}

/** What is in doubt about a pair that rests on its pattern. */
function* doubtsOf(pair: Pair): Generator<string> {
  const { tally, devices, relation, pattern } = pair;
  const to = pair.to.entry.address;
  const timed = 'window' in relation;
  if (devices === 1 || (timed && isProven(pair))) return;
  if (pair.faint) yield `${to} and others that are named alike were seldom seen`;
  if (!timed && devices < SURE_PATTERN && wordsIn(pair.to, pattern.to).length > 2)
    yield `only its name and its values say that ${to} belongs to it`;
  if (tally.hits >= (timed ? 2 : 1)) return;
  if (tally.hits === 0 && (pair.apart || devices < SURE_PATTERN))
    yield `${to} was not seen, and its pattern may not hold for it`;
  if (pair.misplaced) yield `${to} does not lie where its pattern has it`;
  if (tally.misses > tally.hits) yield `${to} did not follow ${pair.from.entry.address}`;
}
