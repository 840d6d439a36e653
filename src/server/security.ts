import { invalidOption, KnxError } from '../common/errors';
import { formatIndividualAddress } from '../frames/address';
import { loadCredentials, type Credentials, type TunnelUser } from '../secure/credentials';
import { KeyCache } from '../secure/derive';
import { SecureGroup } from '../secure/ip/group';
import { GroupTimer } from '../secure/ip/group-timer';
import { SessionServer } from '../secure/ip/session-server';
import type { SecureOptions } from '../secure/options';
import type { SecureTunnelling, ServerOptions, ServerSecurity, ServerSettings } from './settings';

/** Far enough from zero that a newcomer's timer is outdated, and gets an answer. */
const FIRST_TIMER_VALUE = 3_600_000;

async function secureTunnelling(users: readonly TunnelUser[]): Promise<SecureTunnelling> {
  // A router without users refuses every session.
  const code = users.length === 0 ? '' : users[0]?.deviceAuthentication;
  if (typeof code !== 'string') {
    throw new KnxError('NO_CREDENTIALS', 'a secure gateway needs its code: give secure.deviceAuthentication');
  }
  const cache = new KeyCache();
  const [deviceKey, userKeys] = await Promise.all([
    cache.get('device', code),
    Promise.all(
      users.map(async ({ userId, password }) => [userId, await cache.get('user', password)] as const),
    ),
  ]);
  const keys = { deviceKey, userKeys: new Map(userKeys) };
  return {
    serve: (stream, listener) => new SessionServer(stream, keys, listener),
    allows: (userId, address) =>
      users.some((user) => user.userId === userId && (user.address ?? address) === address),
  };
}

/** The address that was asked for, else that of the keyring's first gateway, a secure one before a plain one. */
function gatewayOf({ users, interfaces }: Credentials, plain: ServerSettings, chosen: boolean): number {
  const hosts = [...new Set([...users, ...interfaces].flatMap(({ host }) => host ?? []))];
  if (!chosen) return hosts[0] ?? plain.address;
  if (hosts.length === 0 || hosts.includes(plain.address)) return plain.address;
  const known = hosts.map(formatIndividualAddress).join(', ');
  throw invalidOption(
    `the keyring has no gateway ${formatIndividualAddress(plain.address)}; it has ${known}`,
  );
}

/** Turns the settings of a plain server into those of the gateway in the keyring of `options.secure`. */
export async function withSecurity<Settings extends ServerSettings>(
  plain: Settings,
  options: ServerOptions,
  secure: SecureOptions,
): Promise<{ settings: Settings; credentials: Credentials }> {
  const credentials = await loadCredentials(secure);
  if (secure.stateFile !== undefined) throw invalidOption('a server keeps no secure.stateFile');
  const { ipSecure, backbone, interfaces } = credentials;
  const address = gatewayOf(credentials, plain, options.address !== undefined);
  const users = ipSecure ? credentials.users.filter(({ host = address }) => host === address) : [];
  const listed = interfaces.filter(({ host }) => host === address).flatMap((entry) => entry.address || []);
  if (listed.length > 0 && options.tunnels !== undefined) {
    throw invalidOption('the keyring says which tunnels there are: leave tunnels out');
  }
  const tunnels = listed.length > 0 ? listed : plain.tunnels;
  // ETS exports no passwords for a gateway that does not secure its tunnels.
  const plainTunnels = !ipSecure || (listed.length > 0 && users.length === 0);

  const secureRouting = plain.routing && ipSecure;
  if (secureRouting && !backbone) throw new KnxError('NO_CREDENTIALS', 'secure routing needs a backbone key');
  const chosenGroup = typeof options.routing === 'object' ? options.routing.address : undefined;
  const groupAddress = chosenGroup ?? (secureRouting ? backbone?.multicastAddress : undefined);

  const security: ServerSecurity = {
    tunnelling: plainTunnels ? undefined : await secureTunnelling(users),
    routing:
      secureRouting && backbone
        ? (transmit) =>
            new SecureGroup(backbone.key, new GroupTimer(backbone.latency, FIRST_TIMER_VALUE), transmit)
        : undefined,
  };
  const group = { ...plain.group, address: groupAddress ?? plain.group.address };
  return { settings: { ...plain, address, tunnels, group, security }, credentials };
}
