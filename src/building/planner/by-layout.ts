import { editDistance } from '../../common/near';
import type { Draft, Drafts } from './drafts';
import { anchorOf, areCompatible, completes, neighbourNumbers, specific } from './matching';
import type { Word } from './lexicon';
import { type Point, stemOf, textOf } from './points';
import type { Slot } from './roles';
import { isNumber } from './text';

const MOST_OFFSETS = 8;

type Likeness = 'misspelt' | 'part' | 'unnamed';

const hasMainCommand = ({ parts, category }: Draft): boolean =>
  parts.has('on') || parts.has('updown') || (category === 'climate' && parts.size > 1);

/** How two stems resemble each other: by a typing error, by one being short for the other, or by the second being empty. */
function likenessOf(first: readonly Word[], second: readonly Word[]): Likeness | undefined {
  const [a, b] = [specific(first), specific(second)];
  if (b.length === 0) return 'unnamed';
  const marks = (words: readonly Word[]): string =>
    textOf(words.filter(({ text }) => isNumber(text) || text.length <= 2));
  const [x, y] = [a, b].map((words) => words.map(({ text }) => text).join('')) as [string, string];
  if (marks(a) === marks(b) && Number.isFinite(editDistance(x, y, x.length > 12 ? 2 : x.length > 4 ? 1 : 0)))
    return 'misspelt';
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
  readonly #usualOffsets = new Map<Slot, { offset: number; times: number; share: number }[]>();

  constructor(drafts: Drafts) {
    this.#drafts = drafts;
    const counts = new Map<Slot, Map<number, number>>();
    for (const draft of drafts.all) {
      const anchor = hasMainCommand(draft) ? anchorOf(draft) : undefined;
      if (!anchor) continue;
      this.#byAnchor.set(anchor.number, draft);
      for (const [slot, { number }] of draft.parts) {
        const offsets = counts.get(slot) ?? new Map<number, number>();
        counts.set(slot, offsets.set(number - anchor.number, (offsets.get(number - anchor.number) ?? 0) + 1));
      }
    }
    for (const [slot, offsets] of counts) {
      const total = [...offsets.values()].reduce((sum, times) => sum + times);
      const usual = [...offsets].flatMap(([offset, times]) =>
        times > 1 && offset !== 0 ? { offset, times, share: times / total } : [],
      );
      this.#usualOffsets.set(slot, usual.sort((a, b) => b.times - a.times).slice(0, MOST_OFFSETS));
    }
  }

  /** Joins a draft without a main command, whose name may be misspelt, to the device beside which it lies. */
  place(rest: Draft): void {
    const [slot, point] = [...rest.parts][0]!;
    const usual = this.#usualAnchors(slot, point);
    // In a run, a device's first address comes before its others.
    const near = neighbourNumbers(point.number).filter(
      (number) => number < point.number || (number - point.number) % 256 === 0,
    );
    const found = [...new Set([...usual, ...near])].flatMap((number) => {
      const draft = this.#byAnchor.get(number);
      if (!draft || !areCompatible(draft, rest) || !completes(draft, rest)) return [];
      const likeness = likenessOf(stemOf(anchorOf(draft)!, draft.category), stemOf(point, draft.category));
      const isUsual = usual.includes(number);
      return likeness && (likeness !== 'unnamed' || isUsual || number === point.number - 1)
        ? [{ draft, likeness, isUsual }]
        : [];
    });
    const choices = [
      found.filter(({ likeness }) => likeness === 'misspelt'),
      found.filter(({ isUsual }) => isUsual),
      found,
    ];
    const [only, rival] = choices.find(({ length }) => length > 0) ?? [];
    // A guessed colour would make the whole light doubtful, so it is left out.
    if (!only || rival || (only.likeness !== 'misspelt' && /^(colour|rgb|xy)/.test(slot))) return;
    only.draft.reasons.add('layout');
    if (only.likeness !== 'misspelt' || !only.isUsual)
      only.draft.doubts.add(`${point.entry.address} is paired by its place, and its name differs`);
    this.#drafts.merge(only.draft, rest);
  }

  /** Adds a doubt where the names and the usual layout disagree, as after a name was copied and not changed. */
  check(draft: Draft, points: ReadonlyMap<number, Point>): void {
    const anchor = anchorOf(draft);
    if (!anchor) return;
    for (const [slot, point] of draft.parts) {
      const [usual] = this.#usualOffsets.get(slot) ?? [];
      if (!usual || usual.times < 4 || usual.share < 0.6) continue;
      const there = points.get(anchor.number + usual.offset);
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

  /** Whether the address belongs to another device by its name. Then the two are only in an unusual order. */
  #hasNamesake(point: Point): boolean {
    const owner = this.#drafts.ownerOf(point);
    return owner !== undefined && hasMainCommand(owner);
  }

  #usualAnchors(slot: Slot, { number }: Point): number[] {
    return (this.#usualOffsets.get(slot) ?? []).map(({ offset }) => number - offset);
  }
}

/** Completes and checks the drafts that were made from names, by the numbers of their addresses. */
export function planLayout(points: readonly Point[], drafts: Drafts): void {
  const layout = new Layout(drafts);
  const byNumber = new Map(points.map((point) => [point.number, point]));
  for (const draft of drafts.all) if (draft.source === 'names' && !hasMainCommand(draft)) layout.place(draft);
  for (const draft of drafts.all)
    if (draft.source === 'names' && hasMainCommand(draft)) layout.check(draft, byNumber);
}
