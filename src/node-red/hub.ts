import { failureOf, MOST_PENDING, type Failure } from '../building/control';
import type { Logger } from '../common/log';
import { Live } from './live';
import type { Properties, RedNode } from './red';
import { loadSettings } from './settings';

/** A node that uses a config node. */
export interface User {
  /** The building is open, or it could not be opened. */
  opened(result: Live | Failure): void;
}

/** Milliseconds until a file or a network interface that failed is tried again. */
const RETRY_TIME = 30_000;

const loggerOf = (node: RedNode): Logger => ({
  error: (text) => node.error(text),
  warn: (text) => node.warn(text),
  info: (text) => node.log(text),
  debug: (text) => node.debug(text),
  trace: (text) => node.trace(text),
});

/** The life of a config node: it opens for its first user, and closes after its last one. */
export class Hub {
  /** What is open. */
  live: Live | undefined;
  readonly #node: RedNode;
  readonly #properties: Properties;
  readonly #folder: string | undefined;
  readonly #users = new Set<User>();
  /** Inputs that came before the first attempt to connect has ended. Nothing is held at any other time. */
  #held: (() => void)[] | undefined;
  /** Stands for the present opening, so that an earlier one can tell that it is no longer wanted. */
  #opening: object | undefined;
  #closing: Promise<unknown> = Promise.resolve();
  #retry: NodeJS.Timeout | undefined;
  #lastFault: string | undefined;

  /** Relative paths in `properties` count from `folder`. */
  constructor(node: RedNode, properties: Properties, folder: string | undefined) {
    this.#node = node;
    this.#properties = properties;
    this.#folder = folder;
  }

  /** Returns how to leave. */
  join(user: User): () => void {
    this.#users.add(user);
    if (this.live) user.opened(this.live);
    else if (!this.#opening) void this.#open();
    return () => void this.#users.delete(user);
  }

  /** Calls `run` now, or in turn once the start is over. Returns `false` if too many are waiting for that. */
  afterStart(run: () => void): boolean {
    if (!this.#held) run();
    else if (this.#held.length < MOST_PENDING) this.#held.push(run);
    else return false;
    return true;
  }

  closeIfUnused(): void {
    if (this.#users.size === 0) void this.close();
  }

  /** Takes back what waits, and frees the building and the tunnel. */
  async close(): Promise<void> {
    const { live } = this;
    this.live = this.#opening = undefined;
    clearTimeout(this.#retry);
    this.#closing = Promise.all([this.#closing, live?.close()]).then(() => {});
    this.#release();
    await this.#closing;
  }

  async #open(): Promise<void> {
    const opening = (this.#opening = {});
    clearTimeout(this.#retry);
    this.#held ??= [];
    try {
      // A gateway may have only the one tunnel that is still closing.
      const [settings] = await Promise.all([loadSettings(this.#properties, this.#folder), this.#closing]);
      if (opening !== this.#opening) return;
      const live = (this.live = new Live(settings, loggerOf(this.#node)));
      for (const user of this.#users) user.opened(live);
      await live.started;
    } catch (error) {
      if (opening === this.#opening) this.#fail(failureOf(error));
    }
    if (opening === this.#opening || !this.#opening) this.#release();
  }

  #fail(failure: Failure): void {
    this.#opening = undefined;
    if (failure.message !== this.#lastFault) this.#node.error((this.#lastFault = failure.message));
    for (const user of this.#users) user.opened(failure);
    this.#retry = setTimeout(() => void this.#open(), RETRY_TIME);
  }

  #release(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const run of held) run();
  }
}
