import { editDistance } from '../../common/near';
import type { Draft, Drafts } from './drafts';
import { anchorOf, areAkin, completes, specific } from './kinship';
import type { Word } from './lexicon';
import { type Point, stemOf, textOf } from './points';
import type { Slot } from './roles';
import { isNumber } from './text';

/** How far behind its first address a thing has its others. */
const RUN = [1, 2, 3, 4, 5];
const MIDDLE_GROUPS = [1, 2, 3, 4, 5, 6, 7];
const MOST_HABITS = 8;

type Likeness = 'slip' | 'part' | 'unnamed';

const leads = ({ parts, trade }: Draft): boolean =>
  parts.has('on') || parts.has('updown') || (trade === 'climate' && parts.size > 1);

/** How two stems resemble each other: by a slip, by one being short for the other, or by the second being empty. */
function likenessOf(first: readonly Word[], second: readonly Word[]): Likeness | undefined {
  const [a, b] = [specific(first), specific(second)];
  if (b.length === 0) return 'unnamed';
  const marks = (words: readonly Word[]): string =>
    textOf(words.filter(({ text }) => isNumber(text) || text.length <= 2));
  const [x, y] = [a, b].map((words) => words.map(({ text }) => text).join('')) as [string, string];
  if (marks(a) === marks(b) && Number.isFinite(editDistance(x, y, x.length > 12 ? 2 : x.length > 4 ? 1 : 0)))
    return 'slip';
  const [short, long] = a.length <= b.length ? [a, b] : [b, a];
  const begins = (word: Word, { text }: Word): boolean =>
    word.text === text || (text.length > 2 && !isNumber(text) && word.text.startsWith(text));
  return short.length > 0 && short.every((start) => long.some((word) => begins(word, start)))
    ? 'part'
    : undefined;
}

/** Where the things of this file have each of their addresses, counted from their first. */
class Layout {
  readonly #drafts: Drafts;
  readonly #byAnchor = new Map<number, Draft>();
  /** For each slot, the distances that are used more than once, the most usual first, with their share. */
  readonly #habits = new Map<Slot, { offset: number; times: number; share: number }[]>();

  constructor(drafts: Drafts) {
    this.#drafts = drafts;
    const counts = new Map<Slot, Map<number, number>>();
    for (const draft of drafts.all) {
      const anchor = leads(draft) ? anchorOf(draft) : undefined;
      if (!anchor) continue;
      this.#byAnchor.set(anchor.number, draft);
      for (const [slot, { number }] of draft.parts) {
        const offsets = counts.get(slot) ?? new Map<number, number>();
        counts.set(slot, offsets.set(number - anchor.number, (offsets.get(number - anchor.number) ?? 0) + 1));
      }
    }
    for (const [slot, offsets] of counts) {
      const total = [...offsets.values()].reduce((sum, times) => sum + times);
      const habits = [...offsets].flatMap(([offset, times]) =>
        times > 1 && offset !== 0 ? { offset, times, share: times / total } : [],
      );
      this.#habits.set(slot, habits.sort((a, b) => b.times - a.times).slice(0, MOST_HABITS));
    }
  }

  /** A status or a dimming address whose name has a slip still lies where the others of its kind do. */
  place(orphan: Draft): void {
    const [slot, point] = [...orphan.parts][0]!;
    const usual = this.#usualAnchors(slot, point);
    const near = [
      ...RUN.map((step) => point.number - step),
      ...MIDDLE_GROUPS.map((middle) => point.number ^ (middle << 8)),
    ];
    const found = [...new Set([...usual, ...near])].flatMap((number) => {
      const draft = this.#byAnchor.get(number);
      if (!draft || !areAkin(draft, orphan) || !completes(draft, orphan)) return [];
      const likeness = likenessOf(stemOf(anchorOf(draft)!, draft.trade), stemOf(point, draft.trade));
      const isUsual = usual.includes(number);
      return likeness && (likeness !== 'unnamed' || isUsual || number === near[0])
        ? [{ draft, likeness, isUsual }]
        : [];
    });
    const choices = [
      found.filter(({ likeness }) => likeness === 'slip'),
      found.filter(({ isUsual }) => isUsual),
      found,
    ];
    const [only, rival] = choices.find(({ length }) => length > 0) ?? [];
    // A guess takes the commands from a device, which a colour is not worth.
    if (!only || rival || (only.likeness !== 'slip' && /^(colour|rgb|xy)/.test(slot))) return;
    only.draft.reasons.add('layout');
    if (only.likeness !== 'slip' || !only.isUsual)
      only.draft.doubts.add(`${point.entry.address} is paired by its place, and its name differs`);
    this.#drafts.merge(only.draft, orphan);
  }

  /** Names get copied and not changed. Where they break the habit of the file, one of the two is wrong. */
  question(draft: Draft, points: ReadonlyMap<number, Point>): void {
    const anchor = anchorOf(draft);
    if (!anchor) return;
    for (const [slot, point] of draft.parts) {
      const [habit] = this.#habits.get(slot) ?? [];
      if (!habit || habit.times < 4 || habit.share < 0.6) continue;
      const there = points.get(anchor.number + habit.offset);
      if (there?.reading?.slot === slot && there !== point && !this.#hasNamesake(there)) {
        draft.doubts.add(`the names say ${point.entry.address}, and the layout says ${there.entry.address}`);
      }
    }
    if (draft.parts.size > 1 || !draft.parts.has('on')) return;
    const lamp = this.#usualAnchors('on status', anchor)
      .map((number) => this.#byAnchor.get(number))
      .find(
        (other) =>
          other && !other.parts.has('on status') && likenessOf(stemOf(anchorOf(other)!), stemOf(anchor)),
      );
    if (lamp)
      draft.doubts.add(
        `${anchor.entry.address} lies where the status of ${anchorOf(lamp)!.entry.address} would`,
      );
  }

  /** Whether the address is a part of another thing by its name, which then only stands in another order. */
  #hasNamesake(point: Point): boolean {
    const owner = this.#drafts.ownerOf(point);
    return owner !== undefined && leads(owner);
  }

  #usualAnchors(slot: Slot, { number }: Point): number[] {
    return (this.#habits.get(slot) ?? []).map(({ offset }) => number - offset);
  }
}

/** Holds what the names have given against the places of the addresses. */
export function planLayout(points: readonly Point[], drafts: Drafts): void {
  const layout = new Layout(drafts);
  const byNumber = new Map(points.map((point) => [point.number, point]));
  for (const draft of drafts.all) if (draft.signal === 'names' && !leads(draft)) layout.place(draft);
  for (const draft of drafts.all)
    if (draft.signal === 'names' && leads(draft)) layout.question(draft, byNumber);
}
