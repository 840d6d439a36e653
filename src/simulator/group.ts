import { isSecureService } from '../frames/header';
import type { Endpoint } from '../frames/hpai';
import { tryDecodeFrame, type Frame } from '../frames/services';
import type { Transport } from '../link/contracts';
import { multicastTransport } from '../link/udp-transport';
import type { Bus } from './bus';
import type { Context } from './context';
import { impair } from './impair';
import { Router, type RoutingFrame } from './router';
import { ANY_ADDRESS, LOOPBACK, type Settings } from './settings';

/** The simulator's place in the multicast group. */
export interface Membership {
  readonly router: Router | undefined;
  close(): Promise<void>;
}

// The host's own interface and no other: a simulator on loopback must not switch the lights of a real building.
function interfaceOf(host: string): string | undefined {
  if (host === ANY_ADDRESS) return undefined;
  return host.startsWith('127.') ? LOOPBACK : host;
}

function isRouting(frame: Frame | undefined): frame is RoutingFrame {
  return frame?.service.startsWith('ROUTING_') ?? false;
}

/** Joins the group, for routing and to be found. What is meant for the gateway goes to `toGateway`. */
export async function joinMulticast(
  { host, port, group, routing, discovery, security }: Settings,
  context: Context,
  bus: Bus,
  toGateway: (bytes: Buffer, from: Endpoint) => void,
): Promise<Membership> {
  let router: Router | undefined = undefined;
  // Then the gateway's own socket gets the group's frames too.
  const overheard = host === ANY_ADDRESS && port === group.port;
  const secure = security?.routing?.((frame) => transport.send(frame));
  const unwrap = (bytes: Buffer): void => {
    const inner = secure?.receive(bytes);
    const frame = inner instanceof Buffer ? tryDecodeFrame(inner) : undefined;
    if (isRouting(frame)) router?.receive(frame);
    else if (inner) context.stats.skipped++;
  };
  const impairment = impair(context, 'udp', {
    frame(bytes, from) {
      const frame = tryDecodeFrame(bytes);
      const wrapped = frame?.service === 'UNKNOWN' && isSecureService(frame.serviceType);
      // Plain routing is counted there, and goes no further.
      if (secure && (wrapped || isRouting(frame))) return unwrap(bytes);
      if (isRouting(frame)) return router?.receive(frame);
      switch (frame?.service) {
        case 'SEARCH_REQUEST':
        case 'SEARCH_REQUEST_EXTENDED':
          return discovery ? toGateway(bytes, from) : undefined;
        default:
          // `knx` with `forceTunneling` and no address runs its tunnel through the group.
          if (routing && !overheard) toGateway(bytes, from);
      }
    },
    dropped: () => context.stats.skipped++,
    failed: context.report,
  });
  const open = multicastTransport({ host: group.address, port: group.port, interface: interfaceOf(host) });
  const transport: Transport = impairment.around(
    await open(impairment.listener, new AbortController().signal),
  );
  if (routing) router = new Router(secure?.around(transport) ?? transport, context, bus);
  secure?.lead();
  return {
    router,
    close() {
      router?.reset();
      secure?.leave();
      return transport.close();
    },
  };
}
