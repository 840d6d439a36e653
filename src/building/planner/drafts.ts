import type { Point } from './points';
import { isStatus, type Role, type Slot, type Category } from './roles';

/** What a draft was made from, the most reliable first. */
export type Source = 'semantics' | 'function' | 'channel' | 'traffic' | 'names';

/** A device while it is being planned. */
export interface Draft {
  category: Category;
  readonly source: Source;
  readonly parts: Map<Slot, Point>;
  /** Central addresses that it listens to. */
  readonly central: Map<Role, Point[]>;
  /** The evidence for it. These and the doubts become its `why`. */
  readonly reasons: Set<string>;
  /** What is only guessed. Any doubt makes the device doubtful. */
  readonly doubts: Set<string>;
  /** As an ETS function gives them. */
  name?: string;
  room?: readonly string[];
  /** What its actuator calls it, for when its addresses have no name. */
  label?: string;
}

/** Switches, lights and fans may be merged: they differ only in the addresses that they end up with. */
export const familyOf = (category: Category): Category =>
  category === 'cover' || category === 'climate' ? category : 'light';

export const commandsOf = ({ parts }: Draft): Point[] =>
  [...parts].filter(([slot]) => !isStatus(slot)).map(([, point]) => point);

export const hasStatus = ({ parts }: Draft): boolean => [...parts.keys()].some(isStatus);

/** All drafts of a plan. An address is a part of one draft at most. */
export class Drafts {
  readonly all = new Set<Draft>();
  /** Addresses that several things obey. They are never a part. */
  readonly central = new Set<Point>();
  /** Addresses that are linked to a lock, a scene or the like of an output. They are never a part. */
  readonly auxiliary = new Set<Point>();
  readonly #owners = new Map<Point, Draft>();

  start(category: Category, source: Source, reason: string): Draft {
    const draft = {
      category,
      source,
      parts: new Map(),
      central: new Map(),
      reasons: new Set([reason]),
      doubts: new Set<string>(),
    };
    this.all.add(draft);
    return draft;
  }

  ownerOf(point: Point): Draft | undefined {
    return this.#owners.get(point);
  }

  isFree(point: Point): boolean {
    return !this.#owners.has(point) && !this.central.has(point) && !this.auxiliary.has(point);
  }

  /** Does nothing if the slot or the address is taken. */
  put(draft: Draft, slot: Slot, point: Point): boolean {
    if (draft.parts.has(slot) || !this.isFree(point)) return false;
    draft.parts.set(slot, point);
    this.#owners.set(point, draft);
    return true;
  }

  /** Moves the parts of `from` into the free slots of `into`. */
  merge(into: Draft, from: Draft): void {
    this.drop(from);
    for (const [slot, point] of from.parts) this.put(into, slot, point);
    for (const [role, points] of from.central) if (!into.central.has(role)) into.central.set(role, points);
    for (const reason of from.reasons) into.reasons.add(reason);
    for (const doubt of from.doubts) into.doubts.add(doubt);
    if (into.category === 'other') into.category = from.category;
  }

  /** Frees its addresses. */
  drop(draft: Draft): void {
    this.all.delete(draft);
    for (const point of draft.parts.values()) this.#owners.delete(point);
  }
}
