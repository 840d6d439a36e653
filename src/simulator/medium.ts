import { lData, type LData } from '../frames/cemi';
import { ACKNOWLEDGEMENT, encodeTp1 } from '../frames/tp1';
import type { Medium, Sender, Verdict } from '../server/contracts';
import { MAX_APDU_LENGTH } from '../server/limits';
import type { Bus } from './bus';
import type { Context } from './context';

/** A router reports that it is busy from this many waiting telegrams on, or from half of a smaller buffer. */
const BUSY_FROM = 10;
/** How often a sender on twisted pair repeats a frame that nobody acknowledges. */
const REPEATS = 3;

/** The virtual bus as the server sees it, with the faults of confirmation and bus power. */
export class VirtualMedium implements Medium {
  readonly maxApduLength = MAX_APDU_LENGTH;
  readonly wire: Medium['wire'];
  readonly #context: Context;
  readonly #bus: Bus;
  readonly #beyondBus: (address: number) => boolean;

  /** `beyondBus` says whether the server itself takes a frame to an individual address, for a tunnel or as a router. */
  constructor(context: Context, bus: Bus, beyondBus: (address: number) => boolean, busMonitor: boolean) {
    this.wire = busMonitor ? (frame) => this.#wire(frame) : undefined;
    this.#context = context;
    this.#bus = bus;
    this.#beyondBus = beyondBus;
  }

  get connected(): boolean {
    return !this.#context.faults.now.busOutage;
  }

  carry(sent: LData, sender: Sender, settle: (verdict: Verdict) => void): void {
    const { confirmation, copyControlByte } = this.#context.faults.now;
    const frame = sent.ackRequest ? lData({ ...sent, ackRequest: false }) : sent;
    const { origin } = sender;
    if (origin === 'routing') {
      if (!this.connected) settle('failed');
      else if (!this.#bus.submit({ frame, origin, sender })) settle('overflowed');
    } else if (copyControlByte && sent.ackRequest && this.connected) {
      settle('confirmed');
    } else if (confirmation === 'early') {
      settle('confirmed');
      this.#bus.submit({ frame, origin, sender });
    } else {
      this.#bus.submit({ frame, origin, sender, confirm: () => this.#confirm(frame, settle) });
    }
  }

  isBusy({ origin }: Sender): boolean {
    const threshold = Math.min(BUSY_FROM, Math.ceil(this.#context.faults.now.buffer / 2));
    return origin === 'routing' && this.#bus.buffered >= threshold;
  }

  #isHeard({ group, destination }: LData): boolean {
    return group || this.#beyondBus(destination) || this.#bus.acknowledges(destination);
  }

  #wire(frame: LData): Buffer[] {
    if (this.#isHeard(frame)) return [encodeTp1(frame), Buffer.of(ACKNOWLEDGEMENT.ACK)];
    return [encodeTp1(frame), ...Array<Buffer>(REPEATS).fill(encodeTp1({ ...frame, repeated: true }))];
  }

  #confirm(frame: LData, settle: (verdict: Verdict) => void): boolean {
    const { confirmation } = this.#context.faults.now;
    const carried = this.connected && this.#isHeard(frame) && confirmation !== 'negative';
    settle(confirmation === 'none' ? 'unconfirmed' : carried ? 'confirmed' : 'failed');
    return carried;
  }
}
