import { isIPv4 } from 'node:net';
import { KnxError } from '../common/errors';
import { connectionLogger, LOG_LEVELS, type Logger, type LogLevel } from '../common/log';
import {
  ANYTHING,
  between,
  BOOLEAN,
  check,
  isUnset,
  loose,
  milliseconds,
  OBJECT,
  oneOf,
  rule,
  secret,
  TEXT,
  whole,
  type Checked,
  type Rule,
} from '../common/options';
import type { CoreSettings } from '../core/core';
import { parseIndividualAddress, type AddressStyle } from '../frames/address';
import type { AddressDirectory } from '../frames/directory';
import { DEFAULT_PORT, MULTICAST_ADDRESS } from '../frames/header';
import type { LinkPlan, SerialPlan } from '../link/contracts';
import { isMulticast } from '../link/network';
import type { SecureOptions } from '../secure/options';
import type { HandlersSpec } from './events';
import { checkForeignKeys } from './knx-foreign-keys';
import { serialOf, type SerialOptions } from './serial-option';
import type { Naming } from './telegram';

export interface ConnectionSpec {
  /** IPv4 address or host name of the gateway. A multicast address, like the default 224.0.23.12, selects routing. */
  ipAddr?: string;
  /** Default 3671. */
  ipPort?: number;
  /** Name or address of the network interface. By default, the one that the route to the gateway takes. */
  interface?: string;
  /** A module on a serial port, in place of a gateway. */
  serial?: SerialOptions;
  /** Source address of every telegram. By default the one that the tunnel assigns, else 15.15.15. */
  physAddr?: string;
  /** Default `info`. */
  loglevel?: LogLevel | 'silent' | (string & {});
  /**
   * Forces the level `debug`.
   * @deprecated Use `loglevel: 'debug'`.
   */
  debug?: boolean;
  /** Gets the messages instead of stderr. */
  logger?: Logger;
  /** Do not connect until `Connect` is called. */
  manualConnect?: boolean;
  /** Ask a multicast address for a tunnel, and route only if nobody answers. */
  forceTunneling?: boolean;
  /** Least milliseconds between telegrams. The link paces itself without it. */
  minimumDelay?: number;
  /** Default `true`. `false` sets the acknowledge-request bit of L_Data.req, which some gateways cannot carry. */
  suppress_ack_ldatareq?: boolean;
  /**
   * In a tunnel, emit our own telegrams once they are delivered.
   * @deprecated Use `localEcho`.
   */
  localEchoInTunneling?: boolean;
  /** The same for every kind of link. By default on in routing, and `localEchoInTunneling` in a tunnel. */
  localEcho?: boolean;
  /** Listeners by event name, attached before connecting. */
  handlers?: HandlersSpec;
  /** What a tunnel runs over. Default `udp`; a secure tunnel is always `tcp`. */
  protocol?: 'udp' | 'tcp';
  /** Ask the gateway for the tunnel with this individual address. */
  tunnelAddress?: string;
  /** Announce the all-zero endpoint (`true`) or the real one (`false`). By default both are tried. */
  nat?: boolean;
  /** Be a bus monitor, which hears all that is on the wire and cannot send. Routing has none. */
  busMonitor?: boolean;
  /** Most telegrams that may wait. Default 65,536. */
  maxQueued?: number;
  /** Milliseconds that a telegram may wait while the link is down. Default 30,000. */
  maxOfflineWait?: number;
  /** Milliseconds that closing may spend on sending what waits. Default 10,000. */
  drainTimeout?: number;
  /** The pace of background reads, such as those of devices after connecting. Default 20. */
  backgroundReadsPerSecond?: number;
  /** Refuse a value that would be changed to fit its type, such as 2.9 for a counter. By default it only warns. */
  strict?: boolean;
  /** Names and types of group addresses, from `knxwire/ets`. */
  addressBook?: AddressDirectory;
  /** How a `Telegram` shows its destination. By default as the address book does, else with three levels. */
  addressStyle?: AddressStyle;
  /** IANA time zone of dates and times on the bus. By default that of the process. */
  timeZone?: string;
  /** KNX Secure. */
  secure?: SecureOptions;
}

/** The key of an option that only the service passes: a function that finds the gateway, and gives its options. */
export const SEARCH = Symbol('finds the gateway');

/** The options after checking, with their defaults. */
export interface Settings extends CoreSettings, Naming {
  readonly plan: LinkPlan;
  /** Gives the plan in place of a provisional one. */
  readonly search: ((signal: AbortSignal) => Promise<LinkPlan>) | undefined;
  readonly log: Logger;
  /** Whether the log takes a line for each telegram, which is otherwise not worth making. */
  readonly tracing: boolean;
  readonly manualConnect: boolean;
  readonly echo: { readonly tunnel: boolean; readonly routing: boolean };
  readonly strict: boolean;
  readonly secure: SecureOptions | undefined;
}

function withMethods<T>(expected: string, names: readonly string[]): Rule<T> {
  const test = (value: unknown): boolean =>
    names.every((name) => typeof (value as Record<string, unknown> | undefined)?.[name] === 'function');
  return loose(rule(expected, test));
}

/** An empty host is an error, lest a missing setting start routing. */
export const HOST: Rule<string> = {
  expected: 'the IPv4 address or host name of a gateway, without a port',
  read(value) {
    const host = typeof value === 'string' ? value.trim() : '';
    if (isIPv4(host)) return host === '0.0.0.0' || host === '255.255.255.255' ? undefined : host;
    // A name that ends in a number is a mistyped address, which the resolver would turn into some other one.
    const isName =
      /^[\p{L}\d_-]+(\.[\p{L}\d_-]+)*\.?$/u.test(host) && !/(^|\.)(\d+|0x[\da-f]+)\.?$/i.test(host);
    return isName ? host : undefined;
  },
};

