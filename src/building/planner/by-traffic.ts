import { addTo } from '../../common/lists';
import { NOTHING, type Tally } from '../traffic/tally';
import { Assembly, isCalledStatus, isSameSlot } from './assembly';
import { type Draft, type Drafts, familyOf } from './drafts';
import { isUnknown } from './lexicon';
import { neighbourNumbers } from './matching';
import {
  followingPairs,
  isProven,
  mostlyHolds,
  type Pair,
  pairsByPattern,
  timedPatterns,
  type Traffic,
} from './pairs';
import { NameIndex, patternBetween, wordsIn } from './patterns';
import type { Point } from './points';
import { LEVEL_SWITCHES, type Relation, SAME_BYTE, STOP, SWITCH, TIMED, TRAVEL, UNTIMED } from './relations';
import { bitsOf, isFunctionWord, isGenericWord, isStatus, type Role, roleOf, slotOf } from './roles';
import { groupBy, isNumber } from './text';
import { doubtHeights, doubtKinds, doubtLocks, doubtSwitches } from './traffic-doubts';

/** A dimmer or a slat has arrived by then, and a blind has not. */
const QUICK_MS = 6000;
/** No blind reaches a new height so soon. */
const SLATS_MS = 3000;
/** No more addresses than this are compared with one name. */
const MOST_COMPARED = 256;
const BYTE_ROLES: readonly Role[] = ['brightness', 'position', 'tilt', 'mode'];
const SEEN: Tally = { ...NOTHING, hits: 1 };

/** A byte that comes back beside its own address says more than a bit does. It still needs the name of its device. */
const isNearEcho = ({ relation, from, to, tally }: Pair): boolean =>
  relation === SAME_BYTE &&
  tally.misses === 0 &&
  tally.zeros < tally.hits &&
  neighbourNumbers(from.number).includes(to.number);

class TrafficPlanner {
  readonly #traffic: Traffic;
  readonly #once: boolean;
  readonly #names: NameIndex;
  readonly #assembly: Assembly;
  /** For each timed relation: the pairs of its patterns, and then those that are proven by themselves. */
  readonly #pairs = new Map<Relation, Pair[]>();
  /** The words that tell apart the addresses of one device, in the patterns that hold. */
  readonly #roleWords = new Set<string>();
  /** The addresses that follow another as its status, and the devices that send them. */
  readonly #reports = new Set<Point>();
  readonly #actuators: ReadonlySet<number>;
  /** What has followed a bit as a status or a position would, if only once. */
  #afterBits: readonly Pair[] = [];
  #byPoint: Map<Point, Pair[]> | undefined;

