import { KnxError } from '../common/errors';
import { createLogger, Log, LOG_LEVELS, type Logger, type LogLevel } from '../common/log';
import { isUnset } from '../common/options';
import { show } from '../common/text';
import { parseIndividualAddress, type AddressStyle } from '../frames/address';
import type { AddressDirectory } from '../frames/directory';
import { DEFAULT_PORT, MULTICAST_ADDRESS } from '../frames/header';
import type { LinkPlan } from '../link/contracts';
import { isMulticast } from '../link/network';
import type { QueueLimits } from '../core/send-queue';
import type { SecureOptions } from '../secure/options';
import {
  booleanOption,
  checkObject,
  choiceOption,
  durationOption,
  hostOption,
  integerOption,
  invalidOption,
  textOption,
} from './checks';
import type { HandlersSpec } from './events';

export interface ConnectionSpec {
  /** IPv4 address or host name of the gateway. A multicast address, like the default 224.0.23.12, selects routing. */
  ipAddr?: string;
  /** Default 3671. */
  ipPort?: number;
  /** Name or address of the network interface. By default, the one that the route to the gateway takes. */
  interface?: string;
  /** Source address of every telegram. By default the one that the tunnel assigns, else 15.15.15. */
  physAddr?: string;
  /** Default `info`. */
  loglevel?: LogLevel | 'silent' | (string & {});
  /** Forces the level `debug`. */
  debug?: boolean;
  /** Gets the messages instead of stderr. */
  logger?: Logger;
  /** Do not connect until `Connect` is called. */
  manualConnect?: boolean;
  /** Ask a multicast address for a tunnel, and route only if nobody answers. */
  forceTunneling?: boolean;
  /** Least milliseconds between telegrams. The link paces itself without it. */
  minimumDelay?: number;
  /** Clears the acknowledge-request bit of L_Data.req, for gateways that stumble over it. */
  suppress_ack_ldatareq?: boolean;
  /** In a tunnel, emit our own telegrams once they are delivered. */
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
  /** Most telegrams that may wait. Default 65,536. */
  maxQueued?: number;
  /** Milliseconds that a telegram may wait while the link is down. Default 30,000. */
  maxOfflineWait?: number;
  /** Milliseconds that closing may spend on sending what waits. Default 10,000. */
  drainTimeout?: number;
  /** Names and types of group addresses, from `knxwire/ets`. */
  addressBook?: AddressDirectory;
  /** How a `Telegram` shows its destination. By default as the address book does, else with three levels. */
  addressStyle?: AddressStyle;
  /** IANA time zone of dates and times on the bus. By default that of the process. */
  timeZone?: string;
  /** KNX Secure. */
  secure?: SecureOptions;
}

/** The options after checking, with their defaults. */
export interface Settings extends QueueLimits {
  readonly plan: LinkPlan;
  readonly log: Logger;
  /** Whether the log takes a line for each telegram, which is otherwise not worth making. */
  readonly tracing: boolean;
  readonly source: number | undefined;
  readonly manualConnect: boolean;
  readonly ackRequest: boolean;
  readonly echo: { readonly tunnel: boolean; readonly routing: boolean };
  readonly drainTimeout: number;
  readonly addressBook: AddressDirectory | undefined;
  readonly addressStyle: AddressStyle;
  readonly timeZone: string | undefined;
  readonly secure: SecureOptions | undefined;
}

const NAMES = Object.keys({
  ipAddr: 0,
  ipPort: 0,
  interface: 0,
  physAddr: 0,
  loglevel: 0,
  debug: 0,
  logger: 0,
  manualConnect: 0,
  forceTunneling: 0,
  minimumDelay: 0,
  suppress_ack_ldatareq: 0,
  localEchoInTunneling: 0,
  localEcho: 0,
  handlers: 0,
  protocol: 0,
  tunnelAddress: 0,
  nat: 0,
  maxQueued: 0,
  maxOfflineWait: 0,
  drainTimeout: 0,
  addressBook: 0,
  addressStyle: 0,
  timeZone: 0,
  secure: 0,
} satisfies Record<keyof ConnectionSpec, 0>);

function hasMethods(value: unknown, names: readonly string[]): boolean {
  return names.every((name) => typeof (value as Record<string, unknown>)[name] === 'function');
}

function loggerOf(options: ConnectionSpec): Logger {
  const level = choiceOption('loglevel', options.loglevel, [...LOG_LEVELS, 'silent' as const]);
  const { logger, debug } = options;
  if (!isUnset(logger) && !hasMethods(logger, LOG_LEVELS)) {
    throw new KnxError('INVALID_OPTION', `the option logger must have the methods ${LOG_LEVELS.join(', ')}`);
  }
  const shared = Log.get({ loglevel: level === 'silent' ? 'error' : level, debug });
  return logger || level || debug
    ? createLogger(debug ? 'debug' : (level ?? 'info'), logger || undefined)
    : shared;
}

