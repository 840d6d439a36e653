import { KnxError, type KnxErrorCode } from '../common/errors';
import { aborted } from '../link/network';
import { onAbort } from '../common/wait';
import { checkObject, durationOption, signalOption } from './checks';
import { KnxConnection } from './connection';
import type { Connection } from './index';
import type { ConnectionSpec } from './options';

export interface ConnectOptions extends Omit<ConnectionSpec, 'manualConnect'> {
  /** Milliseconds to keep trying. Default 10,000. */
  timeout?: number;
  /** Gives up connecting. It does not close a connection that is up. */
  signal?: AbortSignal;
}

/** Failures that the next attempt may not meet. Any other needs the user. */
const PASSING = new Set<KnxErrorCode>([
  'NETWORK_ERROR',
  'CONNECT_TIMEOUT',
  'NO_FREE_TUNNEL',
  'TUNNEL_ADDRESS_UNAVAILABLE',
  'CONNECTION_REFUSED',
  'LINK_LOST',
]);

/** Resolves once the link is up. Otherwise it closes the connection and rejects with the last reason. */
export async function connect(options: ConnectOptions = {}): Promise<Connection> {
  checkObject('the options of a connection', options);
  const { timeout: givenTimeout, signal: givenSignal, ...spec } = options;
  const timeout = durationOption('timeout', givenTimeout, 1) ?? 10_000;
  const signal = signalOption(givenSignal);
  const connection = new KnxConnection({ ...spec, manualConnect: true });
  const undo: (() => void)[] = [];
  try {
    await new Promise<void>((resolve, reject) => {
      const { addrstring, port } = connection.remoteEndpoint;
      let reason = new KnxError('CONNECT_TIMEOUT', `no answer from the gateway ${addrstring}:${port}`);
      const failed = connection.on('error', (_text, error) => {
        reason = error;
        // A link that opens may have had something to remark first.
        if (!PASSING.has(error.code)) setImmediate(reject, error);
      });
      const connected = connection.on('connected', () => resolve());
      const timer = setTimeout(() => reject(reason), timeout);
      undo.push(
        () => failed.off(),
        () => connected.off(),
        () => clearTimeout(timer),
      );
      if (signal?.aborted) throw aborted(signal, 'connecting');
      if (signal) undo.push(onAbort(signal, () => reject(aborted(signal, 'connecting'))));
      connection.Connect();
    });
    return connection;
  } catch (error) {
    await connection.close();
    throw error;
  } finally {
    for (const step of undo) step();
  }
}
