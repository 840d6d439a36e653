import type { Stamp } from './frames';

/** Whose outdated frame a TIMER_NOTIFY answers. */
export type Asker = Pick<Stamp, 'serial' | 'tag'>;

// In milliseconds: the least that the time keeper waits before it tells the time.
const PERIODIC_DELAY = 10_000;
const UPDATE_DELAY = 100;

/**
 * The millisecond timer that a secure multicast group shares. It only moves forward. The member that told the
 * time last is the keeper and speaks first; followers wait longer, and so speak only when it has gone.
 */
export class GroupTimer {
  readonly #latency: number;
  /** Two timers that differ by less are in step. */
  readonly #step: number;
  #offset: number;
  #keeper = false;
  #updateDue = false;
  #notify: ((asker?: Asker) => void) | undefined;
  #timeout: NodeJS.Timeout | undefined;

  constructor(latency: number, start = 0) {
    this.#latency = latency;
    this.#step = latency / 10;
    this.#offset = start - performance.now();
  }

  get value(): number {
    return Math.floor(performance.now() + this.#offset);
  }

  /** The longest that the answer to an outdated frame can take, there and back. */
  get longestAnswer(): number {
    return UPDATE_DELAY + 12 * this.#step + 2 * this.#latency;
  }

  /** Begins to take part. `notify` sends a TIMER_NOTIFY. */
  start(keeper: boolean, notify: (asker?: Asker) => void): void {
    this.#keeper = keeper;
    this.#notify = notify;
    this.#schedule();
  }

  stop(): void {
    this.#notify = undefined;
    clearTimeout(this.#timeout);
  }

  isFresh(value: number): boolean {
    return this.value - value < this.#latency;
  }

  /** Takes an authentic TIMER_NOTIFY. */
  heardNotify(stamp: Stamp): void {
    if (!this.#compare(stamp)) return;
    this.#keeper = false;
    this.#schedule();
  }

  /** Takes an authentic wrapper. */
  heardWrapper(stamp: Stamp): void {
    if (this.#compare(stamp)) this.postpone();
  }

  /** A wrapper has told everyone the time, so the periodic notification can wait. */
  postpone(): void {
    if (!this.#updateDue) this.#schedule();
  }

  /** Follows a later timer, plans an answer to an outdated one, and returns whether the two are in step. */
  #compare({ sequence, serial, tag }: Stamp): boolean {
    const lag = this.value - sequence;
    if (lag < 0) this.#offset -= lag;
    else if (lag >= this.#latency && !this.#updateDue) this.#schedule({ serial, tag });
    return lag < this.#step;
  }

  #schedule(asker?: Asker): void {
    const notify = this.#notify;
    if (!notify) return;
    const keeperSteps = asker ? 1 : 3;
    const steps = this.#keeper ? Math.random() * keeperSteps : keeperSteps + 1 + Math.random() * 10;
    this.#updateDue = asker !== undefined;
    clearTimeout(this.#timeout);
    this.#timeout = setTimeout(
      () => {
        this.#keeper = true;
        this.#schedule();
        notify(asker);
      },
      (asker ? UPDATE_DELAY : PERIODIC_DELAY) + steps * this.#step,
    );
  }
}
