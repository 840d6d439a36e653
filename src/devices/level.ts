import type { WriteOptions } from '../connection/connection';
import { together, type Step } from './call';
import { LastLevel } from './last-level';
import type { PartTelegram, Part } from './part';

/** How strongly an output runs, with 0 for off: a brightness, a speed, or the brightness of a colour. */
export interface Level {
  /** The parts that hold it. */
  readonly parts: readonly Part[];
  readonly value: number | null;
  /** Checks a command. `last` is the level from before the output went off. */
  prepare(level: number | 'last', options: WriteOptions): Step;
  /** Takes a telegram of one of its parts, and gives the level that it stands for. */
  heard(telegram: PartTelegram): number | null;
}

/** A level that has addresses of its own. */
export class PlainLevel implements Level {
  readonly parts: readonly Part[];
  readonly #part: Part<number>;
  readonly #last: LastLevel<number>;

  constructor(part: Part<number>, full: number) {
    this.parts = [part];
    this.#part = part;
    this.#last = new LastLevel(full, (level) => level);
  }

  get value(): number | null {
    return this.#part.value;
  }

  prepare(level: number | 'last', options: WriteOptions): Step {
    const value = level === 'last' ? this.#last.level : level;
    return together([this.#part.prepare(value, options)], (written) => this.#last.ask(value, written));
  }

  heard(telegram: PartTelegram): number | null {
    const level = telegram.value as number | null;
    if (level === null) return null;
    if (telegram.command) this.#last.commanded(level, this.#part.hasStatus);
    if (telegram.report && !this.#part.waiting) this.#last.reported(level);
    return level;
  }
}
