import { invalidOption, KnxError } from '../../common/errors';
import { formatIndividualAddress, parseIndividualAddress } from '../../frames/address';
import type { Link, LinkListener, LinkPlan, OpenLink } from '../../link/contracts';
import { describeGateway, findGateways, unlessHopeless, type Gateway } from '../../link/discovery';
import { isMulticast } from '../../link/network';
import { tunnelOpener } from '../../link/tunnel/opener';
import { tcpTransport } from '../../link/tcp-transport';
import type { TunnelUser } from '../credentials';
import { KeyCache } from '../derive';
import { sessionTransport } from './session';

export const PLAIN_LINK_HINT =
  'for Data Secure over a plain link, set secure.dataSecureOnly (--data-secure-only)';

// After these another user may succeed. If none does, the error that got furthest is told: the last here.
const TRY_NEXT: readonly string[] = [
  'GATEWAY_NOT_AUTHENTIC',
  'AUTHENTICATION_FAILED',
  'CONNECTION_REFUSED',
  'TUNNEL_ADDRESS_UNAVAILABLE',
  'NO_FREE_TUNNEL',
];
const NO_SESSION: readonly string[] = ['NETWORK_ERROR', 'CONNECT_TIMEOUT', 'LINK_LOST'];
const SEARCH_TIME = 1000;

function usableUsers(users: readonly TunnelUser[], { tunnelAddress, protocol }: LinkPlan): TunnelUser[] {
  const matching = users.filter(({ address }) => (tunnelAddress ?? address) === (address ?? tunnelAddress));
  if (matching.length === 0) {
    const which =
      tunnelAddress === undefined ? 'a tunnel' : `the tunnel ${formatIndividualAddress(tunnelAddress)}`;
    throw new KnxError('NO_CREDENTIALS', `there is no password for ${which}; ${PLAIN_LINK_HINT}`);
  }
  if (protocol === 'udp') throw invalidOption(`a secure tunnel needs TCP, not UDP; ${PLAIN_LINK_HINT}`);
  const checkable = matching.filter(({ deviceAuthentication }) => deviceAuthentication !== undefined);
  if (checkable.length > 0) return checkable;
  throw new KnxError(
    'NO_CREDENTIALS',
    "the gateway's authentication code is missing: give secure.deviceAuthentication, or false to trust any peer",
  );
}

function usersAt(gateway: Gateway | undefined, users: readonly TunnelUser[]): TunnelUser[] {
  const address = gateway && parseIndividualAddress(gateway.individualAddress);
  return gateway ? users.filter(({ host }) => (host ?? address) === address) : [];
}

// After an outage the gateway may hold our old tunnel for a while. Waiting for it is better than settling on one
// whose secured telegrams the devices ignore.
function canReplace(other: TunnelUser, user: TunnelUser): boolean {
  return (
    other.host === user.host && [...(user.groups?.keys() ?? [])].every((group) => other.groups?.has(group))
  );
}

/** The users to try when `user` is taken. Those with the fewest addresses come first: other programs need the rest. */
function standIns(user: TunnelUser, users: readonly TunnelUser[]): TunnelUser[] {
  return users
    .filter((other) => other !== user && canReplace(other, user))
    .sort((a, b) => (a.groups?.size ?? 0) - (b.groups?.size ?? 0));
}

/**
 * Opens secure tunnels with the first of the users that the gateway has room for. What a gateway says of itself
 * is not authenticated: it narrows down which users to try and explains a failure, and decides nothing else.
 */
