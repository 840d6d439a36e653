import { unguardedName, type Access } from '../service/http/access';
import { UsageError } from './usage';

export const TOKEN_VARIABLE = 'KNX_WEB_TOKEN';

/** The token of `--token` or of the environment. Throws if other machines could reach a server without one. */
export function tokenFor(
  what: 'metrics' | 'page',
  { host, names, token: flag }: Partial<Access>,
): string | undefined {
  const token = flag ?? (process.env[TOKEN_VARIABLE] || undefined);
  const open = unguardedName({ host, names, token });
  if (open === undefined) return token;
  throw new UsageError(
    `other machines can reach the ${what} at ${open}: pass --token or set ${TOKEN_VARIABLE}`,
  );
}
