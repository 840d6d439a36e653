import type { Board } from './board';

export interface MotionListener {
  /** It has passed a multiple of the quirk `reportEvery`. */
  passed(position: number): void;
  /** It has arrived, or was stopped. */
  rested(position: number): void;
}

/** A value from 0 to 100 that takes time to change: the position of a drive, or the level of a lamp. */
export class Motion {
  readonly #board: Board;
  readonly #listener: MotionListener;
  #from = 0;
  #run: { target: number; wholeWay: number; since: number; next: number; cancel(): void } | undefined;

  constructor(board: Board, listener: MotionListener) {
    this.#board = board;
    this.#listener = listener;
  }

  get position(): number {
    const run = this.#run;
    if (!run) return this.#from;
    const way = Math.min(
      Math.abs(run.next - this.#from),
      (100 * (performance.now() - run.since)) / run.wholeWay,
    );
    return this.#from + Math.sign(run.next - this.#from) * way;
  }

  /** Only while it moves. */
  get target(): number | undefined {
    return this.#run?.target;
  }

  /** `wholeWay` is the milliseconds from 0 to 100, before the actuator's `speed`. */
  go(target: number, wholeWay: number): void {
    this.#halt();
    if (wholeWay > 0 && target !== this.#from && !this.#board.starting)
      return this.#leg(target, wholeWay / this.#board.speed, performance.now());
    this.#listener.rested((this.#from = target));
  }

  stop(): void {
    if (!this.#run) return;
    this.#halt();
    this.#listener.rested(this.#from);
  }

  #halt(): void {
    this.#from = this.position;
    this.#run?.cancel();
    this.#run = undefined;
  }

  #leg(target: number, wholeWay: number, since: number): void {
    const [from, every = Infinity] = [this.#from, this.#board.quirks.reportEvery];
    const ahead = target > from ? Math.floor(from / every + 1e-9) + 1 : Math.ceil(from / every - 1e-9) - 1;
    const next = every === Infinity ? target : (target > from ? Math.min : Math.max)(target, ahead * every);
    const until = since + (Math.abs(next - from) * wholeWay) / 100;
    const cancel = this.#board.after(Math.max(0, until - performance.now()), () => {
      this.#from = next;
      this.#run = undefined;
      if (next === target) return this.#listener.rested(next);
      this.#leg(target, wholeWay, until);
      this.#listener.passed(next);
    });
    this.#run = { target, wholeWay, since, next, cancel };
  }
}
