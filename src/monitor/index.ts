import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { KnxError, type KnxErrorCode, messageOf } from '../common/errors';
import { show } from '../common/text';
import type { Connection } from '../connection';
import { Api } from './api';
import { loadAssets } from './assets';
import { type Access, Guard } from './guard';
import { inUrl } from './hosts';
import { badRequest, readJson, Refusal, reply, replyJson } from './http';
import { sourceOf, type ReadRecording } from './source';

export interface MonitorOptions extends Access {
  /** 0 takes any free one. */
  readonly port: number;
  readonly readOnly: boolean;
}

export interface Monitor {
  readonly url: string;
  /** Leaves the connection open. */
  close(): Promise<void>;
}

const MOST_SOCKETS = 64;
/** Milliseconds for a request to arrive, and for a browser to take more of an answer. */
const PATIENCE = 30_000;

const CALLERS_FAULT = new Set<KnxErrorCode>([
  'INVALID_ADDRESS',
  'INVALID_ARGUMENT',
  'UNKNOWN_NAME',
  'AMBIGUOUS_NAME',
  'UNKNOWN_DPT',
  'INVALID_VALUE',
  'VALUE_OUT_OF_RANGE',
  'INVALID_LENGTH',
  'PAYLOAD_TOO_LONG',
]);

function refusalOf(error: unknown, log: Connection['log']): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof KnxError)
    return new Refusal(CALLERS_FAULT.has(error.code) ? 400 : 502, error.code, error.message);
  log.error(`the web monitor failed to answer: ${messageOf(error)}`);
  return new Refusal(500, 'INTERNAL', 'the monitor’s server failed; its log says why');
}

async function listen(server: Server, { host, port }: MonitorOptions): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const taken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const why = taken ? 'the port is in use; name another after --web' : messageOf(cause);
    throw new KnxError('NETWORK_ERROR', `the web monitor cannot listen on ${inUrl(host)}:${port}: ${why}`, {
      cause,
    });
  }
  const shown = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : inUrl(host);
  return `http://${shown}:${(server.address() as AddressInfo).port}/`;
}

/** Serves the page for a connection or a recording. The caller has made sure that an address open to others has a token. */
export async function startMonitor(
  subject: Connection | ReadRecording,
  options: MonitorOptions,
): Promise<Monitor> {
  const guard = new Guard(options);
  const assets = await loadAssets();
  const source = sourceOf(subject);
  const api = new Api(source, options.readOnly);

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    guard.checkSite(request);
    const [path = '', query] = (request.url ?? '').split(/\?(.*)/s);
    const method = request.method === 'HEAD' ? 'GET' : request.method;
    const asset = assets.get(path);
    if (asset && method === 'GET') return reply(response, 200, asset.type, asset.body);

    guard.checkCaller(request);
    const route = api.routes.get(path);
    if (!route && !asset) throw new Refusal(404, 'NOT_FOUND', 'there is no such page');
    if (!route || route.method !== method) {
      response.setHeader('allow', route?.method ?? 'GET');
      throw new Refusal(405, 'WRONG_METHOD', `expected ${route?.method ?? 'GET'}`);
    }
    const fields =
      method === 'GET' ? Object.fromEntries(new URLSearchParams(query)) : await readJson(request);
    const unknown = Object.keys(fields).find((name) => !route.fields.includes(name));
    if (unknown !== undefined) throw badRequest(`there is no field ${show(unknown)}`);
    replyJson(response, 200, await route.answer(fields));
  }

  const server = createServer({ requestTimeout: PATIENCE, headersTimeout: PATIENCE }, (request, response) => {
    // Requests that are sent without waiting for the last answer would pile up answers in memory.
    if (!response.socket) return void request.socket.destroy();
    answer(request, response).catch((error: unknown) => {
      const { status, code, message } = refusalOf(error, subject.log);
      if (status === 401) response.setHeader('www-authenticate', 'Bearer');
      if (status === 413) response.setHeader('connection', 'close');
      replyJson(response, status, { code, message });
    });
  });
  server.maxConnections = MOST_SOCKETS;
  server.timeout = PATIENCE;

  const url = await listen(server, options).catch((error: unknown) => {
    source.close();
    throw error;
  });
  server.on('error', (error) => subject.log.warn(`the web monitor: ${error.message}`));
  return {
    url,
    close: () =>
      new Promise((resolve) => {
        source.close();
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