function addressOption(value: unknown): number | undefined {
  return isUnset(value) ? undefined : parseIndividualAddress(value);
}

function planOf(options: ConnectionSpec): LinkPlan {
  const host = hostOption('ipAddr', options.ipAddr) ?? MULTICAST_ADDRESS;
  const forced = booleanOption('forceTunneling', options.forceTunneling);
  const plan: LinkPlan = {
    host,
    port: integerOption('ipPort', options.ipPort, 1, 0xffff) ?? DEFAULT_PORT,
    interface: textOption('interface', options.interface),
    mode: isMulticast(host) && !forced ? 'routing' : 'tunnel',
    protocol: choiceOption('protocol', options.protocol, ['udp', 'tcp']),
    tunnelAddress: addressOption(options.tunnelAddress),
    nat: booleanOption('nat', options.nat),
  };
  if (isMulticast(host) && (plan.protocol === 'tcp' || plan.tunnelAddress !== undefined)) {
    throw invalidOption('ipAddr', host, `a gateway's own address when TCP or a tunnel address is asked for`);
  }
  return plan;
}

function timeZoneOf(value: unknown): string | undefined {
  const timeZone = textOption('timeZone', value);
  try {
    return timeZone && new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  } catch {
    throw invalidOption('timeZone', value, 'a time zone such as Europe/Berlin');
  }
}

// Programs written for `knx` pass their whole configuration, so a foreign key cannot be an error as such.
function checkForeignKeys(options: ConnectionSpec, log: Logger): void {
  const plain = (name: string): string =>
    name
      .toLowerCase()
      .replace(/[^a-z]/g, '')
      .replace('ll', 'l');
  for (const key of Object.keys(options).filter((name) => !NAMES.includes(name))) {
    if (/^(keyring|secure$|security$)/i.test(key)) {
      throw new KnxError(
        'INVALID_OPTION',
        `there is no option ${show(key)}; use secure: { keyring, password }`,
      );
    }
    const meant = NAMES.find((name) => plain(name) === plain(key));
    const gateway = /^(host|gateway|ip|ipaddr|ipaddress|address)$/.test(plain(key));
    if (gateway && options.ipAddr === undefined) {
      throw new KnxError('INVALID_OPTION', `there is no option ${show(key)}; the gateway is given as ipAddr`);
    }
    if (meant) log.warn(`the option ${show(key)} is ignored; did you mean ${meant}?`);
  }
}

/** Throws `INVALID_OPTION` or `INVALID_ADDRESS`. */
export function settingsOf(options: ConnectionSpec): Settings {
  checkObject('the options of a connection', options);
  const log = loggerOf(options);
  checkForeignKeys(options, log);
  const { addressBook, handlers, secure } = options;
  if (!isUnset(handlers)) checkObject('the option handlers', handlers);
  if (secure !== undefined) checkObject('the option secure', secure);
  if (!isUnset(addressBook) && !hasMethods(addressBook, ['get', 'resolve'])) {
    throw invalidOption('addressBook', addressBook, 'an address book, as awaited from loadAddressBook');
  }
  const echo = booleanOption('localEcho', options.localEcho);
  const tunnelEcho = booleanOption('localEchoInTunneling', options.localEchoInTunneling);
  const style = choiceOption('addressStyle', options.addressStyle, ['three-level', 'two-level', 'free']);
  return {
    plan: planOf(options),
    log,
    tracing: Boolean(options.debug) || options.loglevel === 'debug' || options.loglevel === 'trace',
    source: addressOption(options.physAddr),
    manualConnect: booleanOption('manualConnect', options.manualConnect) ?? false,
    ackRequest: !booleanOption('suppress_ack_ldatareq', options.suppress_ack_ldatareq),
    echo: { tunnel: echo ?? tunnelEcho ?? false, routing: echo ?? true },
    minimumDelay: durationOption('minimumDelay', options.minimumDelay || 0) ?? 0,
    maxQueued: integerOption('maxQueued', options.maxQueued, 1, 2 ** 24) ?? 65_536,
    maxOfflineWait: durationOption('maxOfflineWait', options.maxOfflineWait) ?? 30_000,
    drainTimeout: durationOption('drainTimeout', options.drainTimeout) ?? 10_000,
    addressBook: addressBook || undefined,
    addressStyle: style ?? addressBook?.style ?? 'three-level',
    timeZone: timeZoneOf(options.timeZone),
    secure,
  };
}