  /** With `once`, a single occurrence is believed, as when a person presses a switch to show it. */
  constructor(points: readonly Point[], traffic: Traffic, plan: Drafts, once: boolean) {
    this.#traffic = traffic;
    this.#once = once;
    this.#names = new NameIndex(points);
    this.#assembly = new Assembly(traffic, plan);
    for (const relation of TIMED) {
      const following = followingPairs(relation, traffic, this.#names);
      if (relation === SWITCH || relation === TRAVEL) this.#afterBits = [...this.#afterBits, ...following];
      const byPattern = timedPatterns(relation, following, traffic, this.#names);
      const keyOf = ({ from, to }: Pair): number => from.number * 0x1_0000 + to.number;
      const known = new Set(byPattern.map(keyOf));
      const alone = following.filter(
        (pair) => !known.has(keyOf(pair)) && (once || isProven(pair) || isNearEcho(pair)),
      );
      const pairs = [
        ...byPattern,
        ...alone.sort((a, b) => b.pattern.shared - a.pattern.shared || b.tally.strength - a.tally.strength),
      ];
      this.#pairs.set(relation, pairs);
      // Two lamps that a person switches in a row follow each other too, but from several senders.
      for (const { to } of isStatus(relation.to) ? pairs : [])
        if (new Set(traffic.get(to)?.senders).size <= 1) this.#reports.add(to);
    }
    const sendersOf = (end: 'from' | 'to'): number[] =>
      [SWITCH, TRAVEL]
        .flatMap((relation) => this.#pairs.get(relation)!)
        .flatMap((pair) => (pair.devices > 2 ? (traffic.get(pair[end])?.senders ?? []) : []));
    const commanding = new Set(sendersOf('from'));
    this.#actuators = new Set(sendersOf('to').filter((sender) => !commanding.has(sender)));
  }

  plan(): Assembly {
    for (const byPattern of [true, false]) {
      for (const relation of TIMED.filter((each) => each !== SAME_BYTE && each !== LEVEL_SWITCHES))
        for (const pairs of groupBy(
          this.#ordered(relation).filter(({ devices }) => devices > 1 === byPattern),
          ({ pattern }) => pattern.key,
        ).values())
          for (const pair of byPattern ? this.#unrefuted(pairs) : pairs) this.#addTimed(pair);
    }
    this.#addBytes();
    for (const pair of this.#pairs.get(LEVEL_SWITCHES)!)
      if (this.#assembly.slotOf(pair.to) && !this.#reports.has(pair.from)) this.#addTimed(pair);
    for (const relation of UNTIMED) this.#addUntimed(relation);
    this.#addBytes();
    this.#assembly.finish();
    doubtKinds(this.#assembly);
    doubtLocks(this.#assembly, this.#names, this.#roleWords);
    doubtSwitches(this.#assembly, this.#afterBits);
    doubtHeights(this.#assembly, this.#afterBits);
    return this.#assembly;
  }

  /**
   * A pattern is wrong if better ones have given other places to most addresses that showed it. Then only those pairs
   * are tried, which may leave a doubt and can make no device.
   */
  #unrefuted(pairs: readonly Pair[]): readonly Pair[] {
    const { drafts } = this.#assembly;
    const seen = pairs.filter(({ tally }) => tally.hits > 0);
    const placed = seen.filter(({ from, to, relation }) => {
      const status = drafts.ownerOf(from)?.parts.get(relation.to) ?? to;
      const command = drafts.ownerOf(to)?.parts.get(relation.from) ?? from;
      const slots = [this.#assembly.slotOf(from) ?? relation.from, this.#assembly.slotOf(to) ?? relation.to];
      return status !== to || command !== from || slots[0] !== relation.from || slots[1] !== relation.to;
    });
    return placed.length * 2 > seen.length ? placed : pairs;
  }

  /** Height and slats both follow a blind's move. The height is the one that is slow to follow its own command too. */
  #ordered(relation: Relation): Pair[] {
    const pairs = this.#pairs.get(relation)!;
    if (relation !== TRAVEL) return pairs;
    const delays = new Map(
      this.#pairs
        .get(SAME_BYTE)!
        .toReversed()
        .map(({ to, delay }) => [to, delay]),
    );
    const slow = new Set(pairs.flatMap(({ from, to }) => (delays.get(to)! > QUICK_MS ? from : [])));
    return pairs.filter(({ from, to }) =>
      slow.has(from) ? delays.get(to)! > QUICK_MS : !(delays.get(to)! < SLATS_MS),
    );
  }

  #addTimed(pair: Pair, ...as: [] | [Role, Draft['category']]): void {
    if (pair.relation === STOP && !this.#mayStop(pair)) return;
    const alike = pair.devices > 1 || this.#haveOneStem(pair);
    if (!alike && (this.#hasRival(pair) || isCalledStatus(pair.from))) return;
    const draft =
      as.length > 0 ? this.#assembly.add(pair, as[0], `${as[0]!} status`, as[1]) : this.#assembly.add(pair);
    if (!draft) return;
    if (pair.devices > 1) this.#learn(pair);
    if (!alike && !this.#isBeyondDoubt(pair))
      this.#assembly.doubt(
        pair,
        `${pair.to.entry.address} follows ${pair.from.entry.address}, but their names differ`,
      );
  }

  #learn({ pattern, faint }: Pair): void {
    if (faint) return;
    for (const word of [...pattern.from, ...pattern.to]) if (!isNumber(word)) this.#roleWords.add(word);
  }

  /** An actuator's own telegrams, and the moves of the next blind, also come while a blind runs. */
  #mayStop({ from, to, pattern }: Pair): boolean {
    const words = [...wordsIn(from, pattern.from), ...wordsIn(to, pattern.to)];
    const placed = words.some(
      ({ text, means }) =>
        isNumber(text) || means.some((concept) => ['side', 'room', 'floor', 'cover'].includes(concept)),
    );
    return (
      !this.#isReported(from) &&
      !this.#isReported(to) &&
      (!placed ||
        (this.#assembly.slotOf(from) === 'updown' &&
          !this.#pairs.get(TRAVEL)!.some((pair) => pair.from === to)))
    );
  }

  #isReported(point: Point): boolean {
    const senders = this.#traffic.get(point)?.senders ?? [];
    return (
      this.#reports.has(point) ||
      (senders.length > 0 && senders.every((sender) => this.#actuators.has(sender)))
    );
  }

  /** Whether the two names differ in role words alone. */
  #haveOneStem({ from, to, pattern }: Pair): boolean {
    const words = [...wordsIn(from, pattern.from), ...wordsIn(to, pattern.to)];
    return (
      pattern.shared > 0 &&
      words.every((word) => isFunctionWord(word) || isGenericWord(word) || this.#roleWords.has(word.text))
    );
  }

  /** A central command has many followers, lamps that are used together share theirs, and a logic makes chains. */
  #hasRival(pair: Pair): boolean {
    this.#byPoint ??= this.#indexPairs();
    return [pair.from, pair.to].some((point) =>
      this.#byPoint!.get(point)!.some((other) => {
        if (other === pair || other.relation !== pair.relation || other.tally.hits * 2 < pair.tally.hits)
          return false;
        return (
          other.pattern.shared >= pair.pattern.shared || other.to === pair.from || other.from === pair.to
        );
      }),
    );
  }

  #indexPairs(): Map<Point, Pair[]> {
    const index = new Map<Point, Pair[]>();
    for (const pair of [...this.#pairs.values()].flat())
      for (const point of [pair.from, pair.to]) addTo(index, point, pair);
    return index;
  }

  /** Where the names do not agree, the addresses must lie together, and the answer must be that of one actuator. */
  #isBeyondDoubt({ from, to, tally, relation, pattern }: Pair): boolean {
    // A lock and its status behave like a switch, so the names must at least share a word for the device.
    const shared = from.words
      .filter(({ text }) => !pattern.from.includes(text) && !isNumber(text))
      .map(({ text }) => text);
    const few = Math.max(6, Math.min(24, this.#names.withRarest([]).length / 3));
    if (shared.length === 0 || this.#names.withRarest(shared).length > few) return false;
    const answers = relation === STOP || new Set(this.#traffic.get(to)!.senders).size === 1;
    const prompt = relation !== SWITCH || tally.delay <= 1000;
    const often = tally.hits >= 4 && tally.hits >= tally.misses * 4 && tally.strength >= 7;
    return often && answers && prompt && neighbourNumbers(from.number).includes(to.number);
  }

  /** A byte and its status take the role that one of them has got. */
  #addBytes(): void {
    for (const pair of this.#pairs.get(SAME_BYTE)!) {
      const [from, to] = [this.#assembly.slotOf(pair.from), this.#assembly.slotOf(pair.to)];
      const role = BYTE_ROLES.find((each) => each === from || slotOf(each, true) === to);
      const owner = this.#assembly.drafts.ownerOf(from ? pair.from : pair.to);
      if (!role) continue;
      const lacking = wordsIn(from ? pair.from : pair.to, from ? pair.pattern.from : pair.pattern.to);
      const named =
        pair.pattern.shared > 0 &&
        lacking.every((word) => isFunctionWord(word) || this.#roleWords.has(word.text));
      if (pair.devices === 1 && !isProven(pair) && !named && !this.#once) continue;
      this.#addTimed(pair, role, owner!.category);
      if (role === 'brightness' && pair.delay > QUICK_MS * 2 && this.#assembly.slotOf(pair.from) === role)
        owner!.doubts.add(`${pair.to.entry.address} follows as slowly as a blind does`);
    }
  }

  /** Gives each address whose values fit the role to the device that has its name. */
  #addUntimed(relation: Relation): void {
    const assembly = this.#assembly;
    const delays = new Map(this.#pairs.get(SAME_BYTE)!.map(({ from, delay }) => [from, delay]));
    const isFrom = (point: Point): boolean => {
      const parts = assembly.drafts.ownerOf(point)?.parts;
      if (relation.category === 'climate')
        return this.#traffic.has(point) && relation.isFrom(this.#traffic.get(point)!);
      if (assembly.slotOf(point) !== relation.from) return false;
      // A byte beside a plain switch may be anything.
      if (relation.to === 'brightness') return parts!.has('dim') || parts!.has('brightness status');
      return relation.to !== 'tilt' || parts!.has('position');
    };
    const isTo = (point: Point): boolean => {
      const series = this.#traffic.get(point)!;
      if (!relation.isTo(series) || (assembly.slotOf(point) ?? relation.to) !== relation.to) return false;
      if (
        relation.category === 'cover' &&
        (!delays.has(point) || delays.get(point)! > QUICK_MS !== (relation.to === 'position'))
      )
        return false;
      return relation.category === 'climate' ? !this.#reports.has(point) : !this.#isReported(point);
    };
    const starts = new Set([...this.#names.withRarest([])].filter(isFrom));
    const examples = [...this.#traffic.keys()].flatMap((to): Pair[] => {
      const from =
        starts.size > 0 && isTo(to) && assembly.fits(to, relation.to, relation.category)
          ? this.#namesake(to, starts, relation)
          : undefined;
      return from
        ? [
            {
              relation,
              from,
              to,
              pattern: patternBetween(from, to, this.#names.wordsOf),
              tally: SEEN,
              devices: 1,
              delay: 0,
            },
          ]
        : [];
    });
    const count = (from: Point, to: Point): Tally => {
      if (!starts.has(from) || !this.#traffic.get(to)?.times.length) return NOTHING;
      if (isTo(to)) return SEEN;
      return assembly.fits(to, relation.to, relation.category) && !this.#reports.has(to)
        ? NOTHING
        : { ...NOTHING, misses: 2 };
    };
    const byPattern = pairsByPattern(examples, this.#names, count, mostlyHolds);
    // If the device has a status for this role, that must not have ignored the address.
    const isHeard = ({ from, to }: Pair): boolean => {
      const status = assembly.drafts.ownerOf(from)?.parts.get(slotOf(roleOf(relation.to), true)!);
      const [sent, answers] = [this.#traffic.get(to), status && this.#traffic.get(status)];
      const { hits, misses } =
        sent?.bits === 8 && answers && status !== to ? SAME_BYTE.count(sent, answers) : NOTHING;
      return hits >= misses;
    };
    for (const pair of byPattern) {
      const open =
        starts.has(pair.from) || (relation.category === 'climate' && !this.#traffic.has(pair.from));
      if (open && isHeard(pair) && assembly.add(pair)) this.#learn(pair);
    }
    for (const pair of examples) {
      const owner = assembly.drafts.ownerOf(pair.from);
      if (
        !owner ||
        owner.parts.has(relation.to) ||
        !isHeard(pair) ||
        !assembly.add(pair) ||
        this.#haveOneStem(pair)
      )
        continue;
      assembly.doubt(pair, `only its name and its values say that ${pair.to.entry.address} belongs to it`);
    }
  }

  /** The one address among `starts` whose name is most like that of `point`, and has no word for another device. */
  #namesake(point: Point, starts: ReadonlySet<Point>, { category }: Relation): Point | undefined {
    const { wordsOf } = this.#names;
    const lists = point.words
      .map(({ text }) => this.#names.withRarest([text]))
      .sort((a, b) => a.length - b.length);
    const candidates = new Set(lists.slice(0, 4).flatMap((list) => list.slice(0, MOST_COMPARED)));
    const [best, second] = [...candidates]
      .filter((other) => other !== point && starts.has(other))
      .map((other) => ({ other, pattern: patternBetween(other, point, wordsOf) }))
      .map((found) => ({ ...found, score: found.pattern.shared * 100 - found.pattern.from.length }))
      .sort((a, b) => b.score - a.score);
    if (!best || best.score === second?.score) return undefined;
    const lacking = wordsIn(best.other, best.pattern.from).filter(
      (word) => !isFunctionWord(word) && !this.#roleWords.has(word.text),
    );
    // Nothing follows a temperature, so its role words are not learnt yet.
    const allowed = category === 'climate' ? lacking.every(isUnknown) : lacking.length === 0;
    return allowed ? best.other : undefined;
  }

  /** Takes the learnt role words out of the names of a device's addresses. */
  markRoleWords(points: readonly Point[]): void {
    for (const point of points) {
      const everywhere = (text: string): boolean =>
        points.every(({ words }) => words.some((word) => word.text === text));
      const found = point.words.filter(
        ({ text, means }) => this.#roleWords.has(text) && (means.length === 0 || !everywhere(text)),
      );
      point.roleWords = [...point.roleWords, ...found];
    }
  }
}

/** Makes drafts of the addresses that follow each other on the bus, or adds to the drafts that have some of them. */
export function planTraffic(points: readonly Point[], traffic: Traffic, drafts: Drafts, once: boolean): void {
  const planner = new TrafficPlanner(points, traffic, drafts, once);
  for (const seen of planner.plan().drafts.all) {
    const parts = [...seen.parts];
    const [known, another] = new Set(parts.flatMap(([, point]) => drafts.ownerOf(point) ?? []));
    const agrees = (draft: Draft): boolean =>
      familyOf(draft.category) === familyOf(seen.category) &&
      parts.every(([slot, point]) =>
        [...draft.parts].every(([its, other]) => (other === point) === isSameSlot(its, slot)),
      );
    // The project says more than the traffic, which only fills its gaps.
    if (another || (known && (seen.doubts.size > 0 || !agrees(known)))) continue;
    const named = parts
      .map(([, { reading }]) => reading?.category)
      .find((category) => category && familyOf(category) === 'light');
    const draft =
      known ??
      drafts.start(seen.category === 'other' ? (named ?? 'other') : seen.category, 'traffic', 'traffic');
    if (draft.category === 'other' && seen.category !== 'other') draft.category = seen.category;
    planner.markRoleWords([...seen.parts.values()]);
    for (const [slot, point] of parts) {
      if (point.dpt === null) [point.bits, point.sizedBy] = [bitsOf(roleOf(slot)), 'traffic'];
      if (draft.label === undefined || point.objects.length > 0)
        drafts.put(draft, point.reading?.slot === 'stop' && slot === 'step' ? 'stop' : slot, point);
    }
    for (const reason of seen.reasons) draft.reasons.add(reason);
    for (const doubt of seen.doubts) draft.doubts.add(doubt);
  }
}