export function secureTunnelOpener(allUsers: readonly TunnelUser[], plan: LinkPlan): OpenLink {
  const users = usableUsers(allUsers, plan);
  const hosts = [...new Set(users.map(({ host }) => host))];
  const keys = new KeyCache();
  /** For a reconnect: the last user first, so that programs which share a keyring each get their own tunnel back. */
  let proven: TunnelUser[] | undefined;

  async function openAs(user: TunnelUser, target: LinkPlan, ...attempt: Parameters<OpenLink>): Promise<Link> {
    const { userId, password, deviceAuthentication } = user;
    const [userKey, deviceKey] = await Promise.all([
      keys.get('user', password),
      typeof deviceAuthentication === 'string' ? keys.get('device', deviceAuthentication) : null,
    ]);
    const transport = sessionTransport(tcpTransport(target), { userId, userKey, deviceKey });
    return tunnelOpener(transport, target)(...attempt);
  }

  async function openAny(
    candidates: readonly TunnelUser[],
    target: LinkPlan,
    ...attempt: Parameters<OpenLink>
  ): Promise<Link> {
    const wrongCodes = new Set<TunnelUser['deviceAuthentication']>();
    const errors: KnxError[] = [];
    for (const user of candidates) {
      if (wrongCodes.has(user.deviceAuthentication)) continue;
      try {
        const link = await openAs(user, target, ...attempt);
        proven = [user, ...standIns(user, users)];
        return link;
      } catch (error) {
        if (!(error instanceof KnxError) || !TRY_NEXT.includes(error.code)) throw error;
        if (error.code === 'GATEWAY_NOT_AUTHENTIC') wrongCodes.add(user.deviceAuthentication);
        errors.push(error);
      }
    }
    throw errors.reduce((a, b) => (TRY_NEXT.indexOf(b.code) > TRY_NEXT.indexOf(a.code) ? b : a));
  }

  function unsupported(gateway: Gateway | undefined, cause?: KnxError): KnxError | undefined {
    if (!gateway || gateway.security.supported) return undefined;
    const message = `the gateway ${plan.host} offers no secure tunnel; ${PLAIN_LINK_HINT}`;
    return new KnxError('SECURITY_UNSUPPORTED', message, { cause });
  }

  function explain(cause: KnxError, gateway: Gateway | undefined): KnxError {
    if (!gateway) return cause;
    if (NO_SESSION.includes(cause.code)) return unsupported(gateway, cause) ?? cause;
    if (cause.code !== 'GATEWAY_NOT_AUTHENTIC' || usersAt(gateway, users).length > 0) return cause;
    const known = hosts.map((host) => formatIndividualAddress(host ?? 0)).join(', ');
    const message = `the gateway ${plan.host} says it is ${gateway.individualAddress}, but the keyring's tunnels are on ${known}`;
    return new KnxError('NO_CREDENTIALS', message, { cause });
  }

  async function openNamed(listener: LinkListener, signal: AbortSignal): Promise<Link> {
    if (proven) return openAny(proven, plan, listener, signal);
    let asked: Promise<Gateway | undefined> | undefined;
    const describe = (): Promise<Gateway | undefined> => (asked ??= describeGateway(plan, signal));
    const named = hosts.length > 1 ? usersAt(await describe(), users) : [];
    try {
      return await unlessHopeless(
        (either) => openAny(named.length > 0 ? named : users, plan, listener, either),
        signal,
        async (either) => unsupported(await describeGateway(plan, either)),
      );
    } catch (error) {
      if (!(error instanceof KnxError)) throw error;
      const puzzling = NO_SESSION.includes(error.code) || error.code === 'GATEWAY_NOT_AUTHENTIC';
      throw puzzling ? explain(error, await describe()) : error;
    }
  }

  // TCP cannot be asked of a multicast group, so the group is searched for a gateway of the keyring.
  async function openFound(listener: LinkListener, signal: AbortSignal): Promise<Link> {
    const found = await findGateways({ ...plan, timeout: SEARCH_TIME }, signal);
    const wanted = proven ?? users;
    const gateway = found.find((one) => one.security.supported && usersAt(one, wanted).length > 0);
    if (!gateway) throw new KnxError('NO_GATEWAY', `no gateway of the keyring answers on ${plan.host}`);
    const target = { ...plan, host: gateway.ipAddr, port: gateway.ipPort };
    return openAny(usersAt(gateway, wanted), target, listener, signal);
  }

  return isMulticast(plan.host) ? openFound : openNamed;
}
