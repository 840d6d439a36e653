/** Milliseconds for which a falling level must stay, to count as chosen and not as a step of a fade. */
const HOLD = 2000;
/** After so many milliseconds without a report, a fade is over even if it has not arrived. */
const FADE_GAP = 10_000;

/**
 * The level that a lamp had before it went off. Actuators report while they fade, so the last report above 0
 * is usually a glimmer that nobody chose.
 */
export class LastLevel<Level> {
  readonly #measure: (level: Level) => number;
  #kept: Level;
  /** Our latest level above 0, while its write is on its way. */
  #asked: { level: Level } | undefined;
  /** The latest report, which may yet turn out to be a step of a fade. */
  #seen: { level: Level; at: number; falling: boolean } | undefined;
  /** A command that the lamp is moving to, and how far away its latest report was. */
  #fade: { target: number; distance: number; at: number } | undefined;

  /** `measure` gives the brightness of a level, with 0 for off. */
  constructor(full: Level, measure: (level: Level) => number) {
    this.#kept = full;
    this.#measure = measure;
  }

  get level(): Level {
    return this.#asked?.level ?? this.#seen?.level ?? this.#kept;
  }

  /** We have given a command. It counts until its write is over. */
  ask(level: Level, written: Promise<unknown>): void {
    const asked = { level };
    if (this.#measure(level) > 0) this.#asked = asked;
    const over = (): void => {
      if (this.#asked === asked) this.#asked = undefined;
    };
    written.then(over, over);
  }

  /** A command was on the bus. `fades` says whether reports of the way there may follow. */
  commanded(level: Level, fades: boolean): void {
    const target = this.#measure(level);
    this.#kept = target > 0 ? level : (this.#seen?.level ?? this.#kept);
    this.#seen = undefined;
    this.#fade = fades ? { target, distance: Infinity, at: performance.now() } : undefined;
  }

  /** A report that is not the late answer to an earlier command. */
  reported(level: Level): void {
    const [seen, fade] = [this.#seen, this.#fade];
    const [brightness, at] = [this.#measure(level), performance.now()];
    this.#fade = undefined;
    if (fade && brightness !== fade.target && at - fade.at < FADE_GAP) {
      const distance = Math.abs(brightness - fade.target);
      if (distance <= fade.distance) return void (this.#fade = { target: fade.target, distance, at });
    }
    if (seen && (!seen.falling || at - seen.at >= HOLD)) this.#kept = seen.level;
    const falling = seen !== undefined && brightness < this.#measure(seen.level);
    const same = seen !== undefined && brightness === this.#measure(seen.level);
    this.#seen = brightness === 0 ? undefined : same ? { ...seen, level } : { level, at, falling };
  }
}
