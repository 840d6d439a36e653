import { Option, type Command } from 'commander';
import { KnxError } from '../../common/errors';
import { LOOPBACK } from '../../common/loopback';
import { toJson } from '../../common/text';
import { wait } from '../../common/wait';
import { portOf, type Connection } from '../../connection';
import { attemptEnded } from '../../core/reachable';
import type { Gateway } from '../../gateway';
import { DEFAULTS, onlyForClients } from '../../gateway/settings';
import { HEAD_START, indicateFirst } from '../../gateway/upstream';
import type { Variant } from '../../service/setup';
import { prepare } from '../../service/sharing';
import { addGatewayOptions, hideOptions, type GatewayFlags } from '../gateway';
import { say } from '../say';
import { withoutSettings } from '../settings';
import { addSharingOptions, clientSecrets, type ClientFlags } from '../sharing';
import { examples } from '../usage';

interface Flags extends GatewayFlags, ClientFlags {
  listen?: string;
  address?: string;
  name?: string;
  routing?: true | string;
  discovery?: boolean;
}

/** Flags of every bus command that mean nothing here: the gateway reads no value and secures no telegram. */
const UNUSED = ['project', 'password', 'encoding', 'state-file'];

function printEvents(gateway: Gateway): void {
  const print = (event: string, fields: object): void =>
    void process.stdout.write(`${toJson({ time: new Date(), event, ...fields })}\n`);
  gateway.on('tunnelOpened', (tunnel) => print('tunnelOpened', tunnel));
  gateway.on('tunnelClosed', (tunnel, reason) => print('tunnelClosed', { ...tunnel, reason }));
  gateway.on('busConnected', (connected) => print('busConnected', { connected }));
  gateway.on('warning', ({ code, message }) => print('warning', { code, message }));
}

/** The link comes first here. With a `timeout`, the command gives up if it is not there by then. */
function variantOf(flags: Flags, timeout: number | undefined, signal: AbortSignal): Variant {
  // While it starts, the reason of a failure is told once, at the end.
  let serving = false;
  let last: KnxError | undefined;
  const tell = (reason?: KnxError): void => {
    if (!reason || reason.message === last?.message) return;
    last = reason;
    if (serving) say(`knxwire: ${reason.message}`);
  };

  async function begin(connection: Connection, connect: () => void): Promise<void> {
    const port = portOf(connection);
    indicateFirst(port);
    connection.on('error', (_text, error) => tell(error));
    connection.on('disconnected', tell);
    connect();
    if (timeout === undefined) return attemptEnded(port, HEAD_START);
    await wait<void>({ timeout, signal }, ({ resolve }) =>
      port.watch(({ kind }) => kind === 'up' && resolve()),
    );
    if (port.linkState !== 'up')
      throw last ?? new KnxError('CONNECT_TIMEOUT', `no answer from the gateway ${connection.peerName}`);
  }

  function started(gateway: Gateway): void {
    serving = true;
    if (last) say(`knxwire: ${last.message}`);
    let wasConnected = gateway.busConnected;
    gateway.on('busConnected', (connected) => {
      if (connected) last = undefined;
      say(!connected ? 'The bus is down.' : wasConnected ? 'The bus is back.' : 'Connected to the bus.');
      wasConnected = true;
    });
    if (flags.json) printEvents(gateway);
  }

  return {
    begin,
    spec: (spec) => onlyForClients({ ...spec, localEcho: undefined }),
    parts: [{ name: 'listen', setting: 'listen', load: () => ({ prepare: (all) => prepare(all, started) }) }],
  };
}

async function share(flags: Flags, command: Command): Promise<void> {
  const secrets = await clientSecrets(flags);
  const { onePart, runService, settingsOf } = await import('../service');
  const settings = {
    ...(await settingsOf(flags)),
    ...secrets,
    project: undefined,
    listen: flags.listen ?? LOOPBACK,
    listenPhysAddr: flags.address,
    listenName: flags.name,
    listenRouting: flags.routing,
    listenDiscovery: flags.discovery,
  };
  const timeout = command.getOptionValueSource('connectTimeout') === 'cli' ? flags.connectTimeout : undefined;
  await runService(settings, (signal) => onePart(flags, variantOf(flags, timeout, signal)));
}

export function register(program: Command): void {
  const command = program
    .command('gateway')
    .description('share one link to the bus among many KNXnet/IP clients');
  addSharingOptions(command, `0.0.0.0 is every address (default: ${LOOPBACK}:${DEFAULTS.port})`)
    .addOption(new Option('--hide-outages').conflicts('reportOutages').hideHelp())
    .optionsGroup('Options:');
  hideOptions(withoutSettings(addGatewayOptions(command), ...UNUSED), ...UNUSED)
    .addHelpText(
      'after',
      examples(
        'knxwire gateway --gateway 192.168.1.10',
        'knxwire gateway -g 192.168.1.10 --listen 0.0.0.0 --allow 192.168.1.0/24',
      ),
    )
    .action(share);
  const timeout = command.options.find((option) => option.name() === 'connect-timeout')!;
  timeout.description = 'give up if the upstream is not there by then';
  timeout.defaultValueDescription = 'wait';
}
