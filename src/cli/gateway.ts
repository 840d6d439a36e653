import { Option, type Command } from 'commander';
import { KnxError } from '../common/errors';
import { show } from '../common/text';
import type { Connection } from '../connection';
import { connect } from '../connection/connect';
import { discover } from '../connection/discover';
import { HOST, type ConnectionSpec } from '../connection/options';
import { checkSerial, type SerialOptions } from '../connection/serial-option';
import type { AddressDirectory } from '../frames/directory';
import { interrupted } from './interrupt';
import { addKeyringOptions, keyringOf, type KeyringFlags } from './keyring-flags';
import { openProject, type ProjectUse } from './project';
import { say } from './say';
import { blameSetting } from './settings';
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

const SEARCH_TIME = 1500;
// One whole attempt, with the question of why it failed.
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

export function parseGateway(text: string): { ipAddr: string; ipPort?: number } {
  const [, host, port] = /^([^:]+)(?::(\d+))?$/.exec(text) ?? [];
  const ipPort = port === undefined ? undefined : Number(port);
  const ipAddr = HOST.read(host);
  if (ipAddr !== undefined && ipPort !== 0 && (ipPort ?? 0) <= 0xffff) return { ipAddr, ipPort };
  throw new UsageError(`a gateway is HOST or HOST:PORT, with an IPv4 address or a name, not ${show(text)}`);
}

function namedGateway({ gateway }: GatewayFlags): ConnectionSpec | undefined {
  try {
    return gateway === undefined ? undefined : parseGateway(gateway);
  } catch (error) {
    return blameSetting('gateway', error);
  }
}

/** `ft12:/dev/ttyAMA0`, `tpuart:tcp://host:port` or `ncn5120:COM3,19200,even`. */
function namedSerial({ serial: text }: GatewayFlags): ConnectionSpec | undefined {
  if (text === undefined) return undefined;
  try {
    const [, protocol, path, baudRate, parity] =
      /^(ft12|tpuart|ncn5120):(.+?)(?:,(\d+))?(?:,([a-z]+))?$/.exec(text) ?? [];
    if (!protocol) {
      const form = 'ft12:PORT, tpuart:PORT or ncn5120:PORT, such as ft12:/dev/ttyAMA0';
      throw new UsageError(`a serial module is ${form}, not ${show(text)}`);
    }
    const serial = { protocol, path, baudRate: baudRate && Number(baudRate), parity } as SerialOptions;
    checkSerial(serial, HOST);
    return { serial };
  } catch (error) {
    return blameSetting('serial', error);
  }
}

async function onlyGateway(flags: GatewayFlags, signal: AbortSignal): Promise<ConnectionSpec> {
  const found = await discover({ interface: flags.interface, timeout: SEARCH_TIME, signal });
  const usable = found.filter(({ tunnelling, routing }) => tunnelling || routing);
  const [gateway] = usable;
  if (!gateway)
    throw new KnxError(
      'NO_GATEWAY',
      'no gateway answered the search; name one with --gateway or KNX_GATEWAY, or in knxwire.yaml',
    );
  // They may belong to different buildings.
  if (usable.length > 1) {
    const list = usable.map(({ name, ipAddr, ipPort }) => `${ipAddr}:${ipPort} (${name})`).join(', ');
    throw new UsageError(`several gateways answered; pick one with --gateway: ${list}`);
  }
  const { name, ipAddr, ipPort, tunnelling, multicastAddress } = gateway;
  say(`Using the gateway "${name}" at ${ipAddr}:${ipPort}.`);
  return tunnelling ? { ipAddr, ipPort } : { ipAddr: multicastAddress, interface: gateway.interface };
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
export async function prepare(flags: GatewayFlags): Promise<{ spec: ConnectionSpec; signal: AbortSignal }> {
  const named = namedSerial(flags) ?? namedGateway(flags);
  const keyring = await keyringOf(flags);
  const { dataSecureOnly, stateFile } = flags;
  if (dataSecureOnly && !keyring)
    blameSetting('data-secure-only', new UsageError('--data-secure-only needs --keyring'));
  if (stateFile !== undefined && !keyring)
    blameSetting('state-file', new UsageError('--state-file needs --keyring'));
  const stop = new AbortController();
  void interrupted().then(() => stop.abort());
  const spec: ConnectionSpec = {
    interface: flags.interface,
    protocol: flags.tcp ? 'tcp' : undefined,
    tunnelAddress: flags.tunnelAddress,
    physAddr: flags.physAddr,
    secure: keyring && { keyring, dataSecureOnly, stateFile },
    // Typed values are parsed, which already refuses what would be changed. This holds all else to the same.
    strict: true,
    loglevel: logLevel(flags.verbose),
    ...(named ?? (await onlyGateway(flags, stop.signal))),
  };
  return { spec, signal: stop.signal };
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
): Promise<void> {
  const { spec, signal } = await prepare(flags);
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
