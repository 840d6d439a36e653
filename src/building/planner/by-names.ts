import { addTo } from '../../common/lists';
import { type Draft, type Drafts, familyOf } from './drafts';
import { ANCHORS, areCompatible, completes, firstOf, scopeOf, specific } from './matching';
import type { Word } from './lexicon';
import { type Point, says, stemOf, textOf } from './points';
import { type Role, roleOf, type Slot, slotOf } from './roles';
import { groupBy, remembering } from './text';

const REASON = 'names and types';
const NAMESAKES = 'several addresses have this name';
const CHANNELS = ['red', 'green', 'blue', 'white'] as const;
/** Two things are compared pair by pair only among so many with one name. */
const MOST_NAMESAKES = 64;

const slotAt = (point: Point): Slot => point.reading!.slot;
/** The same last number under another middle group, or the same two numbers under another main group. */
function inParallel({ number: a }: Point, { number: b }: Point): boolean {
  return (a & 0xf8ff) === (b & 0xf8ff) || (a & 0x7ff) === (b & 0x7ff);
}

/** How well an address is named for its slot, where several could have it. */
function rank(point: Point): number {
  const { concepts, dpt } = point;
  const slot = slotAt(point);
  if (slot === 'setpoint') return Number(concepts.has('command')) + Number(says(point, 'base'));
  if (slot === 'mode status') return Number(concepts.has('mode')) + Number(dpt !== null);
  return (
    Number(dpt !== null) +
    (slot === 'valve status' ? Number(!dpt?.startsWith('1')) + Number(concepts.has('status')) / 2 : 0)
  );
}

/** What an address is compared by: the words of its ranges, those of its name, and those without "light" and the like. */
interface Keys {
  readonly scope: string;
  readonly name: string;
  readonly loose: string;
}

class NamePlanner {
  readonly #drafts: Drafts;

  constructor(drafts: Drafts) {
    this.#drafts = drafts;
  }

  plan(points: readonly Point[]): void {
    const free = points.filter((point) => point.reading && this.#drafts.isFree(point));
    const keysOf = remembering((point: Point): Keys => {
      const category = this.#drafts.ownerOf(point)?.category ?? point.reading!.category;
      const stem = stemOf(point, category);
      const loose = textOf(specific(stem));
      return { scope: textOf(scopeOf(point)), name: category === 'climate' ? loose : textOf(stem), loose };
    });
    const exact = (point: Point): string =>
      `${point.reading!.category}|${keysOf(point).scope}|${keysOf(point).name}`;
    for (const namesakes of groupBy(free, exact).values()) this.#split(namesakes);

    // From the strictest likeness to the loosest. An empty name matches only within its ranges.
    for (const stem of ['name', 'loose'] as const) {
      this.#join((point) => `${keysOf(point).scope}|${keysOf(point)[stem]}`);
      this.#join((point) => keysOf(point)[stem]);
    }
    this.#joinColours(free);
  }

  /** Makes drafts of addresses that have one name. That is one thing, unless its slots repeat. */
  #split(points: readonly Point[]): void {
    const slots = groupBy(points, slotAt);
    const anchor = ANCHORS.find((slot) => slots.has(slot));
    const anchors = slots.get(anchor!) ?? points.slice(0, 1);
    const twins =
      anchors.length === 2 &&
      anchor === 'on' &&
      !slots.has('on status') &&
      areTwins(anchors[0]!, anchors[1]!);
    const columns = groupBy(points, ({ number }) => number & 0xff);
    const inColumns =
      columns.size < points.length &&
      [...columns.values()].every((column) => groupBy(column, slotAt).size === column.length);
    if (twins || (anchors.length === 1 && (slots.size === points.length || !inColumns))) {
      this.#draft(points);
      return;
    }
    if (inColumns) {
      for (const column of columns.values()) {
        const draft = this.#draft(column);
        if (column.length > 1) draft.reasons.add('the same last number');
        else if (slots.get(slotAt(column[0]!))!.length > 1 && slotAt(column[0]!) === anchor)
          draft.doubts.add(NAMESAKES);
      }
      return;
    }
    const runs: Point[][] = [];
    for (const point of points) {
      const run = runs.at(-1);
      const goesOn =
        run &&
        point.number - run.at(-1)!.number <= 3 &&
        !run.some((other) => slotAt(other) === slotAt(point));
      if (goesOn) run.push(point);
      else runs.push([point]);
    }
    const regular = new Set(runs.map((run) => slotAt(run[0]!))).size === 1;
    for (const run of runs) {
      const draft = this.#draft(run);
      if (run.length > 1) draft.reasons.add('consecutive addresses');
      if (!regular || run.length === 1) draft.doubts.add(NAMESAKES);
    }
  }

