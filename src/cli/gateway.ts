import { Option, type Command } from 'commander';
import type { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import { connect } from '../connection/connect';
import type { ConnectionSpec } from '../connection/options';
import type { AddressDirectory } from '../frames/directory';
import { peerOf, specOf } from '../service/link-settings';
import { interruption } from './interrupt';
import { addKeyringOptions, keyringOf, type KeyringFlags } from './keyring-flags';
import { openProject, type ProjectUse } from './project';
import { say } from './say';
import { blamed } from './settings';
import { integerFrom, UsageError } from './usage';

export interface GatewayFlags extends KeyringFlags {
  gateway?: string;
  serial?: string;
  interface?: string;
  tcp?: boolean;
  tunnelAddress?: string;
  physAddr?: string;
  encoding?: string;
  stateFile?: string;
  connectTimeout: number;
  project?: string;
  password?: string;
  dataSecureOnly?: boolean;
  json?: boolean;
  verbose?: boolean;
}

/** A slow gateway may take ten seconds to answer. */
const CONNECT_TIME = 12_000;

/** The flags of every command that talks to a bus. */
export function addGatewayOptions(command: Command): Command {
  command
    .option('--json', 'print JSON, one object a line')
    .optionsGroup('Connection:')
    .option('-g, --gateway <host[:port]>', 'a multicast address means routing; by default, search')
    .addOption(
      new Option('--serial <protocol:port>', 'a serial module: ft12, tpuart or ncn5120').conflicts([
        'gateway',
        'interface',
        'tcp',
        'tunnelAddress',
      ]),
    )
    .option('--interface <name>', 'network interface, by name or address')
    .option('--tcp', 'tunnel over TCP')
    .option('--tunnel-address <address>', 'ask for the tunnel with this individual address')
    .option('--phys-addr <address>', "send from this individual address instead of the tunnel's")
    .option('--connect-timeout <ms>', 'how long to try', integerFrom(1, 3_600_000), CONNECT_TIME)
    .option('--project <file>', 'an ETS project or export, for names and types')
    .option('--password <text>', 'password of the project (or KNX_PROJECT_PASSWORD)')
    .option('--encoding <name>', 'code page of an export, if it is not detected');
  return addKeyringOptions(command, 'use KNX Secure')
    .option('--data-secure-only', 'use only the group keys of the keyring, over a plain link')
    .option('--state-file <file>', 'keep the sequence numbers of Data Secure there')
    .option('-v, --verbose', 'say where each setting came from, and log what the link does');
}

/** Leaves flags out of the help that mean nothing to a command. */
export function hideOptions(command: Command, ...names: string[]): Command {
  for (const option of command.options) if (names.includes(option.name())) option.hideHelp();
  return command;
}

/** Commands tell of failures themselves, so the library's log is only for `--verbose`. */
export function logLevel(verbose?: boolean): string {
  return verbose ? 'debug' : 'error';
}

export async function projectOf(
  { project, password, encoding }: GatewayFlags,
  wanted?: ProjectUse,
): Promise<AddressDirectory | undefined> {
  if (project !== undefined) return openProject(project, password, encoding, wanted);
  if (password !== undefined) throw new UsageError('--password needs --project');
  return undefined;
}

/** The options of the connection that the flags describe, and a signal for Ctrl-C. */
async function prepare(
  flags: GatewayFlags,
  stop: () => AbortSignal,
): Promise<{ spec: ConnectionSpec; signal: AbortSignal }> {
  const named = await blamed(async () => peerOf(flags));
  const keyring = await keyringOf(flags);
  const spec = { ...(await blamed(() => specOf({ ...flags, keyring }))), loglevel: logLevel(flags.verbose) };
  const signal = stop();
  if (named) return { spec, signal };
  const { onlyGateway } = await import('../service/search');
  return { spec: { ...spec, ...(await onlyGateway({ interface: flags.interface, signal }, say)) }, signal };
}

/** Tells stderr what happens to the link, starting with `before` if there is one. */
export function narrate(connection: Connection, before?: KnxError): void {
  let last: string | undefined;
  const tell = (reason?: Error): void => {
    if (reason && reason.message !== last) say(`knxwire: ${(last = reason.message)}`);
  };
  if (before) say(`knxwire: ${before.message}`);
  connection.on('error', (_text, error) => tell(error));
  connection.on('disconnected', tell);
  connection.on('connected', () => {
    if (last !== undefined) say('Connected.');
    last = undefined;
  });
  connection.on('lostMessages', ({ router, count }) =>
    say(`knxwire: the router ${router} lost ${count} telegrams`),
  );
}

/** Connects, does the work, and frees the tunnel whatever happens, Ctrl-C included. */
export async function withConnection(
  flags: GatewayFlags,
  extra: ConnectionSpec,
  work: (connection: Connection, signal: AbortSignal) => Promise<void>,
  stop = interruption,
): Promise<void> {
  const { spec, signal } = await prepare(flags, stop);
  // Why an attempt failed is told once, if the last one fails too. A warning may come before the link is up.
  let last: KnxError | undefined;
  const handlers = { error: (_text: string, error: KnxError) => (last = error) };
  const connection = await connect({ ...spec, ...extra, handlers, timeout: flags.connectTimeout, signal });
  connection.off('error', handlers.error);
  narrate(connection, last);
  try {
    await work(connection, signal);
  } finally {
    await connection.close();
  }
}
