import { isIPv4 } from 'node:net';
import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { KnxError, messageOf } from '../common/errors';
import { show } from '../common/text';
import { closeUdp, openUdp } from '../common/udp';
import { aborted, wait } from '../common/wait';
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

/**
 * Whether a datagram can be the answer to one that was sent to `asked`. Any router may answer the multicast group. A
 * gateway with two addresses, such as knxd, answers from the port that was asked but from its first address.
 */
export function isAnswerFrom(asked: Endpoint, from: Endpoint): boolean {
  return from.address === asked.address || from.port === asked.port || isMulticast(asked.address);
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

/** Throws `NETWORK_ERROR` when the system cannot say, as in a process without a free file descriptor. */
function allInterfaces(): ReturnType<typeof networkInterfaces> {
  try {
    return networkInterfaces();
  } catch (error) {
    throw networkError('cannot list the network interfaces', error);
  }
}

/** The IPv4 addresses of the interfaces that are up. One without a cable is not among them. */
export function ipv4Interfaces(): LocalInterface[] {
  return Object.entries(allInterfaces()).flatMap(([name, entries = []]) =>
    entries
      .filter(({ address }) => isIPv4(address))
      .map(({ address, netmask, internal }) => ({ name, address, netmask, internal })),
  );
}

const CONTAINERS =
  /^(docker|br-[\da-f]{6,}$|podman|cni|flannel|cali|cilium|kube-|hassio|balena|lx[cd]br|incusbr)/;
const MACHINES = /^(virbr|vboxnet|vmnet|bridge1\d\d|VirtualBox|VMware|vEthernet \((WSL|Default Switch|nat))/;
const VPNS = /^(u?tun\d|tap\d|wg|tailscale|zt)/i;

/** Whether its name is one that containers, virtual machines or a VPN give their networks. */
export function isVirtual({ name }: LocalInterface): boolean {
  return CONTAINERS.test(name) || MACHINES.test(name) || VPNS.test(name);
}

/** Whether `address` lies on the network of that interface. */
export function holds(entry: LocalInterface, address: string): boolean {
  const [own, other] = [ipv4Bytes(entry.address), ipv4Bytes(address)];
  return ipv4Bytes(entry.netmask).every((mask, at) => (((other[at] ?? 0) ^ (own[at] ?? 0)) & mask) === 0);
}

/** Whether `address` lies on the network of another interface, and not on that of the one with `localAddress`. */
export function isOnOtherInterface(
  address: string,
  localAddress: string,
  interfaces: readonly LocalInterface[],
): boolean {
  const holders = interfaces.filter((entry) => holds(entry, address));
  const ours = interfaces.find((entry) => entry.address === localAddress)?.name;
  return holders.length > 0 && holders.every(({ name }) => name !== ours);
}

/** An interface that is up, by name or by address. */
function findInterface(wanted: string): LocalInterface | undefined {
  return ipv4Interfaces().find(({ name, address }) => name === wanted || address === wanted);
}

/** Throws unless this host has such an interface. One that waits for its address, as at boot, passes. */
export function checkInterface(wanted: string): void {
  if (findInterface(wanted) || Object.hasOwn(allInterfaces(), wanted)) return;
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
  const limits = { signal, aborted: () => aborted(signal, `looking up ${host}`) };
  const address = await wait<string>(limits, ({ resolve, reject }) => {
    lookup(host, { family: 4 }, (cause, found) => {
      if (cause)
        reject(new KnxError('HOST_NOT_FOUND', `cannot find the host ${host} (${cause.code})`, { cause }));
      else resolve(found);
    });
  });
  return address!;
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

/** The interface that the route to a multicast group takes, if there is such a route. */
export async function routedInterface(group: Endpoint): Promise<LocalInterface | undefined> {
  const address = await addressByRoute(group).catch(() => undefined);
  return address === undefined ? undefined : findInterface(address);
}

/** An installation's network often has no default route, and so none for multicast. Then this one is taken. */
export function multicastInterface(interfaces: readonly LocalInterface[]): LocalInterface {
  const outward = interfaces.filter(({ internal }) => !internal);
  const found = outward.find((entry) => !isVirtual(entry));
  if (found) return found;
  const names = outward.map(({ name }) => name).join(', ');
  const hint = names && `, apart from ${names}; to use such a virtual one, set the option interface`;
  throw new KnxError('NETWORK_ERROR', `no network interface has an IPv4 address for multicast${hint}`);
}

/** The local address from which to reach `remote`: that of the chosen interface, else the route's. */
export async function localAddressFor(remote: Endpoint, chosen: string | undefined): Promise<string> {
  if (chosen !== undefined) return interfaceAddress(chosen);
  if (!isMulticast(remote.address)) return addressByRoute(remote);
  return ((await routedInterface(remote)) ?? multicastInterface(ipv4Interfaces())).address;
}