  #draft(points: readonly Point[]): Draft {
    const draft = this.#drafts.start(points[0]!.reading!.category, 'names', REASON);
    const slots = groupBy(points, slotAt);
    for (const [slot, rivals] of slots) {
      const [first, second] = rivals.toSorted((a, b) => rank(b) - rank(a)) as [Point, Point?];
      const status = slotOf(roleOf(slot), true);
      if (
        second &&
        status &&
        status !== slot &&
        !slots.has(status) &&
        rivals.length === 2 &&
        slot !== 'setpoint'
      ) {
        // A status is more often named by an added word than a command is.
        const [command, report] = rivals.toSorted((a, b) => a.roleWords.length - b.roleWords.length) as [
          Point,
          Point,
        ];
        this.#drafts.put(draft, slot, command);
        this.#drafts.put(draft, status, report);
        draft.doubts.add(
          `the command ${command.entry.address} and its status ${report.entry.address} may be swapped`,
        );
        continue;
      }
      this.#drafts.put(draft, slot, first);
      if (second && rank(second) === rank(first) && slot !== 'valve status') {
        draft.doubts.add(`${second.entry.address} fits as well as ${first.entry.address}`);
      }
    }
    return draft;
  }

  /** Joins drafts that have a key in common and complete each other. An empty key joins nothing. */
  #join(keyOf: (point: Point) => string): void {
    const groups = new Map<string, Draft[]>();
    for (const draft of this.#drafts.all) {
      const keys = new Set<string>();
      for (const point of draft.parts.values()) keys.add(keyOf(point));
      for (const key of keys) if (key !== '') addTo(groups, `${familyOf(draft.category)}|${key}`, draft);
    }
    for (const group of groups.values()) {
      const parts =
        group.length > MOST_NAMESAKES
          ? groupBy(group, (draft) => firstOf(draft).number & 0xff).values()
          : [group];
      for (const part of parts)
        if (part.length > 1 && part.length <= MOST_NAMESAKES) this.#joinAmong(part, part === group);
    }
  }

  #joinAmong(group: readonly Draft[], whole: boolean): void {
    for (const draft of group.toReversed()) {
      if (!this.#drafts.all.has(draft) || (draft.source !== 'names' && draft.category !== 'climate'))
        continue;
      const others = group.filter(
        (other) => other !== draft && this.#drafts.all.has(other) && areCompatible(other, draft),
      );
      const fitting = others.filter((other) => completes(other, draft));
      // If several drafts of this name compete, the layout decides.
      const alone =
        whole &&
        fitting.length === others.length &&
        fitting.every((a) => fitting.every((b) => a === b || completes(a, b)));
      const beside = fitting.filter((other) => inParallel(firstOf(other), firstOf(draft)));
      const sameMain = beside.filter((other) => firstOf(other).number >> 11 === firstOf(draft).number >> 11);
      const near = sameMain.length > 0 ? sameMain : beside;
      const unrivalled = near.every((a) => near.every((b) => a === b || completes(a, b)));
      const into = alone ? fitting[0] : unrivalled ? near[0] : undefined;
      if (!into) continue;
      if (!alone) into.reasons.add('the same last number');
      this.#drafts.merge(into, draft);
    }
  }

  /** Three or four brightnesses whose names differ in a colour are the channels of one light. */
  #joinColours(points: readonly Point[]): void {
    if (!points.some(({ concepts }) => concepts.has('green'))) return;
    const colourOf = (word: Word): Role | undefined => CHANNELS.find((colour) => word.means.includes(colour));
    const named = [...this.#drafts.all]
      .filter(({ source, category }) => source === 'names' && category === 'light')
      .map((draft) => {
        const point = firstOf(draft);
        const stem = specific(stemOf(point, 'light'));
        const colour = stem.map(colourOf).findLast(Boolean);
        return {
          draft,
          colour,
          key: `${textOf(scopeOf(point))}|${textOf(stem.filter((word) => !colourOf(word)))}`,
        };
      });
    for (const group of groupBy(named, ({ key }) => key).values()) {
      const channels = group.filter(
        ({ draft, colour }) => colour && draft.parts.has('brightness') && !draft.parts.has('on'),
      );
      const colours = new Set(channels.map(({ colour }) => colour));
      const lamps = group.filter(({ colour }) => !colour);
      if (
        colours.size < channels.length ||
        !CHANNELS.slice(0, 3).every((colour) => colours.has(colour)) ||
        lamps.length > 1
      )
        continue;
      const light = lamps[0]?.draft ?? this.#drafts.start('light', 'names', REASON);
      for (const { draft, colour } of channels) {
        this.#drafts.drop(draft);
        const status = draft.parts.get('brightness status');
        this.#drafts.put(light, colour!, draft.parts.get('brightness')!);
        if (status) this.#drafts.put(light, `${colour!} status`, status);
        for (const doubt of draft.doubts) light.doubts.add(doubt);
      }
    }
  }
}

/** Two switches of one name are a command and its status if a word or a range that we do not know sets them apart. */
function areTwins(a: Point, b: Point): boolean {
  return textOf(a.roleWords) !== textOf(b.roleWords);
}

/** Makes drafts of the addresses that no stronger source has placed, and completes the drafts of those sources. */
export function planNames(points: readonly Point[], drafts: Drafts): void {
  new NamePlanner(drafts).plan(points);
}
