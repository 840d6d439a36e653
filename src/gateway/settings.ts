import { invalidOption, KnxError } from '../common/errors';
import { isLoopback, LOOPBACK } from '../common/loopback';
import { BOOLEAN, check, OBJECT, rule } from '../common/options';
import type { ConnectOptions } from '../connection/connect';
import { DEFAULT_PORT } from '../frames/header';
import { formatEndpoint, sameEndpoint } from '../frames/hpai';
import type { Link } from '../link/contracts';
import { ipv4Interfaces } from '../link/network';
import { LINK_ONLY } from '../secure/options';
import { ANY_ADDRESS, SERVER_RULES, serverSettings, type ServerSettings } from '../server/settings';
import { parseSubnet, type Subnet } from './access';
import type { GatewayOptions } from './types';

/** The checked options, with their defaults. */
export interface GatewaySettings extends ServerSettings {
  readonly upstream: ConnectOptions;
  readonly allow: readonly Subnet[] | undefined;
  readonly hideOutages: boolean;
}

// Installations hardly use line 15.14. New devices and factory tunnels are on 15.15.
export const DEFAULTS = { port: DEFAULT_PORT, name: 'knxwire gateway', address: '15.14.0', tunnels: 64 };

const RULES = {
  ...SERVER_RULES,
  upstream: OBJECT,
  allow: rule('a list of one or more networks', (list) => Array.isArray(list) && list.length > 0),
  allowPlain: BOOLEAN,
  hideOutages: BOOLEAN,
} satisfies Record<keyof GatewayOptions, unknown>;

function checkNotItself({ ipAddr, ipPort }: ConnectOptions, { host, port }: ServerSettings): void {
  const target = ipAddr === 'localhost' ? LOOPBACK : ipAddr;
  if (!target || Number(ipPort || DEFAULT_PORT) !== port) return;
  const isLocal = isLoopback(target) || ipv4Interfaces().some(({ address }) => address === target);
  if (target === host || (host === ANY_ADDRESS && isLocal)) {
    throw invalidOption(
      `the upstream ${target}:${port} is where the gateway itself would listen: choose another port`,
    );
  }
}

/** Throws if the gateway would route on the group that its upstream is on, and so send every frame twice. */
export function checkGroups({ kind, ip }: Link, { routing, group, host }: ServerSettings): void {
  if (!routing || kind !== 'routing' || !ip || !sameEndpoint(ip.remote, group)) return;
  if (host !== ANY_ADDRESS && host !== ip.transport.local.address) return;
  throw invalidOption(
    `the upstream is routing on ${formatEndpoint(group)} already: route on another group or interface`,
  );
}

async function usesIpSecure(upstream: ConnectOptions): Promise<boolean> {
  // A serial module has no IP side to secure.
  if (!upstream.secure || ('serial' in upstream && upstream.serial)) return false;
  const { loadCredentials } = await import('../secure/credentials');
  return (await loadCredentials(upstream.secure)).ipSecure;
}

/** Throws `INVALID_OPTION`, or what loading a keyring throws. */
export async function settingsOf(options: GatewayOptions): Promise<GatewaySettings> {
  check.options(options, RULES);
  check.argument('the option upstream', options.upstream, OBJECT, 'INVALID_OPTION');
  const { upstream, secure } = options;
  const plain = serverSettings(options, DEFAULTS, check);
  checkNotItself(upstream, plain);
  if (plain.routing && upstream.forceTunneling) {
    throw invalidOption(
      'with routing, the gateway would answer its own forceTunneling: name the upstream by its address',
    );
  }
  const secureUpstream = await usesIpSecure(upstream);
  // Data Secure is between the clients and the devices, so the upstream must leave it alone.
  const linkOnly = secureUpstream ? { ...upstream.secure, [LINK_ONLY]: true } : undefined;
  const settings: GatewaySettings = {
    ...plain,
    discovery: options.discovery ?? (plain.routing || !isLoopback(plain.host)),
    allow: options.allow && Array.from(options.allow, parseSubnet),
    hideOutages: options.hideOutages ?? false,
    upstream: { drainTimeout: 1000, ...upstream, secure: linkOnly },
  };

  if (secure === undefined) {
    if (!secureUpstream || options.allowPlain) return settings;
    throw invalidOption(
      'the upstream uses KNX IP Secure, and clients would reach it without: demand it of them too, or consent with allowPlain (--allow-plain)',
    );
  }
  const { withSecurity } = await import('../server/security');
  const secured = (await withSecurity(settings, options, secure)).settings;
  if (secured.security?.tunnelling) return secured;
  throw new KnxError('NO_CREDENTIALS', 'to demand KNX IP Secure of clients, secure needs a tunnel password');
}
