export type Direction = 'up' | 'down';

export const OPEN = 0;
export const CLOSED = 100;

export const endOf = (direction: Direction): number => (direction === 'down' ? CLOSED : OPEN);

/** Where a drive is, from where it was and how long it has run. */
export class Travel {
  /** Whether the position is worked out, and not one that the actuator reported. */
  estimated = false;
  /** It is another object each time that the position no longer rests on the one before. */
  basis = {};
  readonly #times: Readonly<Record<Direction, number>>;
  #from: number | null = null;
  #run: { target: number; since: number } | undefined;

  /** The milliseconds for the whole way in each direction, and where the drive is believed to be. */
  constructor(times: Readonly<Record<Direction, number>>, start: number | undefined) {
    this.#times = times;
    this.#from = start ?? null;
    this.estimated = start !== undefined;
  }

  /** From an unknown position, it stays unknown until the drive must have arrived. */
  get position(): number | null {
    return this.#positionAt(performance.now());
  }

  get direction(): Direction | null {
    if (!this.#run || this.remaining === 0) return null;
    const { target } = this.#run;
    if (this.#from === null && target !== OPEN && target !== CLOSED) return null;
    return target > (this.#from ?? OPEN) ? 'down' : 'up';
  }

  get running(): boolean {
    return this.#run !== undefined;
  }

  get target(): number | undefined {
    return this.#run?.target;
  }

  /** Milliseconds until it arrives. */
  get remaining(): number {
    return this.#run ? Math.max(0, this.timeUntil(this.#run.target)) : 0;
  }

  /** Milliseconds until the present run passes a position. They are negative if that lies behind. */
  timeUntil(position: number): number {
    const [from, run] = [this.#from, this.#run];
    if (!run) return 0;
    const behind = from !== null && (position - from) * (run.target - from) < 0;
    const time = this.#timeTo(position);
    return run.since + (behind ? -time : time) - performance.now();
  }

  /** Starts a run, which began at `since`. */
  head(target: number, since: number): void {
    // A repeated command must not restart the wait for an unknown position.
    if (this.#run?.target === target) return;
    this.#from = this.#positionAt(since);
    this.#run = { target, since };
    this.estimated ||= this.#from !== target;
  }

  stop(at = performance.now()): void {
    if (!this.#run) return;
    this.estimated ||= this.#from !== this.#run.target;
    this.#from = this.#positionAt(at);
    if (this.#from === this.#run.target) this.basis = {};
    this.#run = undefined;
  }

  /** Something happened to the drive that we could not follow. */
  lose(): void {
    this.basis = {};
    this.#from = null;
    this.#run = undefined;
  }

  /** Actuators also report on their way, so only the target ends a run. */
  report(position: number | null): void {
    const run = this.#run;
    this.basis = {};
    this.#from = position;
    this.#run = run && run.target !== position ? { target: run.target, since: performance.now() } : undefined;
    this.estimated = this.#run !== undefined;
  }

  #positionAt(at: number): number | null {
    const [from, run] = [this.#from, this.#run];
    if (!run) return from;
    const [elapsed, whole] = [Math.max(0, at - run.since), this.#timeTo(run.target)];
    if (run.since + whole <= Math.max(at, run.since)) return run.target;
    return from === null ? null : from + ((run.target - from) * elapsed) / whole;
  }

  /** Milliseconds from the start of the run to a position. From an unknown start, it is the longest way. */
  #timeTo(position: number): number {
    if (this.#from !== null) return this.#time(this.#from, position);
    return Math.max(this.#time(OPEN, position), this.#time(CLOSED, position));
  }

  #time(from: number, to: number): number {
    return (Math.abs(to - from) / CLOSED) * this.#times[to > from ? 'down' : 'up'];
  }
}
