import { lData, type LData } from '../frames/cemi';
import { encodeFrame, type FrameOf } from '../frames/services';
import type { Transport } from '../link/contracts';
import { FlowControl } from '../link/flow-control';
import { frameFrom, indicationsOf } from './cemi';
import type { ServerOwner } from './contracts';
import { Queue } from './queue';

export type RoutingFrame = FrameOf<'ROUTING_INDICATION' | 'ROUTING_BUSY' | 'ROUTING_LOST_MESSAGE'>;

const BUSY_WAIT = 100;
/** Routing has no acknowledgement: a longer burst would overrun the sockets of those who listen. */
const MOST_IN_ONE_TURN = 16;

/** A coupler counts each passage, and passes nothing on at zero. */
function passOn(frame: LData): LData | undefined {
  return frame.hopCount === 0 ? undefined : lData({ ...frame, hopCount: frame.hopCount - 1 });
}

/** Couples the bus to a multicast group. */
export class Router {
  readonly origin = 'routing';
  readonly #transport: Transport;
  readonly #owner: ServerOwner;
  readonly #flow = new FlowControl();
  readonly #waiting: Queue<Buffer>;
  #pause: NodeJS.Timeout | undefined;
  #lost = 0;

  constructor(transport: Transport, owner: ServerOwner) {
    this.#transport = transport;
    this.#owner = owner;
    this.#waiting = new Queue(owner.maxQueued);
  }

  receive(frame: RoutingFrame): void {
    if (frame.service === 'ROUTING_BUSY') this.#flow.busy(frame.waitTime, performance.now());
    if (frame.service !== 'ROUTING_INDICATION') return;
    const message = frameFrom(frame.cemi, 'L_Data.ind', this.#owner);
    const passed = message && passOn(message);
    if (!passed) return;
    const { medium } = this.#owner;
    medium.carry(passed, this, (verdict) => verdict === 'overflowed' && this.reportLost(1));
    if (medium.isBusy(this)) this.reportBusy(BUSY_WAIT);
  }

  /** Sends a frame of the bus to the group. */
  indicate(frame: LData): void {
    const passed = passOn(frame);
    if (!passed) return;
    for (const cemi of indicationsOf(passed, this.#owner)) {
      if (!this.#waiting.push(encodeFrame({ service: 'ROUTING_INDICATION', cemi })))
        this.#owner.stats.overflowed++;
    }
    if (!this.#pause) this.#flush();
  }

  reportBusy(waitTime: number): void {
    this.#transport.send(
      encodeFrame({ service: 'ROUTING_BUSY', deviceState: this.#deviceState, waitTime, control: 0 }),
    );
  }

  /** The report carries the total since the router started, which stops at its largest value. */
  reportLost(count: number): void {
    this.#lost = Math.min(0xffff, this.#lost + count);
    const report = encodeFrame({
      service: 'ROUTING_LOST_MESSAGE',
      deviceState: this.#deviceState,
      lost: this.#lost,
    });
    this.#transport.send(report);
    if (this.#owner.quirks.lostTwice) this.#transport.send(report);
  }

  /** Forgets what waits and what was lost. */
  reset(): void {
    clearTimeout(this.#pause);
    this.#pause = undefined;
    this.#waiting.drain();
    this.#lost = 0;
  }

  /** Its lowest bit says that the bus is at fault. */
  get #deviceState(): number {
    return Number(!this.#owner.medium.connected);
  }

  #flush(): void {
    this.#pause = undefined;
    if (this.#waiting.size === 0) return;
    const wait = this.#flow.wait(performance.now());
    for (let count = 0; wait <= 0 && count < MOST_IN_ONE_TURN; count++) {
      const next = this.#waiting.shift();
      if (next) this.#transport.send(next);
    }
    this.#pause = setTimeout(() => this.#flush(), Math.max(1, Math.ceil(wait)));
  }
}
