import type { KnxError } from '../common/errors';
import { aborted, sleep, wait } from '../common/wait';
import { formatIndividualAddress } from '../frames/address';
import { DIB_TYPE, FAMILY, type Description, type ServiceFamily } from '../frames/dib';
import { formatEndpoint, replyEndpoint, type Endpoint } from '../frames/hpai';
import { encodeFrame, tryDecodeFrame } from '../frames/services';
import type { LinkPlan, Transport, TransportListener } from './contracts';
import { ipv4Interfaces, isAnswerFrom, isMulticast, ownEndpoint, type EndpointForm } from './network';
import { TIMING } from './timing';
import { udpTransport } from './udp-transport';

/** A KNXnet/IP server, as it describes itself. */
export interface Gateway {
  name: string;
  /** With `ipPort`, what a connection takes to reach it. */
  ipAddr: string;
  ipPort: number;
  individualAddress: string;
  serialNumber: string;
  multicastAddress: string;
  /** The local interface on which it answered. */
  interface: string;
  tunnelling: boolean;
  routing: boolean;
  /** Whether it offers tunnelling over TCP. */
  tcp: boolean;
  /** Whether it knows KNX IP Secure, and for which services it demands it. */
  security: { supported: boolean; tunnelling: boolean; routing: boolean };
  /** `null` if it does not say, as is usual before KNXnet/IP core version 2. */
  freeTunnels: number | null;
  tunnels: { address: string; free: boolean }[];
}

export type Search = Pick<LinkPlan, 'host' | 'port' | 'interface'> & { timeout: number };

interface Finding {
  endpoint: Endpoint;
  localAddress: string;
  description: Description;
}

const MAX_GATEWAYS = 1024;
const ROUNDS = 3;
/** How long one host gets to add its extended answer to its plain one. */
const EXTENDED_GRACE = 250;

function toGateway({ endpoint, localAddress, description }: Finding): Gateway[] {
  const { device, families, securedFamilies, tunnels } = description;
  if (!device) return [];
  const version = (list: ServiceFamily[] | undefined, wanted: number): number =>
    Math.max(0, ...(list ?? []).filter(({ family }) => family === wanted).map((entry) => entry.version));
  const slots = tunnels?.slots.map((slot) => ({
    address: formatIndividualAddress(slot.address),
    free: slot.free && slot.usable,
  }));
  const gateway: Gateway = {
    name: device.name,
    ipAddr: endpoint.address,
    ipPort: endpoint.port,
    individualAddress: formatIndividualAddress(device.individualAddress),
    serialNumber: device.serialNumber,
    multicastAddress: device.multicastAddress,
    interface: ipv4Interfaces().find(({ address }) => address === localAddress)?.name ?? localAddress,
    tunnelling: version(families, FAMILY.TUNNELING) > 0,
    routing: version(families, FAMILY.ROUTING) > 0,
    tcp: version(families, FAMILY.TUNNELING) > 1,
    security: {
      supported: version(families, FAMILY.SECURITY) > 0,
      tunnelling: version(securedFamilies, FAMILY.TUNNELING) > 0,
      routing: version(securedFamilies, FAMILY.ROUTING) > 0,
    },
    freeTunnels: slots ? slots.filter(({ free }) => free).length : null,
    tunnels: slots ?? [],
  };
  return [gateway];
}

function ask(transport: Transport, form: EndpointForm): void {
  const control = ownEndpoint(transport, form);
  const service = isMulticast(transport.remote.address) ? 'SEARCH_REQUEST' : 'DESCRIPTION_REQUEST';
  transport.send(
    encodeFrame({ service: 'SEARCH_REQUEST_EXTENDED', control, blocks: Object.values(DIB_TYPE) }),
  );
  transport.send(encodeFrame({ service, control }));
}

/** Opens a socket on every interface that works; fails only if none does. */
async function openAll(
  search: Search,
  listener: (self: () => Transport) => TransportListener,
  signal: AbortSignal,
): Promise<Transport[]> {
  const everywhere = isMulticast(search.host) && search.interface === undefined;
  const interfaces = everywhere
    ? ipv4Interfaces()
        .filter(({ internal }) => !internal)
        .map(({ address }) => address)
    : [search.interface];
  const results = await Promise.allSettled(
    interfaces.map(async (chosen) => {
      const transport: Transport = await udpTransport({ ...search, interface: chosen })(
        listener(() => transport),
        signal,
      );
      return transport;
    }),
  );
  const transports = results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  if (transports.length === 0 && results[0]?.status === 'rejected') throw results[0].reason as KnxError;
  return transports;
}

