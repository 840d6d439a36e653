import { Lane, type Linked } from '../../common/lane';

export interface Message {
  readonly topic: string;
  readonly payload: string;
  readonly retain: boolean;
}

/** One connection to the broker, as far as publishing goes. */
export interface Outlet {
  /** How many messages may be unacknowledged. */
  readonly window: number;
  publish(message: Message, done: (taken: boolean) => void): void;
}

/** What publishes states and events needs of the outbox. */
export type Publisher = Pick<Outbox, 'keep' | 'tell'>;

interface Queued extends Message {
  readonly done?: ((taken: boolean) => void) | undefined;
}

interface Waiting extends Queued, Linked<Waiting> {}

/** How many messages may wait for a slow broker. Past it, only the last state of each topic is kept. */
export const MOST_WAITING = 10_000;

/** Holds the present state of every retained topic, and hands messages to the broker no faster than it takes them. */
export class Outbox {
  published = 0;
  dropped = 0;
  readonly #state = new Map<string, string>();
  /** What has happened since the broker was connected, in order. */
  #queue = new Lane<Waiting>();
  /** Topics whose state is due once the queue is empty. One that has no state is cleared. */
  readonly #due = new Set<string>();
  #outlet: Outlet | undefined;
  #inFlight = 0;
  #pumping = false;
  #muted: 'states' | 'all' | undefined;
  #whenCaughtUp: (() => void) | undefined;

  get waiting(): number {
    return this.#queue.size + this.#due.size + this.#inFlight;
  }

  /** The topics that have a state, oldest first. */
  get topics(): string[] {
    return [...this.#state.keys()];
  }

  /** Sets the retained state of a topic, and publishes it if it is new. */
  keep(topic: string, payload: string): void {
    if (this.#state.get(topic) === payload) return;
    this.#state.set(topic, payload);
    if (!this.#outlet || this.#muted) return;
    if (!this.#append({ topic, payload, retain: true })) this.#due.add(topic);
  }

  /** Drops the state of a topic, so that a refresh clears it. */
  forget(topic: string): void {
    this.#state.delete(topic);
  }

  /** Publishes what is true only now. It is not retained, and does not wait for a broker that is away. */
  tell(topic: string, payload: string): void {
    if (this.#muted !== 'all') this.answer(topic, payload);
  }

  /** The same for the result of a command, which is owed even while the outbox is muted. */
  answer(topic: string, payload: string): void {
    if (!this.#outlet || !this.#append({ topic, payload, retain: false })) this.dropped++;
  }

  /** Publishes a message at the end of the queue, however long that is, and tells whether the broker took it. */
  deliver(message: Message, done?: (taken: boolean) => void): void {
    this.#queue.append({ ...message, done, previous: undefined, next: undefined });
    this.#pump();
  }

  /** Publishes the state of these topics again, and clears those that have none. */
  refresh(topics: Iterable<string>): void {
    if (!this.#outlet || this.#muted) return;
    for (const topic of topics) this.#due.add(topic);
    this.#pump();
  }

  /** Calls off a refresh, so that only the queue is left to publish. */
  skipRefresh(): void {
    this.#whenCaughtUp = undefined;
    this.#due.clear();
  }

  /** States are only kept while another bridge may be in charge. Once that is certain, events are left to it too. */
  mute(muted: 'states' | 'all' | undefined): void {
    this.#muted = muted;
    if (muted) this.skipRefresh();
  }

  /** Calls back when the refresh is over, unless the broker is lost first. It replaces an earlier callback. */
  whenCaughtUp(callback: () => void): void {
    this.#whenCaughtUp = callback;
    this.#pump();
  }

  /** Starts to publish there, or stops. Either way, the backlog is given up. */
  use(outlet: Outlet | undefined): void {
    for (let each = this.#queue.first; each; each = each.next) if (!each.retain) this.dropped++;
    this.#queue = new Lane();
    this.#due.clear();
    this.#inFlight = 0;
    this.#whenCaughtUp = undefined;
    this.#outlet = outlet;
  }

  #append(message: Message): boolean {
    if (this.#queue.size >= MOST_WAITING) return false;
    if (message.retain) this.#due.delete(message.topic);
    this.#queue.append({ ...message, previous: undefined, next: undefined });
    this.#pump();
    return true;
  }

  #next(): Queued | undefined {
    const { first } = this.#queue;
    if (first) {
      this.#queue.remove(first);
      return first;
    }
    const [topic] = this.#due;
    if (topic === undefined) return undefined;
    this.#due.delete(topic);
    return { topic, payload: this.#state.get(topic) ?? '', retain: true };
  }

  #pump(): void {
    const outlet = this.#outlet;
    // A dying connection fails each message at once. Without this guard, each failure would add to the call stack.
    if (!outlet || this.#pumping) return;
    this.#pumping = true;
    try {
      this.#fillWindow(outlet);
    } finally {
      this.#pumping = false;
    }
    const callback = this.#whenCaughtUp;
    if (!callback || this.#due.size > 0) return;
    this.#whenCaughtUp = undefined;
    callback();
  }

  #fillWindow(outlet: Outlet): void {
    while (this.#inFlight < outlet.window) {
      const message = this.#next();
      if (!message) break;
      this.#inFlight++;
      outlet.publish(message, (taken) => {
        if (this.#outlet !== outlet) return;
        this.#inFlight--;
        if (taken) this.published++;
        else this.dropped++;
        message.done?.(taken);
        this.#pump();
      });
    }
  }
}
