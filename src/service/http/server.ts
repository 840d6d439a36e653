import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { KnxError, messageOf } from '../../common/errors';
import type { Logger } from '../../common/log';
import { LOOPBACK } from '../../common/loopback';
import { checkAccess, type Access } from './access';
import { Guard } from './guard';
import { inUrl, isEveryAddress, remoteUrls, type RemoteUrl } from './hosts';
import { HttpError, replyJson } from './messages';
import type { Caller, Role } from './roles';
import type { SignIns } from './sign-ins';
import { WrongTries } from './wrong-tries';

/** What is served at one path. */
export interface Route {
  readonly method: 'GET' | 'POST';
  /** The least that a caller must be; by default the owner. One for `anyone` holds nothing about the house. */
  readonly role?: Role | 'anyone' | undefined;
  /** Writes the response, or throws an `HttpError`. */
  answer(
    request: IncomingMessage,
    response: ServerResponse,
    query: string,
    caller: Caller | undefined,
  ): unknown;
}

/** What a server serves, and its own words for what goes wrong. */
export interface Site {
  readonly name: 'metrics' | 'page';
  readonly routes: ReadonlyMap<string, Route>;
  readonly words: Readonly<Record<'cannotListen' | 'portInUse' | 'foreignHost' | 'notFound', string>>;
  /** With these, other machines need no token. */
  readonly signIns?: SignIns | undefined;
  /** For a site with guesses of its own to limit. */
  readonly tries?: WrongTries;
}

export interface HttpServer {
  readonly port: number;
  /** It ends in a slash. */
  readonly url: string;
  /** Where other machines reach it, if it listens on all addresses. */
  readonly remoteUrls: readonly RemoteUrl[];
  close(): Promise<void>;
}

const MOST_SOCKETS = 64;
/** Milliseconds for a request to arrive, and for a caller to take more of an answer. */
const PATIENCE = 30_000;

/** Serves a site behind the guard. Rejects with `INVALID_OPTION` or `NETWORK_ERROR`. */
export async function serveHttp(
  access: Access,
  { name, routes, words, signIns, tries = new WrongTries() }: Site,
  log: Logger,
): Promise<HttpServer> {
  const guard = new Guard(checkAccess(access, name, 0, !!signIns), words.foreignHost, tries, signIns);

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    guard.checkSite(request);
    const [path = '', query = ''] = (request.url ?? '').split(/\?(.*)/s);
    const route = routes.get(path);
    const fits = route?.method === (request.method === 'HEAD' ? 'GET' : request.method);
    // What does not exist is the owner's to learn.
    const role = (fits && route?.role) || 'owner';
    // The page's own files load wherever a link to them was.
    const isFile = role === 'anyone' && route?.method === 'GET';
    if (!isFile) guard.checkFetch(request);
    const caller = role === 'anyone' ? undefined : guard.callerOf(request);
    if (role !== 'anyone' && !caller)
      throw new HttpError(
        401,
        'TOKEN_REQUIRED',
        signIns ? 'this browser is not signed in' : 'the token is missing or wrong',
      );
    if (role === 'owner' && caller?.role !== 'owner')
      throw new HttpError(403, 'OWNER_ONLY', 'only the owner may do this');
    if (!route) throw new HttpError(404, 'NOT_FOUND', words.notFound);
    if (!fits) {
      response.setHeader('allow', route.method);
      throw new HttpError(405, 'WRONG_METHOD', `expected ${route.method}`);
    }
    await route.answer(request, response, query, caller);
  }

  function refuse(response: ServerResponse, error: unknown): void {
    const known = error instanceof HttpError;
    if (!known) log.error(`the server of the ${name} failed to answer: ${messageOf(error)}`);
    const { status, code, message } = known
      ? error
      : new HttpError(500, 'INTERNAL', 'the server failed; its log says why');
    if (response.headersSent) return void response.destroy();
    if (status === 401) response.setHeader('www-authenticate', 'Bearer');
    if (status === 413) response.setHeader('connection', 'close');
    replyJson(response, status, { code, message });
  }

  const server = createServer({ requestTimeout: PATIENCE, headersTimeout: PATIENCE }, (request, response) => {
    // Requests that are sent without waiting for the last answer would pile up answers in memory.
    if (!response.socket) return void request.socket.destroy();
    answer(request, response).catch((error: unknown) => refuse(response, error));
  });
  server.maxConnections = MOST_SOCKETS;
  server.timeout = PATIENCE;

  const { host } = access;
  try {
    await once(server.listen(access.port, host), 'listening');
  } catch (cause) {
    const why = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE' ? words.portInUse : messageOf(cause);
    const message = `${words.cannotListen} on ${inUrl(host)}:${access.port}: ${why}`;
    throw new KnxError('NETWORK_ERROR', message, { cause });
  }
  server.on('error', (error) => log.warn(`the server of the ${name}: ${error.message}`));
  const { port } = server.address() as AddressInfo;
  return {
    port,
    url: `http://${isEveryAddress(host) ? LOOPBACK : inUrl(host)}:${port}/`,
    remoteUrls: remoteUrls(host, port),
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}
