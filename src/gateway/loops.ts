import type { LData } from '../frames/cemi';
import { Recent } from './recent';

export type Side = 'upstream' | 'tunnel' | 'routing';

interface Sighting {
  readonly hopCount: number;
  readonly side: Side;
  /** It was not passed on, so a later copy must be. */
  readonly ignored?: boolean;
}

/** How long a frame may take to come back, in milliseconds. */
const ROUND_TRIP = 2000;
/** How long routing rests after the last sign of a loop through it, in milliseconds. */
const ROUTING_PAUSE = 3_600_000;

// A copy of the bytes: the frame itself would keep all that was read with it in memory.
const keyOf = ({ group, destination, tpdu }: LData, source: number): string =>
  String.fromCharCode(source, destination, Number(group), ...tpdu);

/**
 * Recognizes a frame that has been here before. A sender that repeats itself uses the same hop count each time, and
 * a frame that went round through a coupler has another.
 */
export class Loops {
  readonly #seen = new Recent<string, Sighting>(ROUND_TRIP);
  #routingFrom = 0;

  /**
   * Whether another router joins the same bus and multicast group. Whichever copy of a frame came first would be
   * passed on and so doubled, and only staying out of routing prevents that.
   */
  get routingPaused(): boolean {
    return this.#routingFrom > 0 && this.#routingFrom > performance.now();
  }

  /** Notes a frame that has arrived, and says whether it is a copy of a recent one. */
  isCopy(frame: LData, side: Side): boolean {
    const key = keyOf(frame, frame.source);
    const first = this.#seen.get(key);
    const hopCount = arrivalHops(frame, side);
    if (first && first.hopCount !== hopCount) {
      const throughGroup = (side === 'routing') !== (first.side === 'routing');
      if (throughGroup) this.#routingFrom = performance.now() + ROUTING_PAUSE;
      if (!first.ignored) return true;
    }
    this.#seen.set(key, { hopCount, side, ignored: side === 'routing' && this.routingPaused });
    return false;
  }

  /** Notes the source under which a frame from that side goes to the bus. */
  leaves(frame: LData, side: Side, source: number): void {
    this.#seen.set(keyOf(frame, source), { hopCount: arrivalHops(frame, side), side });
  }
}

/** The server's router has already counted the hop of what comes from the group. */
function arrivalHops({ hopCount }: LData, side: Side): number {
  return side === 'routing' ? hopCount + 1 : hopCount;
}
