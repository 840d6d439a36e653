// The part that shares the link, with ETS and other programs.
import { invalidOption } from '../common/errors';
import { isLoopback } from '../common/loopback';
import { startGateway, type Gateway, type GatewayOptions } from '../gateway';
import { narrateTunnels, servicesOf } from '../server/wording';
import { keyringAt } from './link-settings';
import type { StartPart } from './part';
import { endpointIn, type ServiceSettings, type SharingSettings } from './settings';

async function securityOf(settings: SharingSettings): Promise<GatewayOptions['secure']> {
  const { clientKeyring: keyring, clientUser: userId, clientPassword, deviceAuthentication } = settings;
  if (keyring !== undefined && userId !== undefined)
    throw invalidOption('client-keyring and client-user exclude each other; keep one');
  if (userId !== undefined) return { userId, userPassword: clientPassword, deviceAuthentication };
  const loaded = await keyringAt('clientKeyring', keyring, clientPassword);
  return loaded && { keyring: loaded };
}

/** `started` is told of the gateway before anything else is said of it. */
export async function prepare(
  settings: ServiceSettings,
  started?: (gateway: Gateway) => void,
): Promise<StartPart> {
  const { allow, tunnels, listenRouting: routing, allowPlain, reportOutages } = settings;
  if (settings.readOnly)
    throw invalidOption('a read-only service cannot share its link, since clients send to the bus');
  const group = typeof routing === 'string' ? endpointIn('listenRouting', routing) : undefined;
  const options = {
    ...endpointIn('listen', settings.listen!),
    routing: group ? { address: group.host, port: group.port } : (routing as boolean | undefined),
    address: settings.listenPhysAddr,
    name: settings.listenName,
    discovery: settings.listenDiscovery,
    secure: await securityOf(settings),
    allow,
    tunnels,
    allowPlain,
    reportOutages,
  };
  return async ({ connection, log }) => {
    const gateway = await startGateway({ ...options, upstream: connection });
    const { host, port, security } = gateway;
    started?.(gateway);
    narrateTunnels(gateway, 'gateway', (line) => log.info(line));
    gateway.on('warning', ({ message }) => log.warn(message));
    if (!isLoopback(host) && !allow && !security.tunnelling)
      log.info('Whoever reaches this address can use the bus. --allow limits that.');
    log.info(`Listening on ${host}:${port} (${servicesOf(gateway, !!routing)}). Ctrl-C stops it.`);
    return { url: `${host}:${port}`, close: () => gateway.close() };
  };
}
