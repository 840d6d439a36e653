import { invalidOption } from '../../common/errors';
import { isLoopback } from '../../common/loopback';
import { check, rule, secret, whole } from '../../common/options';
import { isHostName } from './hosts';

/** Where a server listens, and who may call it. */
export interface Access {
  /** 0 takes any free one. */
  readonly port: number;
  readonly host: string;
  /** Further names that it is reached by. */
  readonly names: readonly string[];
  readonly token: string | undefined;
}

export const DEFAULT_HOST = '127.0.0.1';
export const WEB_PORT = 8671;

/** A token travels in an HTTP header. */
export const isToken = (value: unknown): boolean => typeof value === 'string' && /^[!-~]{8,256}$/.test(value);

/** The first name by which other machines could reach a server that has no token. */
export function unguardedName({
  host = DEFAULT_HOST,
  names = [],
  token,
}: Partial<Access>): string | undefined {
  return token === undefined ? [host, ...names].find((name) => !isLoopback(name)) : undefined;
}

const isHost = (value: unknown): boolean => typeof value === 'string' && isHostName(value);
const RULES = {
  port: whole(0, 0xffff),
  host: rule<string>('an IP address or a host name', isHost),
  names: rule<string[]>('host names', (value) => Array.isArray(value) && value.every(isHost)),
  token: secret(rule<string>('8 to 256 ASCII characters without spaces', isToken)),
};

/** Fills in the defaults. Throws `INVALID_OPTION`, also for a server that is open to others without a token or pairing. */
export function checkAccess(
  options: object,
  what: 'metrics' | 'page',
  defaultPort = 0,
  pairs = false,
): Access {
  const checked = check.options(options, RULES, `${what} option`);
  const { port = defaultPort, host = DEFAULT_HOST, names = [], token } = checked;
  const open = unguardedName({ host, names, token });
  if (open !== undefined && !pairs)
    throw invalidOption(`other machines can reach the ${what} at ${open}, so they need a token`);
  return { port, host, names, token };
}
