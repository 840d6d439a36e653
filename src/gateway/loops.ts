import { decodeApdu } from '../frames/apdu';
import type { LData } from '../frames/cemi';
import { BROADCAST } from '../frames/tpci';
import { DEFAULT_SOURCE } from '../link/l-data';
import { Recent } from './recent';

export type Side = 'upstream' | 'tunnel' | 'routing';

interface Sighting {
  readonly hopCount: number;
  readonly side: Side;
  /** The hop count with which we sent it to the bus, if we did. */
  readonly sentWith?: number;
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

/** Devices that share an address give equal answers: to a broadcast, point to point, and to a group read. */
function mayBeAnswer({ group, destination, tpdu }: LData): boolean {
  return !group || destination === BROADCAST || decodeApdu(tpdu)?.service === 'GroupValue_Response';
}

/** New devices and interfaces have the device number 255, and programs that were given no address share another. */
const isDefaultAddress = (address: number): boolean =>
  (address & 0xff) === 0xff || address === DEFAULT_SOURCE;

/**
 * Recognizes a frame that has come back through a loop: it equals a recent one, and has another hop count. Equal frames
 * of two devices look the same, so two kinds are never taken for copies, and only their hop count ends a loop: a frame
 * from the bus that we did not send there, and an answer from an address that is not ours.
 */
export class Loops {
  readonly #seen = new Recent<string, Sighting>(ROUND_TRIP);
  readonly #isOurs: (address: number) => boolean;
  readonly #detected: (frame: LData) => void;
  #routingFrom = 0;

  /** `isOurs` says whether the upstream or an open tunnel has an address. `detected` hears of each sign of a loop. */
  constructor(isOurs: (address: number) => boolean, detected: (frame: LData) => void) {
    this.#isOurs = isOurs;
    this.#detected = detected;
  }

  /**
   * Whether another router joins the same bus and multicast group. Whichever copy of a frame came first would be
   * passed on and so doubled, and only staying out of routing prevents that.
   */
  get routingPaused(): boolean {
    return this.#routingFrom > 0 && this.#routingFrom > performance.now();
  }

  /** Notes a frame that has arrived, and says whether it is a copy that must be stopped. */
  isCopy(frame: LData, side: Side): boolean {
    const { source } = frame;
    if (mayBeAnswer(frame) && (isDefaultAddress(source) || !this.#isOurs(source))) return false;
    const key = keyOf(frame, source);
    const first = this.#seen.get(key);
    const hopCount = arrivalHops(frame, side);
    if (first) {
      const differs = first.hopCount !== hopCount;
      const echo = hopCount <= (first.sentWith ?? -1) && !isDefaultAddress(source);
      const copy = differs && (side === 'upstream' ? echo : !first.ignored);
      const throughGroup = differs && (side === 'routing') !== (first.side === 'routing');
      if (throughGroup) this.#routingFrom = performance.now() + ROUTING_PAUSE;
      if (copy || throughGroup) this.#detected(frame);
      if (copy) return true;
    }
    this.#seen.set(key, { hopCount, side, ignored: side === 'routing' && this.routingPaused });
    return false;
  }

  /** Notes that a frame from that side goes to the bus as `sent`. A coupler may bring it back under either source. */
  leaves(frame: LData, side: Side, sent: Pick<LData, 'source' | 'hopCount'>): void {
    const sighting = { hopCount: arrivalHops(frame, side), side, sentWith: sent.hopCount };
    this.#seen.set(keyOf(frame, sent.source), sighting);
    if (sent.source !== frame.source) this.#seen.set(keyOf(frame, frame.source), sighting);
  }
}

/** The server's router has already counted the hop of what comes from the group. */
function arrivalHops({ hopCount }: LData, side: Side): number {
  return side === 'routing' ? hopCount + 1 : hopCount;
}
