import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { KnxError, type KnxErrorCode, messageOf } from '../../common/errors';
import { show } from '../../common/text';
import type { Connection } from '../../connection';
import { Api } from './api';
import { loadAssets } from './assets';
import { type Access, Guard } from '../http/guard';
import { inUrl, remoteUrls, type RemoteUrl } from '../http/hosts';
import { badRequest, readJson, HttpError, reply, replyJson } from '../http/messages';
import type { Rooms, RoomsOptions } from './rooms';
import { sourceOf, type ReadRecording } from './source';

export interface MonitorOptions extends Access {
  /** 0 takes any free one. */
  readonly port: number;
  readonly readOnly: boolean;
  /** What the Rooms view shows. A recording has no such view. */
  readonly rooms?: RoomsOptions | undefined;
}

export interface Monitor {
  readonly url: string;
  /** Where other machines reach it, if it listens on all addresses. */
  readonly remoteUrls: readonly RemoteUrl[];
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
  'INVALID_OPTION',
  'DOUBTFUL_DEVICE',
  'LOCKED',
]);

function httpErrorOf(error: unknown, log: Connection['log']): HttpError {
  if (error instanceof HttpError) return error;
  if (error instanceof KnxError)
    return new HttpError(CALLERS_FAULT.has(error.code) ? 400 : 502, error.code, error.message);
  log.error(`the web monitor failed to answer: ${messageOf(error)}`);
  return new HttpError(500, 'INTERNAL', 'the monitor’s server failed; its log says why');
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

async function roomsOf(
  subject: Connection | ReadRecording,
  options: MonitorOptions,
): Promise<Rooms | undefined> {
  if (!options.rooms || 'recorder' in subject) return undefined;
  const { Rooms } = await import('./rooms');
  try {
    return new Rooms(subject, options.rooms, options.readOnly);
  } catch (error) {
    // Whoever gave only a project came for the telegrams.
    if (options.rooms.first) throw error;
    subject.log.warn(`the web monitor has no Rooms view: ${messageOf(error)}`);
    return undefined;
  }
}

/** Serves the page for a connection or a recording. The caller has made sure that an address open to others has a token. */
export async function startMonitor(
  subject: Connection | ReadRecording,
  options: MonitorOptions,
): Promise<Monitor> {
  const guard = new Guard(options);
  const assets = await loadAssets();
  const rooms = await roomsOf(subject, options);
  const source = sourceOf(subject);
  const api = new Api(source, options.readOnly, rooms);
  const release = (): void => {
    source.close();
    rooms?.close();
  };

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    guard.checkSite(request);
    const [path = '', query] = (request.url ?? '').split(/\?(.*)/s);
    const method = request.method === 'HEAD' ? 'GET' : request.method;
    const asset = assets.get(path);
    if (asset && method === 'GET') return reply(response, 200, asset.type, asset.body);

    guard.checkCaller(request);
    const route = api.routes.get(path);
    if (!route && !asset) throw new HttpError(404, 'NOT_FOUND', 'there is no such page');
    if (!route || route.method !== method) {
      response.setHeader('allow', route?.method ?? 'GET');
      throw new HttpError(405, 'WRONG_METHOD', `expected ${route?.method ?? 'GET'}`);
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
      const { status, code, message } = httpErrorOf(error, subject.log);
      if (status === 401) response.setHeader('www-authenticate', 'Bearer');
      if (status === 413) response.setHeader('connection', 'close');
      replyJson(response, status, { code, message });
    });
  });
  server.maxConnections = MOST_SOCKETS;
  server.timeout = PATIENCE;

  const url = await listen(server, options).catch((error: unknown) => {
    release();
    throw error;
  });
  server.on('error', (error) => subject.log.warn(`the web monitor: ${error.message}`));
  return {
    url,
    remoteUrls: remoteUrls(options.host, (server.address() as AddressInfo).port),
    close: () =>
      new Promise((resolve) => {
        release();
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
