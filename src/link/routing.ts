import { KnxError } from '../common/errors';
import { lData, type LData } from '../frames/cemi';
import { isSecureService } from '../frames/header';
import { formatEndpoint, type Endpoint } from '../frames/hpai';
import { encodeFrame, tryDecodeFrame } from '../frames/services';
import type { IpSide, Link, LinkListener, OpenLink, OpenTransport, Outcome, Transport } from './contracts';
import { Deadline } from '../common/deadline';
import { FlowControl } from './flow-control';
import { drop, readLData, writeLData } from './l-data';
import { networkError } from './network';
import { UNSENT } from './outcomes';
import { TIMING } from './timing';

const SENT: Outcome = { kind: 'delivered', result: 'sent' };

const MAX_ROUTERS = 1024;

/** Turns the running totals that routers report into how many telegrams were lost since the last report. */
class LostMessages {
  readonly #totals = new Map<string, { total: number; at: number }>();

  growth(router: string, total: number): number {
    const at = performance.now();
    const before = this.#totals.get(router) ?? { total: 0, at };
    let growth = total - before.total;
    if (growth < -0xff00) growth += 0x10000;
    if (growth < 0 && at - before.at < TIMING.routerRestart) return 0;
    if (this.#totals.size >= MAX_ROUTERS && !this.#totals.has(router)) this.#totals.clear();
    this.#totals.set(router, { total, at });
    return growth < 0 ? total : growth;
  }
}

class Routing implements Link {
  readonly kind = 'routing';
  readonly peer: string;
  readonly ip: IpSide;
  readonly #listener: LinkListener;
  readonly #flow = new FlowControl();
  readonly #pause = new Deadline();
  readonly #lost: LostMessages;
  #waiting: ((outcome: Outcome) => void) | undefined;
  #open = true;
  #toldOfSecurity = false;

  constructor(transport: Transport, listener: LinkListener, lost: LostMessages) {
    this.#lost = lost;
    this.peer = formatEndpoint(transport.remote);
    this.ip = { transport, remote: transport.remote };
    this.#listener = listener;
  }

  readyIn(): number {
    return Math.max(0, this.#flow.wait(performance.now()));
  }

  send(frame: LData, done: (outcome: Outcome) => void): void {
    this.#waiting = undefined;
    if (!this.#open) return done(UNSENT);
    const wait = this.readyIn();
    if (wait > 0) {
      this.#waiting = done;
      return this.#pause.start(Math.ceil(wait), () => this.send(frame, done));
    }
    const cemi = writeLData(lData({ ...frame, code: 'L_Data.ind', ackRequest: false }));
    if (cemi instanceof KnxError) return done({ kind: 'failed', error: cemi });
    this.ip.transport.send(encodeFrame({ service: 'ROUTING_INDICATION', cemi }), undefined, (error) => {
      if (error) this.lose(networkError('cannot send to the multicast group', error));
      done(error ? UNSENT : SENT);
    });
    this.#flow.sent(performance.now());
  }

  receive(bytes: Buffer, from: Endpoint): void {
    const frame = tryDecodeFrame(bytes);
    if (!frame) return drop(this.#listener, 'malformed');
    switch (frame.service) {
      case 'ROUTING_INDICATION': {
        const message = readLData(frame.cemi, this.#listener);
        if (message?.code === 'L_Data.ind') this.#listener.indication(message, false);
        else if (message) drop(this.#listener, 'unexpected');
        return;
      }
      case 'ROUTING_BUSY':
        return this.#flow.busy(frame.waitTime, performance.now());
      case 'ROUTING_LOST_MESSAGE':
        return this.#routerLost(from.address, frame.lost);
      case 'SEARCH_REQUEST':
      case 'SEARCH_REQUEST_EXTENDED':
        // Discovery shares the group.
        return;
      default:
        if (frame.service === 'UNKNOWN' && isSecureService(frame.serviceType)) this.#heardSecureRouting(from);
        else drop(this.#listener, 'unsupported');
    }
  }

  lose(error: KnxError): void {
    if (!this.#open) return;
    this.#open = false;
    this.#listener.lost(error);
    void this.close();
  }

  close(): Promise<void> {
    const waiting = this.#waiting;
    this.#open = false;
    this.#waiting = undefined;
    this.#pause.cancel();
    waiting?.(UNSENT);
    return this.ip.transport.close();
  }

  #routerLost(router: string, total: number): void {
    const count = this.#lost.growth(router, total);
    if (count > 0) this.#listener.notice({ kind: 'routerLost', router, count });
  }

  #heardSecureRouting(from: Endpoint): void {
    drop(this.#listener, 'noKey');
    if (this.#toldOfSecurity) return;
    this.#toldOfSecurity = true;
    const message = `${from.address} uses secure routing and ignores plain telegrams: it needs a keyring`;
    this.#listener.notice({ kind: 'problem', error: new KnxError('KEYRING_REQUIRED', message) });
  }
}

export function routingOpener(openTransport: OpenTransport): OpenLink {
  const lost = new LostMessages();
  return async (listener, signal) => {
    let routing: Routing | undefined = undefined;
    const transport = await openTransport(
      {
        frame: (bytes, from) => routing?.receive(bytes, from),
        dropped: (reason) => drop(listener, reason),
        problem: (error) => listener.notice({ kind: 'problem', error }),
        failed: (error) => routing?.lose(error),
      },
      signal,
    );
    return (routing = new Routing(transport, listener, lost));
  };
}
