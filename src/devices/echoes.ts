import type { News } from './part';
import type { Direction } from './travel';

/** Milliseconds within which an echo follows its command. */
const ECHO_WINDOW = 2000;
/** Milliseconds within which a telegram is too quick to be taken for a person's press without doubt. */
const QUICK = 300;
const MOST_SUSPECTS = 4;

/**
 * Many actuators report their direction on the very address that commands it, so "down" is answered with
 * "down". This tells such an echo from a press of a wall switch.
 */
export class Echoes {
  /** The latest start in each direction. */
  readonly #starts: Partial<Record<Direction, News>> = {};
  /** The sender of the statuses. */
  #actuator: number | undefined;
  /** The senders of what looked like an echo. Each may still turn out to be a wall switch. */
  #suspects: readonly number[] = [];

  /** A command has started the drive, in a direction that we may not know. */
  started(direction: Direction | null, news: News): void {
    for (const each of direction ? [direction] : (['up', 'down'] as const)) this.#starts[each] = news;
    this.#suspects = this.#suspects.filter((source) => source !== news.source);
  }

  /** A telegram that only the actuator can have sent. */
  fromActuator({ source, local, value }: News): void {
    if (!local && value !== null) this.#actuator = source;
  }

  judge(direction: Direction, running: Direction | null, news: News): 'echo' | 'command' | 'unclear' {
    if (news.local || news.central) return 'command';
    const start = this.#starts[direction];
    const age = start && start.source !== news.source ? news.at - start.at : Infinity;
    const senders = this.#actuator === undefined ? this.#suspects : [this.#actuator];
    // From the actuator it is an echo even if the drive has been stopped or turned round meanwhile.
    if (senders.includes(news.source) && (age < ECHO_WINDOW || direction === running)) return 'echo';
    if (this.#actuator !== undefined || age >= ECHO_WINDOW) return 'command';
    if (direction !== running) return age < QUICK ? 'unclear' : 'command';
    this.#suspects = [...this.#suspects, news.source].slice(-MOST_SUSPECTS);
    return 'echo';
  }
}
