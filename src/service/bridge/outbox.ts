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

interface News extends Message {
  readonly done?: (taken: boolean) => void;
}

interface Waiting extends News, Linked<Waiting> {}

/** How many messages may wait for a slow broker. Past it, only the last state of each topic is kept. */
export const MOST_WAITING = 10_000;

/** Holds the present state of every retained topic, and hands messages to the broker no faster than it takes them. */
export class Outbox {
  published = 0;
  dropped = 0;
  readonly #state = new Map<string, string>();
  /** What has happened since the broker was connected, in order. */
  #news = new Lane<Waiting>();
  /** Topics whose state is due once there is no news. One that has no state is cleared. */
  readonly #due = new Set<string>();
  #outlet: Outlet | undefined;
  #inFlight = 0;
  #pumping = false;
  #whenCaughtUp: (() => void) | undefined;

  get waiting(): number {
    return this.#news.size + this.#due.size + this.#inFlight;
  }

  /** The topics that have a state, oldest first. */
  get topics(): string[] {
    return [...this.#state.keys()];
  }

  /** Sets the retained state of a topic, and publishes it if it is new. */
  keep(topic: string, payload: string): void {
    if (this.#state.get(topic) === payload) return;
    this.#state.set(topic, payload);
    if (!this.#outlet) return;
    if (!this.#append({ topic, payload, retain: true })) this.#due.add(topic);
  }

  /** Publishes what is true only now. It is not retained, and does not wait for a broker that is away. */
  tell(topic: string, payload: string): void {
    if (!this.#outlet || !this.#append({ topic, payload, retain: false })) this.dropped++;
  }

  /** Publishes a message behind the news, however much of that waits, and tells whether the broker took it. */
  deliver(message: Message, done: (taken: boolean) => void): void {
    this.#news.append({ ...message, done, previous: undefined, next: undefined });
    this.#pump();
  }

  /** Publishes the state of these topics again, and clears those that have none. */
  refresh(topics: Iterable<string>): void {
    if (!this.#outlet) return;
    for (const topic of topics) this.#due.add(topic);
    this.#pump();
  }

  /** Gives up the states that are due, and the wait for them, so that only the news is left to publish. */
  skipRefresh(): void {
    this.#whenCaughtUp = undefined;
    this.#due.clear();
  }

  /** Calls back once nothing is due, in place of an earlier callback. It does not if the broker is lost before. */
  whenCaughtUp(callback: () => void): void {
    this.#whenCaughtUp = callback;
    this.#pump();
  }

  /** Starts to publish there, or stops. Either way, the backlog is given up. */
  use(outlet: Outlet | undefined): void {
    for (let each = this.#news.first; each; each = each.next) if (!each.retain) this.dropped++;
    this.#news = new Lane();
    this.#due.clear();
    this.#inFlight = 0;
    this.#whenCaughtUp = undefined;
    this.#outlet = outlet;
  }

  #append(message: Message): boolean {
    if (this.#news.size >= MOST_WAITING) return false;
    if (message.retain) this.#due.delete(message.topic);
    this.#news.append({ ...message, previous: undefined, next: undefined });
    this.#pump();
    return true;
  }

  #next(): News | undefined {
    const { first } = this.#news;
    if (first) {
      this.#news.remove(first);
      return first;
    }
    const [topic] = this.#due;
    if (topic === undefined) return undefined;
    this.#due.delete(topic);
    return { topic, payload: this.#state.get(topic) ?? '', retain: true };
  }

  #pump(): void {
    const outlet = this.#outlet;
    // A dying connection fails each message at once. Going on from there would take the stack as deep as the backlog.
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
