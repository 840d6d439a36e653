import { wait } from '../common/wait';
import { Connection, portOf } from '../connection';
import { connect, type ConnectOptions } from '../connection/connect';
import type { Port } from '../core/port';
import { attemptEnded, reachesBus } from '../core/reachable';
import { OBJECT_TYPE, PID } from '../frames/properties';
import { FEATURE } from '../frames/services';
import type { Link } from '../link/contracts';
import { tcpTransport } from '../link/tcp-transport';
import { udpTransport } from '../link/udp-transport';
import { LocalManagement } from '../management/local-management';
import { MAX_APDU_LENGTH } from '../server/limits';
import type { ServerSettings } from '../server/settings';
import { groupConflict } from './settings';
import type { Warnings } from './warnings';

/** What every medium carries. It is assumed where the upstream does not say more. */
const STANDARD_APDU_LENGTH = 15;
/** How long the start gives an upstream that it need not wait for, in milliseconds. */
export const HEAD_START = 500;

/** Passes each frame on before it is acknowledged. That is faster, but only safe where no user's listener can take long. */
export function indicateFirst(port: Port): void {
  port.link?.indicateFirst?.();
  port.watch((notice) => notice.kind === 'up' && notice.link.indicateFirst?.());
}

/** Makes the gateway's own connection. Unless it is `required`, its link may still be down. */
export async function openUpstream(options: ConnectOptions, required = true): Promise<Connection> {
  if (required) return connect(options);
  const { timeout: _timeout, signal: _signal, ...spec } = options;
  const connection = new Connection({ ...spec, manualConnect: true });
  // An upstream that is there is up before the first client asks, and a conflict with its group is found at the start.
  connection.Connect();
  await attemptEnded(portOf(connection), HEAD_START);
  return connection;
}

/** An interface without tunnelling features tells its longest APDU only by device management. */
async function readMaxApduLength(link: Link, signal: AbortSignal): Promise<number> {
  if (link.kind === 'routing') return MAX_APDU_LENGTH;
  const feature = link.readFeature?.(FEATURE.MAX_APDU_LENGTH) ?? Promise.resolve(undefined);
  let value = await wait<Buffer | undefined>({ signal }, ({ resolve }) => void feature.then(resolve));
  if (value?.length !== 2 && link.ip && !signal.aborted) {
    const { remote, transport } = link.ip;
    const target = { host: remote.address, port: remote.port, interface: transport.local.address };
    const open = (transport.protocol === 'tcp' ? tcpTransport : udpTransport)(target);
    const read = (channel: LocalManagement): Promise<Buffer | undefined> =>
      channel.read(OBJECT_TYPE.DEVICE, PID.MAX_APDU_LENGTH);
    // Many interfaces offer none, or have given their only such connection to ETS.
    value = await LocalManagement.use(open, signal, read).catch(() => undefined);
  }
  const length = value?.length === 2 ? value.readUInt16BE() : 0;
  return Math.min(MAX_APDU_LENGTH, Math.max(STANDARD_APDU_LENGTH, length));
}

/** What the gateway knows of its way to the bus. It follows the connection from link to link. */
export class Upstream {
  readonly port: Port;
  /** Whether the link is up, and nothing says that its bus is down. */
  connected: boolean;
  /** That of the last link, until a new one has told its own. */
  maxApduLength = STANDARD_APDU_LENGTH;
  /** Whether the bus knows all clients by one address. In routing, every client keeps its own. */
  oneAddress: boolean;
  /** The link has turned out to be on the gateway's own multicast group, so the gateway must not route. */
  onOurGroup = false;
  readonly #settings: ServerSettings;
  readonly #warnings: Warnings;
  readonly #unwatch: () => void;
  #question = new AbortController();
  #asking: Promise<void> = Promise.resolve();

  /** `changed` is called when `connected` has changed. */
  constructor(connection: Connection, settings: ServerSettings, warnings: Warnings, changed: () => void) {
    const port = (this.port = portOf(connection));
    this.#settings = settings;
    this.#warnings = warnings;
    this.connected = reachesBus(port);
    this.oneAddress = connection.linkKind !== 'routing';
    if (port.link) this.#learn(port.link);
    this.#unwatch = port.watch((notice) => {
      if (notice.kind === 'up') this.#learn(notice.link);
      else if (port.linkState !== 'up') this.#question.abort();
      if (this.connected === reachesBus(port)) return;
      this.connected = !this.connected;
      changed();
    });
  }

  /** Stops following. It leaves the connection open. */
  close(): Promise<void> {
    this.#unwatch();
    this.#question.abort();
    return this.#asking;
  }

  #learn(link: Link): void {
    this.oneAddress = link.kind !== 'routing';
    const conflict = groupConflict(link, this.#settings);
    this.onOurGroup = conflict !== undefined;
    if (conflict) this.#warnings.warn(conflict.code, `routing is off, because ${conflict.message}`);

    const { signal } = (this.#question = new AbortController());
    // After the question to the link before, which may still hold the interface's only management connection.
    this.#asking = this.#asking.then(async () => {
      const length = await readMaxApduLength(link, signal).catch(() => undefined);
      if (length && !signal.aborted) this.maxApduLength = length;
    });
  }
}
