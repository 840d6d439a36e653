import { LONGEST_WAIT, type Control } from '../../building/control';
import { show } from '../../common/text';
import type { Access } from '../http/access';
import { badRequest, readJson, reply, replyJson } from '../http/messages';
import { serveHttp, type HttpServer, type Route } from '../http/server';
import { Api, type Endpoint } from './api';
import { loadAssets } from './assets';
import type { Update } from './protocol';
import { sourceOf, type ReadRecording } from './source';

const WORDS = {
  cannotListen: 'the web monitor cannot listen',
  portInUse: 'the port is in use; name another after --web',
  foreignHost: 'the monitor does not go by this name; see --web-name',
  notFound: 'there is no such page',
};

/** Milliseconds that a request stays open while its telegram waits for the bus, and then for the confirmation. */
const LONGEST_ANSWER = LONGEST_WAIT + 15_000;

function routeOf({ method, fields: known, answer }: Endpoint): Route {
  return {
    method,
    async answer(request, response, query) {
      const fields =
        method === 'GET' ? Object.fromEntries(new URLSearchParams(query)) : await readJson(request);
      const unknown = Object.keys(fields).find((name) => !known.includes(name));
      if (unknown !== undefined) throw badRequest(`there is no field ${show(unknown)}`);
      if (method === 'POST') response.setTimeout(LONGEST_ANSWER);
      replyJson(response, 200, await answer(fields));
    },
  };
}

/** Serves the page for a building or a recording. Closing it leaves the `Control` open. */
export async function servePage(
  subject: Control | ReadRecording,
  access: Access,
  rooms?: Update['rooms'],
): Promise<HttpServer> {
  const routes = new Map<string, Route>();
  for (const [path, { type, body }] of await loadAssets())
    routes.set(path, {
      method: 'GET',
      open: true,
      answer: (_request, response) => reply(response, 200, type, body),
    });
  const source = sourceOf(subject);
  for (const [path, endpoint] of new Api(source, rooms).endpoints) routes.set(path, routeOf(endpoint));
  try {
    const server = await serveHttp(access, { name: 'page', routes, words: WORDS }, source.log);
    return { ...server, close: () => Promise.all([source.close(), server.close()]).then(() => {}) };
  } catch (error) {
    await source.close();
    throw error;
  }
}
