import { Deadline } from '../common/deadline';
import type { LData } from '../frames/cemi';
import type { Sender, Verdict } from '../server/contracts';
import { Queue } from '../server/queue';
import { LONGEST_WAIT, MAX_WAITING } from './limits';

/** A client's frame on its way to the bus. */
export interface ClientFrame {
  readonly frame: LData;
  readonly sender: Sender;
  readonly settle: (verdict: Verdict) => void;
}

interface ClientQueue {
  readonly frames: Queue<ClientFrame>;
  /** When its first frame has waited too long, by `performance.now()`. */
  due: number;
}

/** Stands for all senders whose tunnel has ended. */
const DEPARTED = {};

const destinationOf = ({ frame }: ClientFrame): number => frame.destination * 2 + Number(frame.group);

/** What waits for the bus: a queue for each sender, and the queues take turns. */
export class FairQueue {
  size = 0;
  /** Only queues that hold something, in the order of their turns. That is also the order in which they fall due. */
  readonly #queues = new Map<object, ClientQueue>();
  /** How many frames of departed senders wait for each destination. */
  readonly #departedTo = new Map<number, number>();
  readonly #timer = new Deadline();
  readonly #expired: (item: ClientFrame) => void;

  constructor(expired: (item: ClientFrame) => void) {
    this.#expired = expired;
  }

  lengthOf(sender: Sender): number {
    return this.#queues.get(sender)?.frames.size ?? 0;
  }

  /** False when its sender's queue is full. */
  add(item: ClientFrame): boolean {
    return this.#append(item.sender, item);
  }

  /** The frame whose turn it is, and the milliseconds that it has left. */
  take(): { item: ClientFrame; left: number } | undefined {
    for (const [owner, { frames, due }] of this.#queues) {
      // A client that has reconnected must not overtake its own older value for the same address.
      if (owner !== DEPARTED && this.#departedTo.has(destinationOf(frames.first!))) continue;
      return { item: this.#shift(owner), left: due - performance.now() };
    }
    return undefined;
  }

  /**
   * A sender's tunnel has ended. What it left was acknowledged, so it is still sent, in a queue that departed senders
   * share: reconnecting earns no extra turns. Gives the frames that this queue has no room for.
   */
  depart(sender: Sender): ClientFrame[] {
    const frames = this.#queues.get(sender)?.frames.drain() ?? [];
    this.#queues.delete(sender);
    this.size -= frames.length;
    const refused = frames.filter((item) => !this.#append(DEPARTED, item));
    this.#watch();
    return refused;
  }

  /** Empties every queue, and gives what they held. */
  drain(): ClientFrame[] {
    const frames = [...this.#queues.values()].flatMap((queue) => queue.frames.drain());
    this.#queues.clear();
    this.#departedTo.clear();
    this.#timer.cancel();
    this.size = 0;
    return frames;
  }

  #append(owner: object, item: ClientFrame): boolean {
    let queue = this.#queues.get(owner);
    if (!queue) {
      queue = { frames: new Queue(MAX_WAITING), due: performance.now() + LONGEST_WAIT };
      this.#queues.set(owner, queue);
      if (this.#queues.size === 1) this.#watch();
    }
    if (!queue.frames.push(item)) return false;
    this.size++;
    if (owner === DEPARTED) this.#count(item, 1);
    return true;
  }

  /** Takes the first frame of a queue, which goes to the back. */
  #shift(owner: object): ClientFrame {
    const queue = this.#queues.get(owner)!;
    const item = queue.frames.shift()!;
    this.size--;
    if (owner === DEPARTED) this.#count(item, -1);
    this.#queues.delete(owner);
    queue.due = performance.now() + LONGEST_WAIT;
    if (queue.frames.size > 0) this.#queues.set(owner, queue);
    this.#watch();
    return item;
  }

  #count(item: ClientFrame, change: number): void {
    const destination = destinationOf(item);
    const count = (this.#departedTo.get(destination) ?? 0) + change;
    if (count > 0) this.#departedTo.set(destination, count);
    else this.#departedTo.delete(destination);
  }

  #watch(): void {
    const [first] = this.#queues;
    if (!first) return this.#timer.suspend();
    const [owner, { due }] = first;
    this.#timer.start(Math.max(0, due - performance.now()), () => this.#expired(this.#shift(owner)));
  }
}
