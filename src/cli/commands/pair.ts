import type { Command } from 'commander';
import { KnxError, reasonOf } from '../../common/errors';
import { isLoopback } from '../../common/loopback';
import { checkAccess, WEB_PORT } from '../../service/http/access';
import { inUrl, urlForOthers } from '../../service/http/hosts';
import { leaveInvitation, pairingForTerminal } from '../../service/http/invitations';
import { say } from '../say';
import { examples, integerFrom, repeated, UsageError } from '../usage';

interface Flags {
  owner?: boolean;
  url?: string;
  data?: string;
  web?: number | boolean;
  webHost?: string;
  webName?: string[];
}

function urlOf({ url, web, webHost: host, webName: names }: Flags): string {
  if (url !== undefined) {
    if (/^https?:\/\/[^#]+$/.test(url) && URL.canParse(url)) return new URL(url).href;
    throw new UsageError('--url needs the address of the page, such as https://house.example/knx/');
  }
  const port = typeof web === 'number' ? web : undefined;
  const access = checkAccess({ port, host, names }, 'page', WEB_PORT, true);
  const forOthers = urlForOthers(access);
  if (forOthers !== undefined) return forOthers;
  if (isLoopback(access.host))
    say(
      'knxwire: no phone can open this link; set "web-host: 0.0.0.0" in knxwire.yaml, and restart the service',
    );
  return `http://${inUrl(access.host)}:${access.port}/`;
}

async function pair(flags: Flags): Promise<void> {
  const { data } = flags;
  if (data === undefined)
    throw new UsageError(
      'name the data folder of "knxwire serve" with --data, or run this beside its knxwire.yaml',
    );
  const [url, role] = [urlOf(flags), flags.owner ? 'owner' : 'family'] as const;
  const code = await leaveInvitation(data, role).catch((cause: NodeJS.ErrnoException) => {
    const advice =
      cause.code === 'ENOENT' ? 'start "knxwire serve" first' : 'run this as the user of the service';
    throw new KnxError('FILE_UNWRITABLE', `cannot write to ${data}: ${reasonOf(cause)}; ${advice}`, {
      cause,
    });
  });
  process.stdout.write(await pairingForTerminal(url, code, role, !!process.stdout.isTTY));
}

export function register(program: Command): void {
  program
    .command('pair')
    .summary('show a code that signs a phone in to the page')
    .description(
      'Show a QR code that signs one browser in to the page of "knxwire serve". Run it on the same machine.',
    )
    .option(
      '--owner',
      'for an owner, who can do everything; by default it is for the family, who get the rooms',
    )
    .option('--url <URL>', 'the address of the page, where a proxy gives it another')
    .option('--data <FOLDER>', 'the data folder of the service')
    .option('--web [PORT]', 'the port of its page', integerFrom(0, 0xffff))
    .option('--web-host <ADDRESS>', 'where its page listens')
    .option('--web-name <NAME>', 'the name of its page', repeated)
    .addHelpText('after', examples('knxwire pair --owner', 'knxwire pair --url https://house.example/knx/'))
    .action(pair);
}
