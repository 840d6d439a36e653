import { isIPv4 } from 'node:net';
import { KnxError } from '../common/errors';
import { LOOPBACK } from '../common/loopback';
import { ANYTHING, BOOLEAN, isObject, rule, TEXT, whole, type Checker } from '../common/options';
import { formatIndividualAddress, parseIndividualAddress } from '../frames/address';
import { DEFAULT_PORT, MULTICAST_ADDRESS } from '../frames/header';
import type { Endpoint } from '../frames/hpai';
import type { Transport } from '../link/contracts';
import { isMulticast } from '../link/network';
import type { SecureGroup } from '../secure/ip/group';
import type { SessionListener, SessionServer } from '../secure/ip/session-server';
import type { SecureOptions } from '../secure/options';
import { MAX_CHANNELS } from './limits';

export const ANY_ADDRESS = '0.0.0.0';

/** The options that the simulator and the gateway share. Each documents them with its own defaults. */
export interface ServerOptions {
  host?: string;
  port?: number;
  name?: string;
  address?: string;
  tunnels?: number | readonly string[];
  routing?: boolean | { address?: string; port?: number };
  discovery?: boolean;
  secure?: Omit<SecureOptions, 'stateFile'>;
}

export interface SecureTunnelling {
  /** The sessions of one TCP connection. */
  serve(stream: Transport, listener: SessionListener): SessionServer;
  /** Whether a user may have that tunnel. */
  allows(userId: number, address: number): boolean;
}

/** The KNX IP Secure that a server demands. A part that is unset stays plain. */
export interface ServerSecurity {
  readonly tunnelling?: SecureTunnelling;
  readonly routing?: (transmit: (frame: Buffer) => void) => SecureGroup;
}

/** The checked options, with their defaults. */
export interface ServerSettings {
  readonly host: string;
  readonly port: number;
  readonly name: string;
  readonly address: number;
  readonly tunnels: readonly number[];
  readonly routing: boolean;
  readonly discovery: boolean;
  readonly group: Endpoint;
  readonly security?: ServerSecurity;
}

export const SWITCH_OR_OPTIONS = rule(
  'true, false or an object',
  (value) => typeof value === 'boolean' || isObject(value),
);

export const SERVER_RULES = {
  host: rule(
    'an IPv4 address of this host, or 0.0.0.0 for all of them',
    (host) => host === 'localhost' || (typeof host === 'string' && isIPv4(host) && !isMulticast(host)),
  ),
  port: whole(0, 65_535),
  name: rule(
    'at most 30 Latin-1 characters',
    (name) => typeof name === 'string' && /^[ -~\u00a0-\u00ff]{0,30}$/.test(name),
  ),
  address: TEXT,
  tunnels: rule(
    `a number from 0 to ${MAX_CHANNELS}, or that many individual addresses`,
    (tunnels) => whole(0, MAX_CHANNELS).read(Array.isArray(tunnels) ? tunnels.length : tunnels) !== undefined,
  ),
  routing: SWITCH_OR_OPTIONS,
  discovery: BOOLEAN,
  // It is checked where its keyring is loaded.
  secure: ANYTHING,
} satisfies Record<keyof ServerOptions, unknown>;

const GROUP_RULES = {
  address: rule<string>('a multicast address', (group) => typeof group === 'string' && isMulticast(group)),
  port: whole(1, 65_535),
};

function tunnelAddresses(tunnels: number | readonly string[], own: number): number[] {
  const addresses =
    typeof tunnels === 'number'
      ? // The rest of the server's line, from its own address on.
        Array.from({ length: tunnels }, (_, index) => (own & 0xff00) | ((own + 1 + index) & 0xff))
      : Array.from(tunnels, parseIndividualAddress);
  const twice = addresses.find((address, index) => addresses.indexOf(address) !== index);
  if (twice === undefined) return addresses;
  throw new KnxError('INVALID_OPTION', `two tunnels have the address ${formatIndividualAddress(twice)}`);
}

/** The settings of a plain server, from options that have passed `SERVER_RULES`. */
export function serverSettings(
  options: ServerOptions,
  defaults: Required<Pick<ServerOptions, 'port' | 'name' | 'address' | 'tunnels'>>,
  check: Checker<KnxError['code']>,
): ServerSettings {
  const { host = LOOPBACK, routing = false } = options;
  const group = check.options(typeof routing === 'boolean' ? {} : routing, GROUP_RULES, 'routing option');
  const address = parseIndividualAddress(options.address ?? defaults.address);
  return {
    host: host === 'localhost' ? LOOPBACK : host,
    port: options.port ?? defaults.port,
    name: options.name ?? defaults.name,
    address,
    tunnels: tunnelAddresses(options.tunnels ?? defaults.tunnels, address),
    routing: routing !== false,
    discovery: options.discovery ?? routing !== false,
    group: { address: group.address ?? MULTICAST_ADDRESS, port: group.port ?? DEFAULT_PORT },
  };
}
