import { isIPv4 } from 'node:net';
import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { ipv4Bytes } from '../frames/hpai';
import type { TransportListener } from '../link/contracts';
import type { Filter, Network } from '../server/contracts';

export interface Subnet {
  readonly base: number;
  readonly mask: number;
}

const toNumber = (address: string): number => ipv4Bytes(address).reduce((sum, byte) => (sum << 8) | byte, 0);

/** Reads `192.168.1.0/24`, or one address. Throws `INVALID_OPTION`. */
export function parseSubnet(text: unknown): Subnet {
  const [, address = '', prefix = '32'] =
    (typeof text === 'string' && /^([\d.]+)(?:\/(\d\d?))?$/.exec(text)) || [];
  const bits = Number(prefix);
  if (!isIPv4(address) || bits > 32) {
    const expected = 'an IPv4 address or a network such as 192.168.1.0/24';
    throw new KnxError('INVALID_OPTION', `each entry of allow must be ${expected}, not ${show(text)}`);
  }
  const mask = bits === 0 ? 0 : -1 << (32 - bits);
  return { base: toNumber(address) & mask, mask };
}

/** Keeps out whoever is not on an allowed network. Without a list, everyone is let in. */
export class Access implements Network {
  readonly #subnets: readonly Subnet[] | undefined;
  readonly #denied: (address: string) => void;

  constructor(subnets: readonly Subnet[] | undefined, denied: (address: string) => void) {
    this.#subnets = subnets;
    this.#denied = denied;
  }

  accepts(address: string): boolean {
    if (!this.#subnets) return true;
    const number = toNumber(address);
    if (isIPv4(address) && this.#subnets.some(({ base, mask }) => (number & mask) === base)) return true;
    this.#denied(address);
    return false;
  }

  filter(protocol: 'udp' | 'tcp', listener: TransportListener): Filter {
    if (protocol === 'tcp' || !this.#subnets) return { listener, around: (transport) => transport };
    return {
      listener: {
        ...listener,
        frame: (bytes, from) => {
          if (this.accepts(from.address)) listener.frame(bytes, from);
        },
      },
      around: (transport) => ({
        ...transport,
        // A request names where its answers go, and that may be anywhere.
        send: (frame, to, sent) => {
          if (!to || this.accepts(to.address)) transport.send(frame, to, sent);
        },
      }),
    };
  }
}
