import { sleep } from '../../common/wait';
import type { Arrival, Port } from '../../core/port';
import { bitTimes, loadPercent, sizeOnWire } from '../../frames/bus-load';
import { decodeManagement } from '../../frames/management';
import { BROADCAST } from '../../frames/tpci';
import { Semaphore } from '../semaphore';

/** The share of a twisted-pair line that a check may take, answers included. */
const SHARE = 0.5;
/** A frame that nobody acknowledges goes over the line four times. Nearly all of those are a T_Connect of 8 bytes. */
const UNACKNOWLEDGED = 4 * millisecondsOf(8);
/** A frame is counted when it has left. Until then, the next turn must not take the bus for idle. */
const LEAST_GAP = 40;
/** So much time that went unused, as while a device thinks, may be made up for. */
const CATCH_UP = 200;

function millisecondsOf(size: number): number {
  return 10 * loadPercent(bitTimes(size), 1);
}

/** Counts the frames that a check causes, and holds back its next question until the bus has rested as long. */
export class Pace {
  /** The group addresses that are being read. The answers to them are our doing. */
  readonly reading = new Set<number>();
  readonly #port: Port;
  readonly #turns = new Semaphore(1);
  readonly #stops: (() => void)[];
  #restedAt = performance.now();
  #nextTurn = 0;

  constructor(port: Port) {
    this.#port = port;
    this.#stops = [
      port.subscribeAll((arrival) => {
        if (this.isOurs(arrival)) this.#count(millisecondsOf(sizeOnWire(arrival.frame, arrival.secured)));
      }),
      port.watch((notice) => {
        if (notice.kind === 'failed' && notice.error.code === 'NOT_CONFIRMED') this.#count(UNACKNOWLEDGED);
      }),
    ];
  }

  /** Whether a frame is one of our questions, or an answer to one. */
  isOurs({ frame, apdu, local }: Arrival): boolean {
    if (local) return true;
    if (!frame.group) return frame.destination === this.#port.address;
    if (frame.destination === BROADCAST)
      return decodeManagement(frame.tpdu)?.service === 'IndividualAddress_Response';
    return apdu?.service === 'GroupValue_Response' && this.reading.has(frame.destination);
  }

  /** Resolves when the caller may ask. Callers take their turns in order. */
  turn(signal: AbortSignal): Promise<void> {
    const left = (): number => Math.max(this.#restedAt, this.#nextTurn) - performance.now();
    return this.#turns.run(signal, async () => {
      while (left() >= 1) await sleep(left(), { signal });
      this.#nextTurn = performance.now() + LEAST_GAP;
    });
  }

  close(): void {
    for (const stop of this.#stops) stop();
  }

  #count(milliseconds: number): void {
    this.#restedAt = Math.max(this.#restedAt, performance.now() - CATCH_UP) + milliseconds / SHARE;
  }
}
