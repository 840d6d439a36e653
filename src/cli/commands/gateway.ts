import { InvalidArgumentError, Option, type Command } from 'commander';
import type { KnxError } from '../../common/errors';
import { isLoopback, LOOPBACK } from '../../common/loopback';
import { toJson } from '../../common/text';
import { wait } from '../../common/wait';
import { startGateway, type Gateway, type GatewayOptions } from '../../gateway';
import { DEFAULTS } from '../../gateway/settings';
import { MAX_CHANNELS } from '../../server/limits';
import { addGatewayOptions, prepare, type GatewayFlags } from '../gateway';
import { withPassword } from '../password';
import { say } from '../say';
import { narrateTunnels, servicesOf } from '../server-output';
import { withoutSettings } from '../settings';
import { examples, integerFrom, UsageError } from '../usage';

interface Flags extends GatewayFlags {
  listen?: { host: string; port?: number };
  allow?: string[];
  tunnels?: number | string[];
  address?: string;
  name?: string;
  routing?: true | { host: string; port?: number };
  discovery?: boolean;
  allowPlain?: boolean;
  hideOutages?: boolean;
  reportOutages?: boolean;
  clientKeyring?: string;
  clientUser?: number;
  clientPassword?: string;
  deviceAuthentication?: string;
}

const PASSWORD_VARIABLE = 'KNX_CLIENT_PASSWORD';
const CODE_VARIABLE = 'KNX_DEVICE_AUTHENTICATION';

/** Flags of every bus command that mean nothing here: the gateway reads no value and secures no telegram. */
const UNUSED = ['project', 'password', 'encoding', 'state-file'];

function endpoint(text: string): { host: string; port?: number } {
  const [, host, port] = /^([^:]+)(?::(\d{1,5}))?$/.exec(text) ?? [];
  if (host && Number(port ?? 0) <= 0xffff)
    return { host, port: port === undefined ? undefined : Number(port) };
  throw new InvalidArgumentError('Expected ADDRESS or ADDRESS:PORT.');
}

const listOf = (text: string): string[] => text.split(',').map((entry) => entry.trim());

async function clientSecurity(flags: Flags): Promise<GatewayOptions['secure']> {
  const { clientKeyring, clientUser, clientPassword } = flags;
  if (flags.deviceAuthentication !== undefined && clientUser === undefined) {
    throw new UsageError('--device-authentication needs --client-user');
  }
  if (clientKeyring !== undefined) {
    const { loadKeyring } = await import('../../secure');
    const source = { what: "clients' keyring", flag: '--client-password', variable: PASSWORD_VARIABLE };
    return {
      keyring: await withPassword((attempt) => loadKeyring(clientKeyring, attempt), clientPassword, source),
    };
  }
  if (clientUser === undefined) {
    if (clientPassword !== undefined)
      throw new UsageError('--client-password needs --client-user or --client-keyring');
    return undefined;
  }
  const userPassword = clientPassword ?? process.env[PASSWORD_VARIABLE];
  const deviceAuthentication = flags.deviceAuthentication ?? process.env[CODE_VARIABLE];
  if (!userPassword) throw new UsageError(`--client-user needs --client-password or ${PASSWORD_VARIABLE}`);
  if (!deviceAuthentication)
    throw new UsageError(`--client-user needs --device-authentication or ${CODE_VARIABLE}`);
  return { userId: clientUser, userPassword, deviceAuthentication };
}

function printEvents(gateway: Gateway): void {
  const print = (event: string, fields: object): void =>
    void process.stdout.write(`${toJson({ time: new Date(), event, ...fields })}\n`);
  gateway.on('tunnelOpened', (tunnel) => print('tunnelOpened', tunnel));
  gateway.on('tunnelClosed', (tunnel, reason) => print('tunnelClosed', { ...tunnel, reason }));
  gateway.on('busConnected', (connected) => print('busConnected', { connected }));
  gateway.on('warning', ({ code, message }) => print('warning', { code, message }));
}

