import { isIP, isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { isLoopback } from '../../common/loopback';

// A name that ends in a number is a mistyped address, which the resolver would turn into some other one.
const NAME = /^([a-z\d_-]+\.)*(?!0x)[a-z\d_-]*[a-z][a-z\d_-]*$/i;

export function isHostName(host: string): boolean {
  return isIP(host) === 0 ? NAME.test(host) : !host.includes('%');
}

/** A host as a browser writes it in a URL. */
export function inUrl(host: string): string {
  const plain = host.replace(/^::ffff:(?=\d+\.)|%.*/i, '');
  return isIPv6(plain) ? new URL(`http://[${plain}]`).hostname : plain.toLowerCase();
}

/** Whether a server that listens there does so on all addresses. */
export const isEveryAddress = (host: string): boolean => host === '0.0.0.0' || host === '::';

export interface RemoteUrl {
  readonly url: string;
  /** The name of the network interface. */
  readonly via: string;
}

/** The networks of containers and virtual machines, which no phone is in. */
const VIRTUAL = /^(docker|br-|veth|virbr|vmnet|vboxnet|podman|cni|lxcbr|lxdbr)/;

/** What to type on another machine to reach a server that listens on all addresses. Nobody types IPv6. */
export function remoteUrls(host: string, port: number, interfaces = networkInterfaces): RemoteUrl[] {
  if (!isEveryAddress(host)) return [];
  const all = Object.entries(interfaces()).flatMap(([via, addresses = []]) =>
    addresses
      .filter(({ family, internal }) => family === 'IPv4' && !internal)
      .map(({ address }) => ({ url: `http://${address}:${port}/`, via })),
  );
  const real = all.filter(({ via }) => !VIRTUAL.test(via));
  return real.length > 0 ? real : all;
}

/** The likeliest address of a server for another machine, if there is one. */
export function urlForOthers({
  host,
  port,
  names,
}: {
  host: string;
  port: number;
  names: readonly string[];
}): string | undefined {
  const name = names.find((each) => !isLoopback(each));
  // A name for a server on loopback is that of a proxy, which is there for its TLS.
  if (isLoopback(host)) return name && `https://${inUrl(name)}/`;
  if (name === undefined && isEveryAddress(host)) return remoteUrls(host, port)[0]?.url;
  return `http://${inUrl(name ?? host)}:${port}/`;
}
