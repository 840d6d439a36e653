import type { Point } from './points';
import { isStatus, type Role, type Slot, type Trade } from './roles';

/** The signals, the strongest first. */
export type Signal = 'semantics' | 'function' | 'channel' | 'names';

/** A device in the making. */
export interface Draft {
  trade: Trade;
  readonly signal: Signal;
  readonly parts: Map<Slot, Point>;
  /** Central addresses that it listens to. */
  readonly central: Map<Role, Point[]>;
  /** What it rests on. */
  readonly reasons: Set<string>;
  /** What is a guess. */
  readonly doubts: Set<string>;
  /** As an ETS function gives them. */
  name?: string;
  room?: readonly string[];
  /** What its actuator calls it, for when its addresses have no name. */
  label?: string;
}

/** Switches and lights are one family: which of them a draft is shows only when it is whole. */
export const familyOf = (trade: Trade): Trade => (trade === 'cover' || trade === 'climate' ? trade : 'light');

export const commandsOf = ({ parts }: Draft): Point[] =>
  [...parts].filter(([slot]) => !isStatus(slot)).map(([, point]) => point);

/** All drafts of a plan. An address is a part of one draft at most. */
export class Drafts {
  readonly all = new Set<Draft>();
  /** Addresses that several things obey. They are never a part. */
  readonly central = new Set<Point>();
  /** Addresses whose object has shown them to be no part, whatever their names say. */
  readonly aside = new Set<Point>();
  readonly #owners = new Map<Point, Draft>();

  start(trade: Trade, signal: Signal, reason: string): Draft {
    const draft = {
      trade,
      signal,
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
    return !this.#owners.has(point) && !this.central.has(point) && !this.aside.has(point);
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
    if (into.trade === 'other') into.trade = from.trade;
  }

  /** Frees its addresses. */
  drop(draft: Draft): void {
    this.all.delete(draft);
    for (const point of draft.parts.values()) this.#owners.delete(point);
  }
}
