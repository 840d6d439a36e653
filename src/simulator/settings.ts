import { isIPv4 } from 'node:net';
import { KnxError } from '../common/errors';
import { isObject } from '../common/options';
import { formatIndividualAddress, parseIndividualAddress } from '../frames/address';
import type { AddressDirectory } from '../frames/directory';
import { DEFAULT_PORT, MULTICAST_ADDRESS } from '../frames/header';
import type { Endpoint } from '../frames/hpai';
import { isMulticast } from '../link/network';
import { MAX_TUNNELS } from './limits';
import { anything, between, checkFields, ofType, whole, type Rule } from './rules';
import type { Security } from './security';
import type { Faults, SimulatorOptions } from './types';

export const ANY_ADDRESS = '0.0.0.0';
export const LOOPBACK = '127.0.0.1';
export const DEFAULT_TUNNELS = 16;

/** The checked options, with their defaults. */
export interface Settings {
  readonly host: string;
  readonly port: number;
  readonly name: string;
  readonly address: number;
  readonly tunnels: readonly number[];
  readonly house: { speed: number; lively: boolean } | undefined;
  readonly addressBook: AddressDirectory | undefined;
  readonly faults: Faults;
  readonly routing: boolean;
  readonly discovery: boolean;
  readonly group: Endpoint;
  readonly security?: Security;
}

const switchOrOptions: Rule = {
  expected: 'true, false or an object',
  test: (value) => typeof value === 'boolean' || isObject(value),
};

const RULES: Record<keyof SimulatorOptions, Rule> = {
  host: {
    expected: 'an IPv4 address of this host, or 0.0.0.0 for all of them',
    test: (host) => host === 'localhost' || (typeof host === 'string' && isIPv4(host) && !isMulticast(host)),
  },
  port: whole(0, 65_535),
  name: {
    expected: 'at most 30 Latin-1 characters',
    test: (name) => typeof name === 'string' && /^[ -~\u00a0-\u00ff]{0,30}$/.test(name),
  },
  address: ofType('string'),
  tunnels: {
    expected: `a number from 0 to ${MAX_TUNNELS}, or that many individual addresses`,
    test: (tunnels) => whole(0, MAX_TUNNELS).test(Array.isArray(tunnels) ? tunnels.length : tunnels),
  },
  house: switchOrOptions,
  lively: ofType('boolean'),
  addressBook: {
    expected: 'an address book, such as loadAddressBook gives',
    test: (book) => isObject(book) && typeof book.get === 'function' && typeof book.resolve === 'function',
  },
  faults: anything,
  routing: switchOrOptions,
  discovery: ofType('boolean'),
  // A broken rule shows the value, and this one holds passwords.
  secure: anything,
};

const GROUP_RULES: Record<keyof Endpoint, Rule> = {
  address: {
    expected: 'a multicast address',
    test: (group) => typeof group === 'string' && isMulticast(group),
  },
  port: whole(1, 65_535),
};

function tunnelAddresses(tunnels: number | readonly string[], own: number): number[] {
  const addresses =
    typeof tunnels === 'number'
      ? // The rest of the gateway's line, from its own address on.
        Array.from({ length: tunnels }, (_, index) => (own & 0xff00) | ((own + 1 + index) & 0xff))
      : Array.from(tunnels, parseIndividualAddress);
  const twice = addresses.find((address, index) => addresses.indexOf(address) !== index);
  if (twice === undefined) return addresses;
  throw new KnxError('INVALID_OPTION', `two tunnels have the address ${formatIndividualAddress(twice)}`);
}

export function settingsOf(options: SimulatorOptions): Settings {
  checkFields('option', options, RULES);
  const { host = LOOPBACK, house = true, lively = false, routing = false, faults = {} } = options;
  const houseOptions = typeof house === 'boolean' ? {} : house;
  checkFields('house option', houseOptions, { speed: between(0.001, 1000) });
  if (lively && !house) throw new KnxError('INVALID_OPTION', 'only the house can be lively, and it is off');
  const group = typeof routing === 'boolean' ? {} : routing;
  checkFields('routing option', group, GROUP_RULES);
  const address = parseIndividualAddress(options.address ?? '1.0.0');
  return {
    host: host === 'localhost' ? LOOPBACK : host,
    port: options.port ?? 0,
    name: options.name ?? 'knxwire simulator',
    address,
    tunnels: tunnelAddresses(options.tunnels ?? DEFAULT_TUNNELS, address),
    house: house ? { speed: houseOptions.speed ?? 1, lively } : undefined,
    addressBook: options.addressBook,
    faults,
    routing: routing !== false,
    discovery: options.discovery ?? routing !== false,
    group: { address: group.address ?? MULTICAST_ADDRESS, port: group.port ?? DEFAULT_PORT },
  };
}
