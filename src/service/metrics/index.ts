import type { Connection } from '../../connection';
import { healthOf, type Health } from '../health';
import { checkAccess, type Access } from '../http/access';
import { reply, replyJson } from '../http/messages';
import { serveHttp, type Route } from '../http/server';
import type { Family } from '../part';
import { Metrics, type Measured } from './families';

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
  /** By default only link and bus count. */
  health?(): Health;
}

export interface MetricsServer {
  /** That of `/metrics`. */
  readonly url: string;
  /** Replaces the `addresses` of the extras. */
  measure(addresses: readonly Measured[]): void;
  close(): Promise<void>;
}

const METRICS_PORT = 9671;

const WORDS = {
  cannotListen: 'the metrics cannot be served',
  portInUse: 'the port is in use',
  foreignHost: 'the metrics do not go by this name; see --metrics-name',
  notFound: 'there are only /metrics and /health',
};

/** Fills in the defaults. Throws `INVALID_OPTION`. */
export const checkMetricsOptions = (options: MetricsOptions): Access =>
  checkAccess(options, 'metrics', METRICS_PORT);

/** Serves `/metrics` and `/health`. */
export async function serveMetrics(
  connection: Connection,
  options: MetricsOptions,
  extras: MetricsExtras = {},
): Promise<MetricsServer> {
  const access = checkMetricsOptions(options);
  const metrics = new Metrics(connection, extras.addresses);
  const render: Route['answer'] = (_request, response) =>
    reply(response, 200, 'text/plain; version=0.0.4', metrics.render(extras.families?.()));
  const health: Route['answer'] = (_request, response) => {
    const now = extras.health?.() ?? healthOf(connection);
    replyJson(response, now.healthy ? 200 : 503, now);
  };
  const routes = new Map<string, Route>([
    ['/metrics', { method: 'GET', answer: render }],
    ['/health', { method: 'GET', answer: health }],
  ]);
  try {
    const server = await serveHttp(access, { name: 'metrics', routes, words: WORDS }, connection.log);
    return {
      url: `${server.url}metrics`,
      measure: (addresses) => metrics.measure(addresses),
      close() {
        metrics.close();
        return server.close();
      },
    };
  } catch (error) {
    metrics.close();
    throw error;
  }
}
