import { type Command, Option } from 'commander';
import { isLoopback } from '../common/loopback';
import { printable } from '../common/text';
import type { Connection } from '../connection';
import { isHostName } from '../service/http/hosts';
import type { RoomsOptions } from '../service/web/rooms';
import type { ReadRecording } from '../service/web/source';
import { integerFrom, UsageError } from './usage';

const DEFAULT_PORT = '8671';
const DEFAULT_HOST = '127.0.0.1';
const TOKEN_VARIABLE = 'KNX_WEB_TOKEN';
// It travels in an HTTP header.
const TOKEN = /^[!-~]{8,256}$/;

export interface WebFlags {
  /** The port, which may be 0 for any free one: compare with `undefined` to learn whether `--web` was given. */
  web?: number;
  webHost?: string;
  webName?: string[];
  token?: string;
  readOnly?: boolean;
}

/** Adds the flags of the web monitor to a command. */
export function addWebOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--web [PORT]', 'serve the web monitor; port 0 takes any free one')
        .preset(DEFAULT_PORT)
        .argParser(integerFrom(0, 0xffff)),
    )
    .option('--web-host <ADDRESS>', `listen there instead of ${DEFAULT_HOST}; needs a token`)
    .option(
      '--web-name <NAME>',
      'a further name that browsers reach the page by; needs a token; may be repeated',
      (name: string, names?: string[]) => [...(names ?? []), name],
    )
    .option('--token <TOKEN>', `the secret that the page asks for (or ${TOKEN_VARIABLE})`)
    .option('--read-only', 'let the page send nothing to the bus');
}

function tokenOf(flags: WebFlags): string | undefined {
  return flags.token ?? (process.env[TOKEN_VARIABLE] || undefined);
}

/** Throws a `UsageError`. Call it before anything connects. */
export function checkWebFlags(flags: WebFlags): void {
  const { web, webHost = DEFAULT_HOST, webName = [] } = flags;
  if (web === undefined) {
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
  const malformed = [webHost, ...webName].find((name) => !isHostName(name));
  if (malformed !== undefined) {
    throw new UsageError(`"${malformed}" is no IP address or host name; the port goes after --web`);
  }
  const token = tokenOf(flags);
  if (token !== undefined && !TOKEN.test(token)) {
    throw new UsageError('the token must be 8 to 256 ASCII characters, without spaces');
  }
  const open = [webHost, ...webName].find((name) => !isLoopback(name));
  if (open !== undefined && token === undefined) {
    throw new UsageError(
      `other machines can reach the page at ${open}: pass --token or set ${TOKEN_VARIABLE}`,
    );
  }
}

/**
 * Serves the web monitor and prints its URL on stderr. The connection need not be up yet, and stays the
 * caller's to close. Make it with `localEcho: true`, so that the page lists its own telegrams too.
 */
export async function serveWeb(
  subject: Connection | ReadRecording,
  flags: WebFlags,
  rooms?: RoomsOptions,
): Promise<{ url: string; close(): Promise<void> }> {
  checkWebFlags(flags);
  const { startMonitor } = await import('../service/web');
  const monitor = await startMonitor(subject, {
    port: flags.web ?? Number(DEFAULT_PORT),
    host: flags.webHost ?? DEFAULT_HOST,
    names: flags.webName ?? [],
    token: tokenOf(flags),
    readOnly: flags.readOnly ?? false,
    rooms,
  });
  process.stderr.write(`Web monitor: ${monitor.url}\n`);
  for (const { url, via } of monitor.remoteUrls)
    process.stderr.write(`On a phone or another machine: ${url} (${printable(via)})\n`);
  return monitor;
}
