import { Deadline } from '../common/deadline';
import type { LData } from '../frames/cemi';
import type { Sender, Verdict } from '../server/contracts';
import { Queue } from '../server/queue';
import { LONGEST_WAIT, MAX_WAITING } from './limits';

/** A client's frame on its way to the bus. */
export interface Parcel {
  readonly frame: LData;
  readonly sender: Sender;
  readonly settle: (verdict: Verdict) => void;
}

interface Line {
  readonly parcels: Queue<Parcel>;
  /** When its first parcel has waited too long, by `performance.now()`. */
  due: number;
}

/** Stands for all senders whose tunnel has ended. */
const DEPARTED = {};

const destinationOf = ({ frame }: Parcel): number => frame.destination * 2 + Number(frame.group);

/** What waits for the bus: a line for each sender, and the lines take turns. */
export class Turns {
  size = 0;
  /** Only lines that hold something, in the order of their turns. That is also the order in which they fall due. */
  readonly #lines = new Map<object, Line>();
  /** How many parcels of departed senders wait for each destination. */
  readonly #leftFor = new Map<number, number>();
  readonly #timer = new Deadline();
  readonly #expired: (parcel: Parcel) => void;

  constructor(expired: (parcel: Parcel) => void) {
    this.#expired = expired;
  }

  lengthOf(sender: Sender): number {
    return this.#lines.get(sender)?.parcels.size ?? 0;
  }

  /** False when its sender's line is full. */
  add(parcel: Parcel): boolean {
    return this.#append(parcel.sender, parcel);
  }

  /** The parcel whose turn it is, and the milliseconds that it has left. */
  take(): { parcel: Parcel; left: number } | undefined {
    for (const [owner, { parcels, due }] of this.#lines) {
      // A client that has reconnected must not overtake its own older value for the same address.
      if (owner !== DEPARTED && this.#leftFor.has(destinationOf(parcels.first!))) continue;
      return { parcel: this.#shift(owner), left: due - performance.now() };
    }
    return undefined;
  }

  /**
   * A sender's tunnel has ended. What it left was acknowledged, so it is still sent, in a line that departed senders
   * share: reconnecting earns no extra turns. Gives the parcels that this line has no room for.
   */
  depart(sender: Sender): Parcel[] {
    const parcels = this.#lines.get(sender)?.parcels.drain() ?? [];
    this.#lines.delete(sender);
    this.size -= parcels.length;
    const homeless = parcels.filter((parcel) => !this.#append(DEPARTED, parcel));
    this.#watch();
    return homeless;
  }

  /** Empties every line, and gives what they held. */
  drain(): Parcel[] {
    const parcels = [...this.#lines.values()].flatMap((line) => line.parcels.drain());
    this.#lines.clear();
    this.#leftFor.clear();
    this.#timer.cancel();
    this.size = 0;
    return parcels;
  }

  #append(owner: object, parcel: Parcel): boolean {
    let line = this.#lines.get(owner);
    if (!line) {
      line = { parcels: new Queue(MAX_WAITING), due: performance.now() + LONGEST_WAIT };
      this.#lines.set(owner, line);
      if (this.#lines.size === 1) this.#watch();
    }
    if (!line.parcels.push(parcel)) return false;
    this.size++;
    if (owner === DEPARTED) this.#count(parcel, 1);
    return true;
  }

  /** Takes the first parcel of a line, which goes to the back. */
  #shift(owner: object): Parcel {
    const line = this.#lines.get(owner)!;
    const parcel = line.parcels.shift()!;
    this.size--;
    if (owner === DEPARTED) this.#count(parcel, -1);
    this.#lines.delete(owner);
    line.due = performance.now() + LONGEST_WAIT;
    if (line.parcels.size > 0) this.#lines.set(owner, line);
    this.#watch();
    return parcel;
  }

  #count(parcel: Parcel, change: number): void {
    const destination = destinationOf(parcel);
    const count = (this.#leftFor.get(destination) ?? 0) + change;
    if (count > 0) this.#leftFor.set(destination, count);
    else this.#leftFor.delete(destination);
  }

  #watch(): void {
    const [first] = this.#lines;
    if (!first) return this.#timer.suspend();
    const [owner, { due }] = first;
    this.#timer.start(Math.max(0, due - performance.now()), () => this.#expired(this.#shift(owner)));
  }
}
