import { isIPv4 } from 'node:net';
import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { KnxError, messageOf } from '../common/errors';
import { show } from '../common/text';
import { closeUdp, openUdp } from '../common/udp';
import { ipv4Bytes, routeBack, type Endpoint, type Hpai } from '../frames/hpai';
import type { Transport } from './contracts';

export interface LocalInterface {
  name: string;
  address: string;
  netmask: string;
  internal: boolean;
}

export function isMulticast(host: string): boolean {
  return isIPv4(host) && Number.parseInt(host) >> 4 === 0xe;
}

/** What a client announces as its endpoint. NAT needs `zero`, and some gateways take only `real`. */
export type EndpointForm = 'zero' | 'real';

export function otherForm(form: EndpointForm): EndpointForm {
  return form === 'zero' ? 'real' : 'zero';
}

export function ownEndpoint(transport: Transport, form: EndpointForm): Hpai {
  return form === 'real' && transport.protocol === 'udp'
    ? { protocol: 'udp', ...transport.local }
    : routeBack(transport.protocol);
}

export function networkError(doing: string, cause: unknown): KnxError {
  return cause instanceof KnxError
    ? cause
    : new KnxError('NETWORK_ERROR', `${doing}: ${messageOf(cause)}`, { cause });
}

export function aborted(signal: AbortSignal, what: string): KnxError {
  return new KnxError('ABORTED', `${what} was aborted`, { cause: signal.reason });
}

export function ipv4Interfaces(): LocalInterface[] {
  return Object.entries(networkInterfaces()).flatMap(([name, entries = []]) =>
    entries
      .filter(({ address }) => isIPv4(address))
      .map(({ address, netmask, internal }) => ({ name, address, netmask, internal })),
  );
}

/** Whether `address` lies on the network of another interface, and not on that of the one with `localAddress`. */
export function isOnOtherInterface(
  address: string,
  localAddress: string,
  interfaces: readonly LocalInterface[],
): boolean {
  const bytes = ipv4Bytes(address);
  const holders = interfaces.filter((entry) => {
    const own = ipv4Bytes(entry.address);
    return ipv4Bytes(entry.netmask).every(
      (mask, index) => (((bytes[index] ?? 0) ^ (own[index] ?? 0)) & mask) === 0,
    );
  });
  const ours = interfaces.find((entry) => entry.address === localAddress)?.name;
  return holders.length > 0 && holders.every(({ name }) => name !== ours);
}

function findInterface(wanted: string): LocalInterface | undefined {
  return ipv4Interfaces().find(({ name, address }) => name === wanted || address === wanted);
}

/** Throws unless this host has such an interface. One that waits for its address, as at boot, passes. */
export function checkInterface(wanted: string): void {
  if (findInterface(wanted) || Object.hasOwn(networkInterfaces(), wanted)) return;
  if (/^\w[\w.-]*$/.test(wanted) && existsSync(`/sys/class/net/${wanted}`)) return;
  const known = ipv4Interfaces().map(({ name, address }) => `${name} (${address})`);
  throw new KnxError(
    'UNKNOWN_INTERFACE',
    `no network interface ${show(wanted)}; this host has ${known.join(', ')}`,
  );
}

/** The IPv4 address of an interface, given by name or by address. */
export function interfaceAddress(wanted: string): string {
  const found = findInterface(wanted);
  if (found) return found.address;
  checkInterface(wanted);
  throw new KnxError('NETWORK_ERROR', `the network interface ${show(wanted)} has no IPv4 address`);
}

export async function resolveHost(host: string, signal: AbortSignal): Promise<string> {
  if (isIPv4(host)) return host;
  const { lookup } = await import('node:dns');
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(aborted(signal, `looking up ${host}`));
    if (signal.aborted) return abort();
    signal.addEventListener('abort', abort);
    lookup(host, { family: 4 }, (cause, address) => {
      signal.removeEventListener('abort', abort);
      if (cause)
        reject(new KnxError('HOST_NOT_FOUND', `cannot find the host ${host} (${cause.code})`, { cause }));
      else resolve(address);
    });
  });
}

/** Asks the system which local address leads to `remote`. Connecting a UDP socket sends nothing. */
async function addressByRoute(remote: Endpoint): Promise<string> {
  const probe = await openUdp({ literalsOnly: true });
  try {
    await new Promise<void>((resolve, reject) => {
      probe.connect(remote.port, remote.address, (error?: Error) => (error ? reject(error) : resolve()));
    });
    return probe.address().address;
  } finally {
    await closeUdp(probe);
  }
}

/** The local address from which to reach `remote`: that of the chosen interface, else the route's. */
export async function localAddressFor(remote: Endpoint, chosen: string | undefined): Promise<string> {
  if (chosen !== undefined) return interfaceAddress(chosen);
  if (!isMulticast(remote.address)) return addressByRoute(remote);
  // An installation's network often has no default route, and so none for multicast.
  const routed = await addressByRoute(remote).catch(() => undefined);
  const interfaces = ipv4Interfaces();
  const found =
    interfaces.find(({ address }) => address === routed) ?? interfaces.find(({ internal }) => !internal);
  if (!found) throw new KnxError('NETWORK_ERROR', 'no network interface has an IPv4 address for multicast');
  return found.address;
}
