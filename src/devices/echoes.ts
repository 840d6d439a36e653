import type { News } from './part';
import type { Direction } from './travel';

/** Milliseconds within which an echo follows its command. */
const ECHO_WINDOW = 2000;

/**
 * Many actuators report their direction on the very address that commands it, so "down" is answered with
 * "down". This tells such an echo from a press of a wall switch.
 */
export class Echoes {
  /** When the drive was last started in each direction. */
  readonly #startedAt = { up: -Infinity, down: -Infinity };
  #ours = false;
  /** The individual address that the echoes come from, once we know it. */
  #actuator: number | undefined;

  /** A command has started the drive, in a direction that we may not know. */
  started(direction: Direction | null, { at, local }: News): void {
    for (const each of direction ? [direction] : (['up', 'down'] as const)) this.#startedAt[each] = at;
    this.#ours = local;
  }

  /** A telegram that only the actuator can have sent. */
  fromActuator({ source, local }: News): void {
    if (!local && source !== 0) this.#actuator = source;
  }

  isEcho(direction: Direction, running: Direction | null, news: News): boolean {
    if (news.local || news.central) return false;
    const recent = news.at - this.#startedAt[direction] < ECHO_WINDOW;
    // It is an echo even if the drive has been stopped or turned round meanwhile.
    if (news.source === this.#actuator) return recent || direction === running;
    if (!recent || direction !== running) return false;
    if (this.#actuator !== undefined) return false;
    if (this.#ours) this.#actuator = news.source;
    return true;
  }
}
