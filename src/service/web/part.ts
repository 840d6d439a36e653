// The page as a part of the service.
import { invalidOption } from '../../common/errors';
import type { Logger } from '../../common/log';
import type { Health } from '../health';
import { checkAccess, unguardedName, WEB_PORT } from '../http/access';
import { urlForOthers } from '../http/hosts';
import { pairingForTerminal } from '../http/invitations';
import { SignIns } from '../http/sign-ins';
import type { MatterOwner } from '../matter-pairing';
import type { StartPart } from '../part';
import { portIn, type ServiceSettings } from '../settings';
import { servePage } from './index';
import type { FailingPart } from './protocol';

function failingIn({ problems, broker }: Health): FailingPart[] {
  const all = { ...(broker === false && { mqtt: 'the broker is not connected' }), ...problems };
  return Object.entries(all).map(([name, problem]) => ({ name, problem }));
}

/** Lets the first owner in. A code is shown only in a terminal, and never logged: others may read a journal. */
async function greet(signIns: SignIns, url: string, log: Logger): Promise<void> {
  if (signIns.list().some(({ role }) => role === 'owner')) return;
  if (!signIns.kept) log.warn('sign-ins end when knxwire stops; set "data" to keep them');
  if (!process.stderr.isTTY) return log.info('To sign in as the owner, run: knxwire pair --owner');
  process.stderr.write(await pairingForTerminal(url, signIns.invitations.make('owner'), 'owner'));
}

export function prepare(settings: ServiceSettings): StartPart {
  const { web, webHost: host, webName: names, token } = settings;
  const access = checkAccess({ port: portIn(web), host, names, token }, 'page', WEB_PORT, true);
  const exposed = unguardedName(access);
  if (exposed !== undefined && settings.data === undefined && !process.stderr.isTTY)
    throw invalidOption(
      `other machines can reach the page at ${exposed}, so they need a token, or "data" to keep their sign-ins`,
    );
  return async (context) => {
    const { data, log } = context;
    const signIns = data || exposed !== undefined ? await SignIns.open(data) : undefined;
    const { control } = context;
    const offered = control.members.length > 0 ? 'offered' : undefined;
    const server = await servePage(control, access, settings.building === undefined ? offered : 'first', {
      signIns,
      recordings: () => context.recordings(),
      building: {
        file: typeof settings.building === 'string' ? settings.building : undefined,
        reload: () => context.reload(),
      },
      failing: () => failingIn(context.health()),
      matter: settings.matter ? () => context.parts.get('matter') as MatterOwner | undefined : undefined,
    });
    log.info(`Web monitor: ${server.url}`);
    for (const { url, via } of server.remoteUrls) log.info(`On a phone or another machine: ${url} (${via})`);
    if (signIns && exposed !== undefined)
      await greet(signIns, urlForOthers({ ...access, port: server.port }) ?? server.url, log).catch(
        (error: unknown) => log.warn(`cannot show a pairing code: ${String(error)}`),
      );
    return server;
  };
}
