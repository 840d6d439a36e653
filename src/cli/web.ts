import { type Command, Option } from 'commander';
import { printable } from '../common/text';
import { DEFAULT_HOST, isToken, WEB_PORT, type Access } from '../service/http/access';
import { isHostName } from '../service/http/hosts';
import type { ReadRecording } from '../service/web/source';
import { TOKEN_VARIABLE, tokenFor } from './token';
import { integerFrom, repeated, UsageError } from './usage';

export interface WebFlags {
  /** The port, which may be 0 for any free one: compare with `undefined` to learn whether `--web` was given. */
  web?: number;
  webHost?: string;
  webName?: string[];
  token?: string;
  readOnly?: boolean;
  verbose?: boolean;
}

/** Adds the flags of the web monitor to a command. */
export function addWebOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--web [PORT]', 'serve the web monitor; port 0 takes any free one')
        .preset(String(WEB_PORT))
        .argParser(integerFrom(0, 0xffff)),
    )
    .option('--web-host <ADDRESS>', `listen there instead of ${DEFAULT_HOST}; needs a token`)
    .option(
      '--web-name <NAME>',
      'a further name that browsers reach the page by; needs a token; may be repeated',
      repeated,
    )
    .option('--token <TOKEN>', `the secret that the page asks for (or ${TOKEN_VARIABLE})`)
    .option('--read-only', 'let the page send nothing to the bus');
}

/** Throws a `UsageError`. Call it before anything connects. */
export function checkWebFlags(flags: WebFlags): void {
  if (flags.web === undefined) {
    const given = {
      '--web-host': flags.webHost,
      '--web-name': flags.webName,
      '--token': flags.token,
      '--read-only': flags.readOnly,
    };
    const stray = Object.entries(given).find(([, value]) => value !== undefined);
    if (stray) throw new UsageError(`${stray[0]} belongs to the web monitor: add --web`);
    return;
  }
  accessOf(flags);
}

function accessOf(flags: WebFlags): Access {
  const { web: port = WEB_PORT, webHost: host = DEFAULT_HOST, webName: names = [] } = flags;
  const malformed = [host, ...names].find((name) => !isHostName(name));
  if (malformed !== undefined)
    throw new UsageError(`"${malformed}" is no IP address or host name; the port goes after --web`);
  const token = tokenFor('page', { host, names, token: flags.token });
  if (token !== undefined && !isToken(token))
    throw new UsageError('the token must be 8 to 256 ASCII characters, without spaces');
  return { port, host, names, token };
}

/** Serves the page of a recording, and prints its URL on stderr. */
export async function serveWeb(
  recording: ReadRecording,
  flags: WebFlags,
): Promise<{ url: string; close(): Promise<void> }> {
  const { servePage } = await import('../service/web');
  const monitor = await servePage(recording, accessOf(flags));
  process.stderr.write(`Web monitor: ${monitor.url}\n`);
  for (const { url, via } of monitor.remoteUrls)
    process.stderr.write(`On a phone or another machine: ${url} (${printable(via)})\n`);
  return monitor;
}