async function serve(flags: Flags, command: Command): Promise<void> {
  const secure = await clientSecurity(flags);
  const { spec, signal } = await prepare(flags);
  // While it starts, the reason of a failure is told once, at the end.
  let gateway: Gateway | undefined = undefined;
  let last: string | undefined;
  const tell = (reason?: KnxError): void => {
    if (!reason || reason.message === last) return;
    last = reason.message;
    if (gateway) say(`knxwire: ${last}`);
  };
  const handlers = { error: (_text: string, error: KnxError) => tell(error), disconnected: tell };

  const { listen, allow, tunnels, address, name, routing, discovery, allowPlain } = flags;
  const { hideOutages, reportOutages } = flags;
  gateway = await startGateway({
    upstream: { ...spec, handlers, timeout: flags.connectTimeout, signal },
    waitForUpstream: command.getOptionValueSource('connectTimeout') === 'cli',
    ...listen,
    routing: typeof routing === 'object' ? { address: routing.host, port: routing.port } : routing,
    allow,
    tunnels,
    address,
    name,
    discovery,
    secure,
    allowPlain,
    hideOutages,
    reportOutages,
  });
  if (last !== undefined) say(`knxwire: ${last}`);
  narrateTunnels(gateway, 'gateway');
  gateway.on('warning', ({ message }) => say(`knxwire: ${message}`));
  let wasConnected = gateway.busConnected;
  gateway.on('busConnected', (connected) => {
    if (connected) last = undefined;
    say(!connected ? 'The bus is down.' : wasConnected ? 'The bus is back.' : 'Connected to the bus.');
    wasConnected = true;
  });
  if (flags.json) printEvents(gateway);
  if (!isLoopback(gateway.host) && !allow && !gateway.security.tunnelling) {
    say('Whoever reaches this address can use the bus. --allow limits that.');
  }
  say(`Listening on ${gateway.host}:${gateway.port} (${servicesOf(gateway, !!routing)}). Ctrl-C stops it.`);
  await wait({ signal }, () => {}).catch(() => {});
  await gateway.close();
}

export function register(program: Command): void {
  const count = integerFrom(1, MAX_CHANNELS);
  const command = program
    .command('gateway')
    .description('share one link to the bus among many KNXnet/IP clients')
    .option(
      '--listen <address[:port]>',
      `0.0.0.0 is every address (default: ${LOOPBACK}:${DEFAULTS.port})`,
      endpoint,
    )
    .option(
      '--allow <networks>',
      'serve only these, such as 192.168.1.0/24,127.0.0.1',
      (text, earlier?: string[]) => [...(earlier ?? []), ...listOf(text)],
    )
    .option(
      '--tunnels <count|addresses>',
      `the tunnels that it offers (default: ${DEFAULTS.tunnels})`,
      (text) => (text.includes('.') ? listOf(text) : count(text)),
    )
    .option('--address <address>', `its individual address (default: ${DEFAULTS.address})`)
    .option('--name <text>', 'the name that searches show')
    .option('--routing [group[:port]]', 'also be a router, on the interface of --listen', endpoint)
    .option('--discovery', 'answer multicast searches (default: except on loopback)')
    .option('--no-discovery', 'do not answer them')
    .option('--report-outages', 'answer heartbeats with an error while the bus is down')
    .addOption(new Option('--hide-outages').conflicts('reportOutages').hideHelp())
    .optionsGroup('KNX IP Secure for clients:')
    .addOption(
      new Option('--client-keyring <file>', 'be the gateway of this keyring').conflicts('clientUser'),
    )
    .option('--client-user <id>', 'or have this one user', integerFrom(1, 127))
    .option('--client-password <text>', `password of that keyring or user (or ${PASSWORD_VARIABLE})`)
    .option(
      '--device-authentication <text>',
      `the code that proves the gateway to that user (or ${CODE_VARIABLE})`,
    )
    .option('--allow-plain', 'offer a secure upstream without IP Secure')
    .optionsGroup('Options:');
  withoutSettings(addGatewayOptions(command), ...UNUSED)
    .addHelpText(
      'after',
      examples(
        'knxwire gateway --gateway 192.168.1.10',
        'knxwire gateway -g 192.168.1.10 --listen 0.0.0.0 --allow 192.168.1.0/24',
      ),
    )
    .action(serve);
  for (const option of command.options) {
    if (UNUSED.includes(option.name())) option.hideHelp();
    if (option.name() !== 'connect-timeout') continue;
    option.description = 'give up if the upstream is not there by then';
    option.defaultValueDescription = 'wait';
  }
}
