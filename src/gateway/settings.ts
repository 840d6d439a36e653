import { invalidOption, KnxError } from '../common/errors';
import { isLoopback, LOOPBACK } from '../common/loopback';
import { BOOLEAN, check, OBJECT, rule } from '../common/options';
import { Connection, portOf } from '../connection';
import type { ConnectOptions } from '../connection/connect';
import { usesIpSecure } from '../core/opener';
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
  readonly upstream: ConnectOptions | Connection;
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
  reportOutages: BOOLEAN,
  waitForUpstream: BOOLEAN,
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

/** The error, if the gateway would route on the group that its upstream is on, and so send every frame twice. */
export function groupConflict(
  link: Link | undefined,
  { routing, group, host }: ServerSettings,
): KnxError | undefined {
  if (!routing || link?.kind !== 'routing' || !link.ip || !sameEndpoint(link.ip.remote, group))
    return undefined;
  if (host !== ANY_ADDRESS && host !== link.ip.transport.local.address) return undefined;
  return invalidOption(
    `the upstream is routing on ${formatEndpoint(group)} already: route on another group or interface`,
  );
}

/** The options of a connection that only clients use. Data Secure is between them and the devices, so it needs no group keys. */
export async function onlyForClients<Spec extends ConnectOptions>(spec: Spec): Promise<Spec> {
  const ipSecure = await usesIpSecure(spec.secure, spec.serial);
  return { ...spec, secure: ipSecure ? { ...spec.secure, [LINK_ONLY]: true } : undefined };
}

/** The upstream as the gateway uses it, and whether its link has KNX IP Secure. */
async function upstreamOf({ upstream }: GatewayOptions): Promise<[GatewaySettings['upstream'], boolean]> {
  if (upstream instanceof Connection) {
    if (upstream.options.busMonitor)
      throw invalidOption('a bus monitor sends nothing, and cannot be the upstream');
    return [upstream, await portOf(upstream).usesIpSecure()];
  }
  const own = await onlyForClients(upstream);
  return [{ drainTimeout: 1000, ...own }, own.secure !== undefined];
}

/** Throws `INVALID_OPTION`, or what loading a keyring throws. */
export async function settingsOf(options: GatewayOptions): Promise<GatewaySettings> {
  check.options(options, RULES);
  check.argument('the option upstream', options.upstream, OBJECT, 'INVALID_OPTION');
  const { secure, reportOutages, hideOutages = !reportOutages } = options;
  if (hideOutages === reportOutages)
    throw invalidOption('hideOutages and reportOutages contradict each other');
  const plain = serverSettings(options, DEFAULTS, check);
  const spec = options.upstream instanceof Connection ? options.upstream.options : options.upstream;
  checkNotItself(spec, plain);
  if (plain.routing && spec.forceTunneling) {
    throw invalidOption(
      'with routing, the gateway would answer its own forceTunneling: name the upstream by its address',
    );
  }
  const [upstream, secureUpstream] = await upstreamOf(options);
  const settings: GatewaySettings = {
    ...plain,
    discovery: options.discovery ?? (plain.routing || !isLoopback(plain.host)),
    allow: options.allow && Array.from(options.allow, parseSubnet),
    hideOutages,
    upstream,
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