const TIME_ZONE: Rule<string> = {
  expected: 'a time zone such as Europe/Berlin',
  read(timeZone) {
    if (typeof timeZone !== 'string') return undefined;
    try {
      return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
    } catch {
      return undefined;
    }
  },
};

const FLAG = loose(BOOLEAN);
const DELAY = loose(milliseconds());

/** The options that say where a gateway is. */
export const ROUTE_RULES = {
  // As in `knx`, `null` means the default.
  ipAddr: { ...HOST, read: (value: unknown) => HOST.read(value ?? MULTICAST_ADDRESS) },
  ipPort: loose(whole(1, 0xffff)),
  interface: loose(TEXT),
};

const RULES = {
  ...ROUTE_RULES,
  serial: loose(ANYTHING),
  physAddr: loose(ANYTHING),
  loglevel: loose(oneOf(...LOG_LEVELS, 'silent')),
  debug: loose(ANYTHING),
  logger: secret(withMethods<Logger>(`an object with the methods ${LOG_LEVELS.join(', ')}`, LOG_LEVELS)),
  manualConnect: FLAG,
  forceTunneling: FLAG,
  // As in `knx`, `false` means no delay.
  minimumDelay: { ...DELAY, read: (value: unknown) => DELAY.read(value || 0) },
  suppress_ack_ldatareq: FLAG,
  localEchoInTunneling: FLAG,
  localEcho: FLAG,
  handlers: loose(OBJECT),
  protocol: loose(oneOf('udp', 'tcp')),
  tunnelAddress: loose(ANYTHING),
  nat: FLAG,
  busMonitor: FLAG,
  maxQueued: loose(whole(1, 2 ** 24)),
  maxOfflineWait: DELAY,
  drainTimeout: DELAY,
  backgroundReadsPerSecond: loose(between(0.01, Infinity)),
  strict: FLAG,
  addressBook: withMethods<AddressDirectory>('an address book, as awaited from loadAddressBook', [
    'get',
    'resolve',
  ]),
  addressStyle: loose(oneOf('three-level', 'two-level', 'free')),
  timeZone: loose(TIME_ZONE),
  secure: OBJECT,
} satisfies Record<keyof ConnectionSpec, Rule<unknown>>;

function individualAddress(value: unknown): number | undefined {
  return isUnset(value) ? undefined : parseIndividualAddress(value);
}

function planOf(given: Checked<typeof RULES>, serial: SerialPlan | undefined): LinkPlan {
  const { ipAddr: host = MULTICAST_ADDRESS, ipPort: port = DEFAULT_PORT, protocol, nat, busMonitor } = given;
  if (serial) {
    const address = individualAddress(given.physAddr);
    return { host: serial.path, port: 0, mode: 'serial', serial: { ...serial, address }, busMonitor };
  }
  const tunnelAddress = individualAddress(given.tunnelAddress);
  if (isMulticast(host) && (protocol === 'tcp' || tunnelAddress !== undefined)) {
    const expected = `a gateway's own address when TCP or a tunnel address is asked for`;
    throw new KnxError('INVALID_OPTION', `the option ipAddr must be ${expected}, not '${host}'`);
  }
  if (isMulticast(host) && busMonitor)
    throw new KnxError(
      'INVALID_OPTION',
      `a bus monitor needs the address of one gateway, not the group ${host}`,
    );
  const mode = isMulticast(host) && !given.forceTunneling ? 'routing' : 'tunnel';
  return { host, port, interface: given.interface, mode, protocol, tunnelAddress, nat, busMonitor };
}

/** Throws `INVALID_OPTION` or `INVALID_ADDRESS`. */
export function settingsOf(options: ConnectionSpec): Settings {
  check.argument('the options of a connection', options, OBJECT, 'INVALID_OPTION');
  const given = check.known(options, RULES);
  const level = given.debug ? 'debug' : given.loglevel;
  const log = connectionLogger(level, given.logger);
  const serial = serialOf({ ...options }, HOST, log);
  checkForeignKeys(serial ? { ...options, ipAddr: serial.path } : options, Object.keys(RULES), log);
  const { localEcho, addressBook } = given;
  const search = Reflect.get(options, SEARCH) as ((signal: AbortSignal) => Promise<object>) | undefined;
  return {
    plan: planOf(given, serial),
    search: search && (async (signal) => planOf({ ...given, ...(await search(signal)) }, serial)),
    log,
    tracing: level === 'debug' || level === 'trace',
    source: individualAddress(given.physAddr),
    manualConnect: given.manualConnect ?? false,
    ackRequest: given.suppress_ack_ldatareq === false,
    echo: { tunnel: localEcho ?? given.localEchoInTunneling ?? false, routing: localEcho ?? true },
    minimumDelay: given.minimumDelay ?? 0,
    maxQueued: given.maxQueued ?? 65_536,
    maxOfflineWait: given.maxOfflineWait ?? 30_000,
    drainTimeout: given.drainTimeout ?? 10_000,
    backgroundReadsPerSecond: given.backgroundReadsPerSecond ?? 20,
    strict: given.strict ?? false,
    addressBook,
    addressStyle: given.addressStyle ?? addressBook?.style ?? 'three-level',
    timeZone: given.timeZone,
    secure: options.secure,
  };
}
