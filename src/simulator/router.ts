import { encodeCemi, lData, type LData } from '../frames/cemi';
import { encodeFrame, type FrameOf } from '../frames/services';
import type { Transport } from '../link/contracts';
import { FlowControl } from '../link/flow-control';
import type { Bus, Transmission } from './bus';
import type { Context } from './context';
import { readMessage } from './message';
import { Queue } from './queue';

export type RoutingFrame = FrameOf<'ROUTING_INDICATION' | 'ROUTING_BUSY' | 'ROUTING_LOST_MESSAGE'>;

/** A router reports that it is busy from this many waiting telegrams on, or from half of a smaller buffer. */
const BUSY_FROM = 10;
const BUSY_WAIT = 100;
/** Routing has no acknowledgement: a longer burst would overrun the sockets of those who listen. */
const MOST_IN_ONE_TURN = 16;

/** A coupler counts each passage, and passes nothing on at zero. */
function passOn(frame: LData): LData | undefined {
  return frame.hopCount === 0 ? undefined : lData({ ...frame, hopCount: frame.hopCount - 1 });
}

/** Couples the bus to a multicast group. */
export class Router {
  readonly #transport: Transport;
  readonly #context: Context;
  readonly #bus: Bus;
  readonly #flow = new FlowControl();
  readonly #waiting = new Queue<Buffer>();
  #pause: NodeJS.Timeout | undefined;
  #lost = 0;

  constructor(transport: Transport, context: Context, bus: Bus) {
    this.#transport = transport;
    this.#context = context;
    this.#bus = bus;
    bus.listen((transmission) => this.#forward(transmission));
  }

  receive(frame: RoutingFrame): void {
    if (frame.service === 'ROUTING_BUSY') this.#flow.busy(frame.waitTime, performance.now());
    if (frame.service !== 'ROUTING_INDICATION') return;
    const message = readMessage(frame.cemi, 'L_Data.ind', this.#context.stats);
    const passed = message && passOn(message);
    if (!passed) return;
    if (!this.#bus.submit({ frame: passed, origin: 'routing', sender: this })) this.reportLost(1);
    const threshold = Math.min(BUSY_FROM, Math.ceil(this.#context.faults.now.buffer / 2));
    if (this.#bus.buffered >= threshold) this.reportBusy(BUSY_WAIT);
  }

  reportBusy(waitTime: number): void {
    this.#transport.send(encodeFrame({ service: 'ROUTING_BUSY', deviceState: 0, waitTime, control: 0 }));
  }

  /** The report carries the total since the router started, which stops at its largest value. */
  reportLost(count: number): void {
    this.#lost = Math.min(0xffff, this.#lost + count);
    this.#transport.send(encodeFrame({ service: 'ROUTING_LOST_MESSAGE', deviceState: 0, lost: this.#lost }));
  }

  /** Forgets what waits and what was lost. */
  reset(): void {
    clearTimeout(this.#pause);
    this.#pause = undefined;
    this.#waiting.drain();
    this.#lost = 0;
  }

  #forward({ frame, sender }: Transmission): void {
    const passed = sender === this ? undefined : passOn(frame);
    if (!passed) return;
    const indication = encodeFrame({ service: 'ROUTING_INDICATION', cemi: encodeCemi(passed) });
    if (!this.#waiting.push(indication)) this.#context.stats.overflowed++;
    if (!this.#pause) this.#flush();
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