/** Searches a multicast group for the whole timeout, or asks one host until it has answered. */
export async function findGateways(search: Search, signal: AbortSignal): Promise<Gateway[]> {
  const oneHost = !isMulticast(search.host);
  const findings = new Map<string, Finding>();
  const timers: NodeJS.Timeout[] = [];
  let finish = (): void => {};

  const hear = (transport: Transport, bytes: Buffer, from: Endpoint): void => {
    const frame = tryDecodeFrame(bytes);
    if (!frame || !('description' in frame)) return;
    if (!isAnswerFrom(transport.remote, from)) return;
    // A host that was asked by address is reached there, whatever it believes behind its NAT.
    const endpoint = oneHost || !('control' in frame) ? transport.remote : replyEndpoint(frame.control, from);
    const key = formatEndpoint(endpoint);
    const known = findings.get(key);
    if (!known && findings.size >= MAX_GATEWAYS) return;
    const extended = frame.service === 'SEARCH_RESPONSE_EXTENDED';
    // A plain answer leaves out the newer services, so the extended one wins.
    const description = extended
      ? { ...known?.description, ...frame.description }
      : { ...frame.description, ...known?.description };
    findings.set(key, {
      endpoint,
      localAddress: known?.localAddress ?? transport.local.address,
      description,
    });
    if (oneHost && extended && description.device) finish();
    else if (oneHost && !known) timers.push(setTimeout(() => finish(), EXTENDED_GRACE));
  };

  const transports = await openAll(
    search,
    (self) => ({ frame: (bytes, from) => hear(self(), bytes, from), dropped() {}, failed() {} }),
    signal,
  );
  // Datagrams get lost, and no one endpoint form suits every gateway.
  const forms: EndpointForm[] = oneHost ? ['zero', 'real'] : ['real', 'zero'];
  for (let round = 0; round < ROUNDS; round++) {
    const askAll = (): void => transports.forEach((transport) => ask(transport, forms[round % 2] ?? 'real'));
    timers.push(setTimeout(askAll, round * Math.min(500, search.timeout / (ROUNDS + 1))));
  }
  try {
    const limits = { timeout: search.timeout, signal, aborted: () => aborted(signal, 'the search') };
    await wait<void>(limits, ({ resolve }) => (transports.length > 0 ? void (finish = resolve) : resolve()));
  } finally {
    timers.forEach(clearTimeout);
    await Promise.all(transports.map((transport) => transport.close()));
  }
  return [...findings.values()]
    .flatMap(toGateway)
    .sort((a, b) => a.ipAddr.localeCompare(b.ipAddr, 'en', { numeric: true }) || a.ipPort - b.ipPort);
}

/** What the gateway of a plan says of itself, if it answers soon. */
export async function describeGateway(plan: LinkPlan, signal: AbortSignal): Promise<Gateway | undefined> {
  return (await findGateways({ ...plan, timeout: TIMING.diagnosis }, signal).catch(() => []))[0];
}

/**
 * Runs an attempt to connect. A silent gateway may be slow, or may never answer this kind of client. So after a while
 * `diagnose` is asked, and an error from it ends the attempt.
 */
export async function unlessHopeless<T>(
  attempt: (signal: AbortSignal) => Promise<T>,
  signal: AbortSignal,
  diagnose: (signal: AbortSignal) => Promise<KnxError | undefined>,
): Promise<T> {
  const over = new AbortController();
  const either = AbortSignal.any([signal, over.signal]);
  let verdict: KnxError | undefined;
  const diagnosis = sleep(TIMING.silence, { signal: either })
    .then(async () => {
      verdict = await diagnose(either);
      if (verdict) over.abort();
    })
    .catch(() => {});
  try {
    return await attempt(either);
  } catch (error) {
    throw verdict ?? error;
  } finally {
    over.abort();
    await diagnosis;
  }
}
