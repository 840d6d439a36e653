// The page as a part of the service.
import type { Control } from '../../building/control';
import { checkAccess } from '../http/access';
import type { StartPart } from '../part';
import { portIn, type ServiceSettings } from '../settings';
import { servePage } from './index';

const WEB_PORT = 8671;

export function prepare({ web, webHost, webName, token, building }: ServiceSettings): StartPart {
  const access = checkAccess({ port: portIn(web), host: webHost, names: webName, token }, 'page', WEB_PORT);
  const serve = (control: Control, port: number): ReturnType<typeof servePage> => {
    const rooms = building !== undefined ? 'first' : control.members.length > 0 ? 'offered' : undefined;
    return servePage(control, { ...access, port }, rooms);
  };
  return async ({ control, log }) => {
    let server = await serve(control, access.port);
    log.info(`Web monitor: ${server.url}`);
    for (const { url, via } of server.remoteUrls) log.info(`On a phone or another machine: ${url} (${via})`);
    return {
      url: server.url,
      async use(next) {
        await server.close();
        server = await serve(next, Number(new URL(server.url).port || 80));
      },
      close: () => server.close(),
    };
  };
}
