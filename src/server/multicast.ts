import { isLoopback, LOOPBACK } from '../common/loopback';
import { DEFAULT_PORT, isSecureService, MULTICAST_ADDRESS } from '../frames/header';
import { sameEndpoint, type Endpoint } from '../frames/hpai';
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

/** Clients search here, whichever group an installation uses for routing. */
const SEARCH_GROUP: Endpoint = { address: MULTICAST_ADDRESS, port: DEFAULT_PORT };

// The host's own interface and no other: a simulator on loopback must not switch the lights of a real building.
function interfaceOf(host: string): string | undefined {
  if (host === ANY_ADDRESS) return undefined;
  return isLoopback(host) ? LOOPBACK : host;
}

function isRouting(frame: Frame | undefined): frame is RoutingFrame {
  return frame?.service.startsWith('ROUTING_') ?? false;
}

function isSearch(frame: Frame | undefined): boolean {
  return frame?.service === 'SEARCH_REQUEST' || frame?.service === 'SEARCH_REQUEST_EXTENDED';
}

async function join(
  host: string,
  group: Endpoint,
  owner: ServerOwner,
  frame: (bytes: Buffer, from: Endpoint) => void,
): Promise<Transport> {
  const filter = owner.network.filter('udp', {
    frame,
    dropped: () => owner.stats.skipped++,
    failed: owner.report,
  });
  const open = multicastTransport({ host: group.address, port: group.port, interface: interfaceOf(host) });
  return filter.around(await keepOpen(open, filter.listener));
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
  const transport: Transport = await join(host, group, owner, (bytes, from) => {
    const frame = tryDecodeFrame(bytes);
    const wrapped = frame?.service === 'UNKNOWN' && isSecureService(frame.serviceType);
    // A secure group counts plain routing as skipped.
    if (secure && (wrapped || isRouting(frame))) return unwrap(bytes);
    if (isRouting(frame)) return router?.receive(frame);
    // Beside searches there are tunnels: `knx` with `forceTunneling` and no address runs its own through the group.
    if (isSearch(frame) ? discovery : routing && !overheard) toResponder(bytes, from);
  });
  if (routing) router = new Router(secure?.around(transport) ?? transport, owner);
  secure?.lead();
  const answerSearch = (bytes: Buffer, from: Endpoint): void => {
    if (isSearch(tryDecodeFrame(bytes))) toResponder(bytes, from);
  };
  // Another program may hold the standard port. Routing on its own group works all the same.
  const searches =
    discovery && !sameEndpoint(group, SEARCH_GROUP)
      ? await join(host, SEARCH_GROUP, owner, answerSearch).catch(owner.report)
      : undefined;
  return {
    router,
    async close() {
      router?.reset();
      secure?.leave();
      await Promise.all([transport.close(), searches?.close()]);
    },
  };
}
