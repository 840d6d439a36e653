import { KnxError } from '../common/errors';
import type { Link, LinkListener, OpenLink } from '../link/contracts';
import { transition, type Effect, type Input, type State } from './machine';
import { networkError } from '../link/network';
import type { SendQueue } from './send-queue';
import { TIMING } from '../link/timing';

/** All of these may call back into the supervisor. */
export interface SupervisorListener extends Pick<LinkListener, 'indication' | 'notice'> {
  changed(from: State, to: State, input: Input): void;
  up(link: Link): void;
  /** An attempt failed, or an open link was lost. */
  down(error: KnxError, wasUp: boolean): void;
}

export interface SupervisorOptions {
  readonly open: OpenLink;
  readonly queue: SendQueue;
  readonly listener: SupervisorListener;
  /** How long closing may spend on what waits. */
  readonly drainTimeout: number;
  /** A count that grows with every telegram, in or out. */
  traffic(): number;
}

/** So many links in a row may end as soon as they open before reconnecting slows down. */
const TOLERATED_FLAPS = { silent: 3, carrying: 25 };
/** A link that carried this many telegrams has worked, however briefly. */
const USEFUL_TRAFFIC = 10;

/** Runs the state machine: keeps one link open under the queue, from `connect` until `disconnect`. */
export class Supervisor {
  state: State = { name: 'closed' };
  link: Link | undefined;
  readonly #options: SupervisorOptions;
  readonly #steps: (() => void)[] = [];
  /** Attempts and links that have not finished closing. */
  readonly #unfinished = new Set<Promise<void>>();
  #attempt: AbortController | undefined;
  #timer: NodeJS.Timeout | undefined;
  #retryAt = 0;
  #opened = { at: 0, traffic: 0 };
  #flaps = 0;

  constructor(options: SupervisorOptions) {
    this.#options = options;
  }

  connect(): void {
    this.#serially(() => this.#apply({ name: 'connect' }));
  }

  disconnect(): void {
    this.#serially(() => {
      const { queue } = this.#options;
      const error = new KnxError('CLOSED', 'the connection was closed');
      queue.reject(this.state.name === 'closed' ? 'all' : 'background', error);
      this.#apply({ name: 'disconnect', waiting: queue.hasForeground });
    });
  }

  /** A telegram has begun to wait: cuts a long back-off short. */
  hurry(): void {
    if (this.state.name !== 'backingOff') return;
    if (this.#retryAt - performance.now() > TIMING.hurriedBackOff) this.#retryIn(TIMING.hurriedBackOff);
  }

  // Listeners call back in, so each step runs to its end before the next begins.
  #serially(step: () => void): void {
    if (this.#steps.push(step) > 1) return;
    for (let next = this.#steps[0]; next; next = this.#steps[0]) {
      try {
        next();
      } finally {
        this.#steps.shift();
      }
    }
  }

  #apply(input: Input): void {
    const from = this.state;
    const step = transition(from, input);
    if (!step) return;
    this.state = step.state;
    for (const effect of step.effects) this.#effects[effect]();
    this.#options.listener.changed(from, step.state, input);
  }

  readonly #effects: Record<Effect, () => void> = {
    open: () => this.#track(this.#open()),
    backOff: () => {
      const failures = 'failures' in this.state ? this.state.failures : 1;
      const longest = this.#options.queue.hasForeground ? TIMING.hurriedBackOff : TIMING.longestBackOff;
      // Jitter keeps the clients of one gateway from coming back in step.
      this.#retryIn(Math.min(longest, TIMING.firstBackOff * 2 ** (failures - 1)) * (1 - Math.random() / 4));
    },
    drain: () => {
      const drained = (): void => this.#serially(() => this.#apply({ name: 'drained' }));
      this.#options.queue.onEmpty = drained;
      this.#setTimer(this.#options.drainTimeout, drained);
    },
    release: () => void this.#release(),
  };

  #setTimer(milliseconds: number, due: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(due, milliseconds);
  }

  #retryIn(milliseconds: number): void {
    this.#retryAt = performance.now() + milliseconds;
    this.#setTimer(milliseconds, () => this.#serially(() => this.#apply({ name: 'retry' })));
  }

  #track(work: Promise<void>): void {
    this.#unfinished.add(work);
    void work.then(() => this.#unfinished.delete(work));
  }

  async #open(): Promise<void> {
    const { open, listener, queue } = this.#options;
    const { signal } = (this.#attempt = new AbortController());
    // What arrives between the gateway's answer and our next turn is told after `up`.
    let early: (() => void)[] | undefined = [];
    let link: Link;
    try {
      link = await open(
        {
          indication: (frame, secured) => {
            if (early) early.push(() => listener.indication(frame, secured));
            else listener.indication(frame, secured);
          },
          notice: (notice) => {
            if (notice.kind !== 'bus') listener.notice(notice);
            else if (early) early.push(() => listener.notice(notice));
            else if (this.link === link) listener.notice(notice);
          },
          ready: () => queue.wake(),
          lost: (error) => {
            if (early) early.push(() => this.#lost(link, error));
            else this.#lost(link, error);
          },
        },
        signal,
      );
    } catch (cause) {
      if (signal.aborted) return;
      const error = networkError('cannot connect', cause);
      queue.outage = error;
      return this.#serially(() => {
        this.#apply({ name: 'failed' });
        listener.down(error, false);
      });
    }
    if (signal.aborted) return link.close();

    queue.expire();
    this.#opened = { at: performance.now(), traffic: this.#options.traffic() };
    this.#serially(() => {
      this.link = link;
      this.#apply({ name: 'opened' });
      listener.up(link);
    });
    const held = early;
    early = undefined;
    for (const tell of held) tell();
    if (this.link === link) queue.attach(link);
  }

  #lost(link: Link, error: KnxError): void {
    if (link !== this.link) return;
    const { queue, listener } = this.#options;
    this.link = undefined;
    const { at, traffic } = this.#opened;
    const carried = this.#options.traffic() - traffic;
    const flapped = performance.now() - at < TIMING.stable && carried < USEFUL_TRAFFIC;
    this.#flaps = flapped ? this.#flaps + 1 : 0;
    queue.outage = error;
    queue.detach();
    this.#serially(() => {
      this.#apply({ name: 'lost', flapping: this.#flaps > TOLERATED_FLAPS[carried ? 'carrying' : 'silent'] });
      listener.down(error, true);
    });
    this.#track(link.close());
  }

  async #release(): Promise<void> {
    const { queue } = this.#options;
    const { link } = this;
    this.link = undefined;
    this.#flaps = 0;
    clearTimeout(this.#timer);
    this.#attempt?.abort();
    queue.onEmpty = undefined;
    queue.detach();
    if (link) this.#track(link.close());
    // Closing the link may hand back the telegram in flight, so the queue is emptied after it.
    await Promise.all(this.#unfinished);
    const why = queue.outage ? ` (${queue.outage.message})` : '';
    queue.reject(
      'all',
      new KnxError('CLOSED', `the connection was closed before the telegram was sent${why}`),
    );
    queue.outage = undefined;
    this.#serially(() => this.#apply({ name: 'released' }));
  }
}
