import type { Control } from '../../building/control';
import type { Access } from '../http/access';
import { urlForOthers } from '../http/hosts';
import { reply } from '../http/messages';
import { serveHttp, type HttpServer, type Route } from '../http/server';
import { WrongTries } from '../http/wrong-tries';
import { Api } from './api';
import { loadAssets } from './assets';
import { get, post, type Endpoints } from './endpoint';
import type { PageOptions } from './options';
import { OWNER_VIEWS } from './owner-views';
import { pairingEndpoints } from './pairing';
import type { Session, WaysIn } from './protocol';
import { Rooms } from './rooms/rooms';
import { roomEndpoints } from './rooms/endpoints';
import { sourceOf, type ReadRecording } from './source';

const WORDS = {
  cannotListen: 'the web monitor cannot listen',
  portInUse: 'the port is in use; name another after --web',
  foreignHost: 'the monitor does not go by this name; see --web-name',
  notFound: 'there is no such page',
};

export interface PageServer extends HttpServer {
  /** All that it serves, by path. */
  readonly routes: ReadonlyMap<string, Route>;
  /** Goes on with a building that was loaded again. Open pages follow by themselves. */
  use(control: Control): void;
}

/** Serves the page for a building or a recording, with a Rooms view if there is an `offer`. Closing it leaves the `Control` open. */
export async function servePage(
  subject: Control | ReadRecording,
  access: Access,
  offer?: Session['rooms'],
  options: PageOptions = {},
): Promise<PageServer> {
  const { signIns } = options;
  const routes = new Map<string, Route>();
  for (const [path, { type, body }] of await loadAssets())
    routes.set(path, {
      method: 'GET',
      role: 'anyone',
      answer: (_request, response) => reply(response, 200, type, body),
    });
  const add = (endpoints: Endpoints): void =>
    Object.entries(endpoints).forEach(([path, route]) => routes.set(`/api/${path}`, route));

  const source = sourceOf(subject, options.failing);
  const closing = new AbortController();
  const tries = new WrongTries();
  let server: HttpServer | undefined;
  const close = async (): Promise<void> => {
    closing.abort();
    rooms?.close();
    await Promise.all([source.close(), server?.close()]);
  };
  const roomsOf = (): Rooms | undefined => source.live && offer && new Rooms(source, source.live, options);
  let rooms = roomsOf();
  try {
    add(new Api(source, offer).endpoints);
    if (rooms) add(roomEndpoints(() => rooms!));
    const views: string[] = [];
    const addView = (name: string, endpoints: Endpoints | undefined): void => {
      if (!endpoints) return;
      add(endpoints);
      views.push(name);
    };
    for (const [name, endpointsOf] of Object.entries(OWNER_VIEWS))
      addView(name, endpointsOf(source, options, closing.signal));
    const remoteUrl = (): string | undefined => urlForOthers({ ...access, port: server!.port });
    addView('phones', signIns && pairingEndpoints(signIns, tries, remoteUrl));
    add({
      'ways-in': get([], (): WaysIn => ({ token: access.token !== undefined, pairing: !!signIns }), 'anyone'),
      // A POST, because only that has an `Origin`, which tells whether the renewed cookie is for TLS alone.
      session: post(
        [],
        (_fields, { caller, request, response }): Session => {
          const cookie = signIns?.of(request)?.cookie;
          if (cookie) response.setHeader('set-cookie', cookie);
          return {
            role: caller!.role,
            rooms: rooms && offer,
            views: caller!.role === 'owner' ? views : [],
          };
        },
        'family',
      ),
    });
    server = await serveHttp(access, { name: 'page', routes, words: WORDS, signIns, tries }, source.log);
  } catch (error) {
    await close();
    throw error;
  }
  return {
    ...server,
    routes,
    use(control) {
      rooms?.close();
      source.use(control);
      rooms = roomsOf();
    },
    close,
  };
}
