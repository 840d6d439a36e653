import { isLoopback, LOOPBACK } from '../common/loopback';
import { isSecureService } from '../frames/header';
import type { Endpoint } from '../frames/hpai';
import { tryDecodeFrame, type Frame } from '../frames/services';
import type { Transport } from '../link/contracts';
import { multicastTransport } from '../link/udp-transport';
import type { ServerOwner } from './contracts';
import { keepOpen } from './rejoin';
import { Router, type RoutingFrame } from './router';
import { ANY_ADDRESS, type ServerSettings } from './settings';

/** The server's place in the multicast group. */
export interface Membership {
  readonly router: Router | undefined;
  close(): Promise<void>;
}

// The host's own interface and no other: a simulator on loopback must not switch the lights of a real building.
function interfaceOf(host: string): string | undefined {
  if (host === ANY_ADDRESS) return undefined;
  return isLoopback(host) ? LOOPBACK : host;
}

function isRouting(frame: Frame | undefined): frame is RoutingFrame {
  return frame?.service.startsWith('ROUTING_') ?? false;
}

/** Joins the group, for routing and to be found. Searches and tunnel frames go to `toResponder`. */
export async function joinMulticast(
  { host, port, group, routing, discovery, security }: ServerSettings,
  owner: ServerOwner,
  toResponder: (bytes: Buffer, from: Endpoint) => void,
): Promise<Membership> {
  let router: Router | undefined = undefined;
  // Then the server's own socket gets the group's frames too.
  const overheard = host === ANY_ADDRESS && port === group.port;
  const secure = security?.routing?.((frame) => transport.send(frame));
  const unwrap = (bytes: Buffer): void => {
    const inner = secure?.receive(bytes);
    const frame = inner instanceof Buffer ? tryDecodeFrame(inner) : undefined;
    if (isRouting(frame)) router?.receive(frame);
    else if (inner) owner.stats.skipped++;
  };
  const filter = owner.network.filter('udp', {
    frame(bytes, from) {
      const frame = tryDecodeFrame(bytes);
      const wrapped = frame?.service === 'UNKNOWN' && isSecureService(frame.serviceType);
      // Plain routing is counted there, and goes no further.
      if (secure && (wrapped || isRouting(frame))) return unwrap(bytes);
      if (isRouting(frame)) return router?.receive(frame);
      switch (frame?.service) {
        case 'SEARCH_REQUEST':
        case 'SEARCH_REQUEST_EXTENDED':
          return discovery ? toResponder(bytes, from) : undefined;
        default:
          // `knx` with `forceTunneling` and no address runs its tunnel through the group.
          if (routing && !overheard) toResponder(bytes, from);
      }
    },
    dropped: () => owner.stats.skipped++,
    failed: owner.report,
  });
  const open = multicastTransport({ host: group.address, port: group.port, interface: interfaceOf(host) });
  const transport: Transport = filter.around(await keepOpen(open, filter.listener));
  if (routing) router = new Router(secure?.around(transport) ?? transport, owner);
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
