import { lookup } from 'node:dns/promises';
import { isIPv4, isIPv6, SocketAddress } from 'node:net';
import { networkInterfaces } from 'node:os';
import { whole } from '../common/options';
import { show } from '../common/text';
import { check } from './checks';
import { HexabusError } from './errors';

export const HEXABUS_PORT = 61616;
export const HEXABUS_GROUP = 'ff05::205';

/** One end of a datagram. */
export interface Peer {
  address: string;
  port: number;
}

/** An IPv6 address or a host name, `'[address]:port'`, or both parts as an object. */
export type PeerLike = string | { address: string; port?: number };

export const withoutZone = (address: string): string => address.split('%')[0]!;

/** The one spelling of an IPv6 address, in which the system reports senders. The zone is kept. */
export function canonical(address: string): string {
  const bare = withoutZone(address);
  return new SocketAddress({ address: bare, family: 'ipv6' }).address + address.slice(bare.length);
}

export const isMulticast = (address: string): boolean => /^ff[\da-f]{2}:/i.test(address);

export const formatPeer = ({ address, port }: Peer): string =>
  port === HEXABUS_PORT ? address : `[${address}]:${port}`;

/** Equal for two spellings of a sender, of which only one may carry a zone. */
export const peerKey = ({ address, port }: Peer): string => `${withoutZone(address)} ${port}`;

export function addressToBytes(address: string): Buffer {
  const groupsOf = (part: string): number[] =>
    (part.match(/[^:]+/g) ?? []).flatMap((group) => {
      if (!group.includes('.')) return [parseInt(group, 16)];
      const dotted = Buffer.from(group.split('.').map(Number));
      return [dotted.readUInt16BE(0), dotted.readUInt16BE(2)];
    });
  const [head = [], tail = []] = withoutZone(address).split('::').map(groupsOf);
  const bytes = Buffer.alloc(16);
  head.forEach((group, index) => bytes.writeUInt16BE(group, index * 2));
  tail.forEach((group, index) => bytes.writeUInt16BE(group, 16 - (tail.length - index) * 2));
  return bytes;
}

/** Eight groups of four digits. */
export const expandAddress = (bytes: Buffer): string => bytes.toString('hex').replace(/(.{4})(?=.)/g, '$1:');

export const addressFromBytes = (bytes: Buffer): string => canonical(expandAddress(bytes));

function splitPeer(peer: unknown): { address?: unknown; port?: unknown } {
  if (typeof peer !== 'string') return typeof peer === 'object' && peer !== null ? peer : { address: peer };
  const [, address = peer, port] = /^\[(.*)\](?::(\d+))?$/.exec(peer) ?? /^([^:]+):(\d+)$/.exec(peer) ?? [];
  return { address, port: port === undefined ? undefined : Number(port) };
}

/** Checks a caller's address. A host name stays a name; `lowestPort` is 0 where any free port will do. */
export function parsePeer(peer: PeerLike, defaultPort: number, lowestPort = 1): Peer {
  const { address, port = defaultPort } = splitPeer(peer);
  const checkedPort = check.argument('the port', port, whole(lowestPort, 65535), 'INVALID_ADDRESS');
  if (typeof address === 'string' && isIPv6(address)) {
    const [, zone] = address.split('%');
    // The system would take an unknown zone as no zone at all.
    if (zone !== undefined && !/^\d+$/.test(zone)) zoneOf(zone);
    return { address: canonical(address), port: checkedPort };
  }
  if (typeof address === 'string' && /^(?![\d.]*$)[\w.-]{1,253}$/.test(address)) {
    return { address, port: checkedPort };
  }
  const hint = typeof address === 'string' && isIPv4(address) ? ' (Hexabus has no IPv4)' : '';
  throw new HexabusError(
    'INVALID_ADDRESS',
    `${show(address ?? peer)} is no IPv6 address or host name${hint}`,
  );
}

export async function resolvePeer(peer: Peer): Promise<Peer> {
  if (isIPv6(peer.address)) return peer;
  try {
    return { address: canonical((await lookup(peer.address, 6)).address), port: peer.port };
  } catch (cause) {
    throw new HexabusError('HOST_NOT_FOUND', `${peer.address} has no IPv6 address`, { cause });
  }
}

/** A network interface as Node's multicast calls want it. They take an unknown name as "any" in silence. */
export function zoneOf(name: string): string {
  const usable = Object.entries(networkInterfaces())
    .map(([each, addresses = []]) => ({
      name: each,
      ipv6: addresses.filter(({ family }) => family === 'IPv6'),
    }))
    .filter(({ ipv6 }) => ipv6.length > 0);
  const found = usable.find((each) => each.name === name);
  if (!found) {
    const names = usable.map((each) => each.name).join(', ') || 'none';
    throw new HexabusError('UNKNOWN_INTERFACE', `no interface ${show(name)} with IPv6; there are: ${names}`);
  }
  return `::%${process.platform === 'win32' ? (found.ipv6.find(({ scopeid }) => scopeid)?.scopeid ?? 0) : name}`;
}
