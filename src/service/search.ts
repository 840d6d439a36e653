// Finds the gateway where the settings name none.
import { invalidOption, KnxError } from '../common/errors';
import { discover } from '../connection/discover';
import type { ConnectionSpec } from '../connection/options';
import type { Gateway } from '../link/discovery';

export const SEARCH_TIME = 1500;

export interface Search {
  readonly interface?: string | undefined;
  readonly signal?: AbortSignal | undefined;
  /** Whether an answer is that of the service itself. */
  readonly isOwn?: (gateway: Gateway) => boolean;
}

/** Those that offer a tunnel or routing. */
export async function usableGateways({ isOwn, ...options }: Search): Promise<Gateway[]> {
  const found = await discover({ ...options, timeout: SEARCH_TIME });
  return found.filter((gateway) => (gateway.tunnelling || gateway.routing) && !isOwn?.(gateway));
}

/** The way to a gateway: a tunnel if it offers one. */
export const routeTo = (gateway: Gateway): Pick<ConnectionSpec, 'ipAddr' | 'ipPort' | 'interface'> =>
  gateway.tunnelling
    ? { ipAddr: gateway.ipAddr, ipPort: gateway.ipPort }
    : { ipAddr: gateway.multicastAddress, interface: gateway.interface };

/** They may belong to different buildings, so none is picked. */
export function severalGateways(found: readonly Gateway[]): KnxError {
  const list = found.map(({ name, ipAddr, ipPort }) => `${ipAddr}:${ipPort} (${name})`).join(', ');
  return invalidOption(`several gateways answered; pick one with --gateway: ${list}`);
}

/** Rejects with `NO_GATEWAY` if none answers, and with `INVALID_OPTION` if several do. */
export async function onlyGateway(search: Search, tell: (line: string) => void): Promise<ConnectionSpec> {
  const found = await usableGateways(search);
  const [gateway] = found;
  if (!gateway)
    throw new KnxError(
      'NO_GATEWAY',
      'no gateway answered the search; name one with --gateway or KNX_GATEWAY, or in knxwire.yaml',
    );
  if (found.length > 1) throw severalGateways(found);
  tell(`Using the gateway "${gateway.name}" at ${gateway.ipAddr}:${gateway.ipPort}.`);
  return routeTo(gateway);
}
