import { KnxError, type KnxErrorCode } from '../common/errors';
import { check, loose, milliseconds, OBJECT, SIGNAL } from '../common/options';
import { aborted, wait } from '../common/wait';
import { KnxConnection, portOf } from './connection';
import type { Connection } from './index';
import type { ConnectionSpec } from './options';

export interface ConnectOptions extends Omit<ConnectionSpec, 'manualConnect'> {
  /** Milliseconds to keep trying. Default 12,000, since a slow gateway may take ten seconds to answer. */
  timeout?: number;
  /** Gives up connecting. It does not close a connection that is up. */
  signal?: AbortSignal;
}

/** Failures that the next attempt may not meet. Any other needs the user. */
const PASSING = new Set<KnxErrorCode>([
  'NETWORK_ERROR',
  'PORT_UNAVAILABLE',
  'CONNECT_TIMEOUT',
  'NO_FREE_TUNNEL',
  'TUNNEL_ADDRESS_UNAVAILABLE',
  'CONNECTION_REFUSED',
  'LINK_LOST',
]);

/** Resolves once the link is up. Otherwise it closes the connection and rejects with the last reason. */
export async function connect(options: ConnectOptions = {}): Promise<Connection> {
  check.argument('the options of a connection', options, OBJECT, 'INVALID_OPTION');
  const { timeout = 12_000, signal } = check.known(options, {
    timeout: loose(milliseconds(1)),
    signal: SIGNAL,
  });
  const { timeout: _timeout, signal: _signal, ...spec } = options;
  const connection = new KnxConnection({ ...spec, manualConnect: true });
  const peer = `${connection.linkKind === 'serial' ? 'serial module on' : 'gateway'} ${connection.peerName}`;
  let reason = new KnxError('CONNECT_TIMEOUT', `no answer from the ${peer}`);
  try {
    const limits = { timeout, signal, aborted: (given: AbortSignal) => aborted(given, 'connecting') };
    const up = await wait<true>(limits, ({ resolve, reject }) => {
      connection.Connect();
      return portOf(connection).watch((notice) => {
        if (notice.kind === 'up') return resolve(true);
        if (notice.kind !== 'down') return;
        reason = notice.error;
        if (!PASSING.has(reason.code)) reject(reason);
      });
    });
    if (up) return connection;
    throw reason;
  } catch (error) {
    await connection.close();
    throw error;
  }
}
