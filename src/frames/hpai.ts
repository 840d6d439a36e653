import { Parser } from 'binary-parser';
import { malformed, reader, uint16 } from './read';

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

/** Host protocol address information: where a peer wants its answers. */
export interface Hpai extends Endpoint {
  readonly protocol: 'udp' | 'tcp';
}

export const HPAI_SIZE = 8;
const ANY = '0.0.0.0';

/** The all-zero endpoint: "answer to wherever this came from". */
export function routeBack(protocol: Hpai['protocol']): Hpai {
  return { protocol, address: ANY, port: 0 };
}

/** Where answers go: to what was announced, with zeros filled in from the datagram's origin. */
export function replyEndpoint(announced: Endpoint, origin: Endpoint): Endpoint {
  return {
    address: announced.address === ANY ? origin.address : announced.address,
    port: announced.port || origin.port,
  };
}

export function sameEndpoint(a: Endpoint, b: Endpoint): boolean {
  return a.port === b.port && a.address === b.address;
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return `${address}:${port}`;
}

export function ipv4Bytes(address: string): number[] {
  return address.split('.').map(Number);
}

const readHpai = reader<{ size: number; protocol: number; address: Buffer; port: number }>(
  'an endpoint',
  HPAI_SIZE,
  new Parser().uint8('size').uint8('protocol').buffer('address', { length: 4 }).uint16be('port'),
);

export function decodeHpai(bytes: Buffer): Hpai {
  const { size, protocol, address, port } = readHpai(bytes);
  if (size !== HPAI_SIZE) throw malformed('an endpoint has a wrong length');
  if (protocol !== 1 && protocol !== 2) throw malformed(`unknown host protocol ${protocol}`);
  return { protocol: protocol === 1 ? 'udp' : 'tcp', address: address.join('.'), port };
}

export function encodeHpai({ protocol, address, port }: Hpai): number[] {
  return [HPAI_SIZE, protocol === 'udp' ? 1 : 2, ...ipv4Bytes(address), ...uint16(port)];
}
