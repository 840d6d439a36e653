import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { KnxError, messageOf } from '../../common/errors';
import { isLoopback } from '../../common/loopback';
import { check, rule, secret, whole } from '../../common/options';
import { portOf, type Connection } from '../../connection';
import { Guard } from '../http/guard';
import { inUrl, isHostName } from '../http/hosts';
import { HttpError, reply, replyJson } from '../http/messages';
import { Metrics, reachesBus, type Family, type Measured } from './families';

export interface MetricsOptions {
  /** Default 9671; 0 takes any free one. */
  readonly port?: number | undefined;
  /** Where to listen. Default 127.0.0.1; an address that other machines can reach needs a `token`. */
  readonly host?: string | undefined;
  /** Further names that the server is reached by. They need a `token` too. */
  readonly names?: readonly string[] | undefined;
  /** What callers must send as `Authorization: Bearer`. */
  readonly token?: string | undefined;
}

/** What a program shows beside its connection. */
export interface MetricsExtras {
  readonly addresses?: readonly Measured[];
  families?(): Family[];
  /** Further things that must be up for it to be healthy. */
  health?(): Record<string, boolean>;
}

export interface MetricsServer {
  /** That of `/metrics`. */
  readonly url: string;
  close(): Promise<void>;
}

const METRICS_PORT = 9671;
const MOST_SOCKETS = 32;
const PATIENCE = 30_000;

const isHost = (value: unknown): boolean => typeof value === 'string' && isHostName(value);
const RULES = {
  port: whole(0, 0xffff),
  host: rule<string>('an IP address or a host name', isHost),
  names: rule<string[]>('host names', (value) => Array.isArray(value) && value.every(isHost)),
  token: secret(
    rule<string>(
      '8 to 256 ASCII characters without spaces',
      (value) => typeof value === 'string' && /^[!-~]{8,256}$/.test(value),
    ),
  ),
};

/** Fills in the defaults. Throws `INVALID_OPTION`, also for a server that is open to others without a token. */
export function checkMetricsOptions(options: MetricsOptions): {
  port: number;
  host: string;
  names: string[];
  token: string | undefined;
} {
  const checked = check.options(options, RULES, 'metrics option');
  const { port = METRICS_PORT, host = '127.0.0.1', names = [], token } = checked;
  const open = [host, ...names].find((name) => !isLoopback(name));
  if (open !== undefined && token === undefined)
    throw new KnxError(
      'INVALID_OPTION',
      `other machines can reach the metrics at ${open}, so they need a token`,
    );
  return { port, host, names, token };
}

/** Serves `/metrics` and `/health` under the access rules of the web monitor. */
export async function serveMetrics(
  connection: Connection,
  options: MetricsOptions,
  extras: MetricsExtras = {},
): Promise<MetricsServer> {
  const { port, ...access } = checkMetricsOptions(options);
  const guard = new Guard(access);
  const metrics = new Metrics(connection, extras.addresses);

  function answer(request: IncomingMessage, response: ServerResponse): void {
    guard.checkSite(request);
    guard.checkCaller(request);
    const [path] = (request.url ?? '').split('?');
    if (path !== '/metrics' && path !== '/health')
      throw new HttpError(404, 'NOT_FOUND', 'there are only /metrics and /health');
    if (request.method !== 'GET' && request.method !== 'HEAD')
      throw new HttpError(405, 'WRONG_METHOD', 'expected GET');
    if (path === '/metrics')
      return reply(response, 200, 'text/plain; version=0.0.4', metrics.render(extras.families?.()));
    const link = portOf(connection);
    const parts = { link: link.linkState === 'up', bus: reachesBus(link), ...extras.health?.() };
    const healthy = Object.values(parts).every(Boolean);
    replyJson(response, healthy ? 200 : 503, { healthy, ...parts });
  }

  const server = createServer({ requestTimeout: PATIENCE, headersTimeout: PATIENCE }, (request, response) => {
    // Requests that are sent without waiting for the last answer would pile up answers in memory.
    if (!response.socket) return void request.socket.destroy();
    try {
      answer(request, response);
    } catch (error) {
      const { status, code, message } =
        error instanceof HttpError ? error : new HttpError(500, 'INTERNAL', messageOf(error));
      if (status === 401) response.setHeader('www-authenticate', 'Bearer');
      if (status === 405) response.setHeader('allow', 'GET');
      const foreign = 'the metrics do not go by this name; see --metrics-name';
      replyJson(response, status, { code, message: code === 'FOREIGN_HOST' ? foreign : message });
    }
  });
  server.maxConnections = MOST_SOCKETS;
  server.timeout = PATIENCE;

  const { host } = access;
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    metrics.close();
    const why =
      (cause as NodeJS.ErrnoException).code === 'EADDRINUSE' ? 'the port is in use' : messageOf(cause);
    throw new KnxError('NETWORK_ERROR', `the metrics cannot be served on ${inUrl(host)}:${port}: ${why}`, {
      cause,
    });
  }
  server.on('error', (error) => connection.log.warn(`the metrics server: ${error.message}`));
  const shown = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : inUrl(host);
  return {
    url: `http://${shown}:${(server.address() as AddressInfo).port}/metrics`,
    close: () =>
      new Promise((resolve) => {
        metrics.close();
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
