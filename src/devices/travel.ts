export type Direction = 'up' | 'down';

export const OPEN = 0;
export const CLOSED = 100;

/** Where a drive is, from where it was and how long it has run. */
export class Travel {
  /** Whether the position is worked out, and not one that the actuator reported. */
  estimated = false;
  readonly #times: Readonly<Record<Direction, number>>;
  #from: number | null = null;
  #run: { target: number; since: number } | undefined;

  /** The milliseconds for the whole way, in each direction. */
  constructor(times: Readonly<Record<Direction, number>>) {
    this.#times = times;
  }

  /** From an unknown position, it stays unknown until the drive must have arrived. */
  get position(): number | null {
    const [from, run] = [this.#from, this.#run];
    if (!run) return from;
    if (this.remaining === 0) return run.target;
    if (from === null) return null;
    return from + ((run.target - from) * (performance.now() - run.since)) / this.#time(from, run.target);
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

  /** Milliseconds until it arrives. */
  get remaining(): number {
    return this.#run ? this.timeUntil(this.#run.target) : 0;
  }

  /** Milliseconds until the present run passes a position; 0 if it has, or if it leads away. */
  timeUntil(position: number): number {
    const [from, run] = [this.#from, this.#run];
    if (!run || (from !== null && (position - from) * (run.target - from) < 0)) return 0;
    const time =
      from === null
        ? Math.max(this.#time(OPEN, position), this.#time(CLOSED, position))
        : this.#time(from, position);
    return Math.max(0, run.since + time - performance.now());
  }

  head(target: number): void {
    // A repeated command must not restart the wait for an unknown position.
    if (this.#run?.target === target) return;
    this.#from = this.position;
    this.#run = { target, since: performance.now() };
    this.estimated ||= this.#from !== target;
  }

  stop(): void {
    if (!this.#run) return;
    this.estimated ||= this.#from !== this.#run.target;
    this.#from = this.position;
    this.#run = undefined;
  }

  /** Actuators also report on their way, so only the target ends a run. */
  report(position: number | null): void {
    const run = this.#run;
    this.#from = position;
    this.#run = run && run.target !== position ? { target: run.target, since: performance.now() } : undefined;
    this.estimated = this.#run !== undefined;
  }

  #time(from: number, to: number): number {
    return (Math.abs(to - from) / CLOSED) * this.#times[to > from ? 'down' : 'up'];
  }
}
