import type { Link, LinkListener, LinkPlan } from '../link/contracts';
import { plainOpener } from '../link/plain-opener';
import type { Tap } from '../link/tap';
import type { SecureOptions } from '../secure/options';
import type { Security } from '../secure/security';

export interface Opener {
  /** One attempt, as of an `OpenLink`. The tap goes between the link and Data Secure. */
  open(listener: LinkListener, signal: AbortSignal, tap: Tap): Promise<Link>;
  usesIpSecure(): Promise<boolean>;
  /** After each disconnect; `open` may follow. */
  close(): Promise<void>;
}

/** Whether these options secure the link itself. A serial module has no IP side to secure. */
export async function usesIpSecure(secure: SecureOptions | undefined, serial: unknown): Promise<boolean> {
  if (!secure || serial) return false;
  const { loadCredentials } = await import('../secure/credentials');
  return (await loadCredentials(secure)).ipSecure;
}

/**
 * Picks the link of a connection. Security is loaded only when it is configured. Each attempt begins with `search`,
 * until that has given what is written into the plan.
 */
export function openerOf(
  plan: LinkPlan,
  secure: SecureOptions | undefined,
  search?: (signal: AbortSignal) => Promise<LinkPlan>,
): Opener {
  let plain = plainOpener(plan);
  let security: Security | undefined;
  return {
    async open(listener, signal, tap) {
      if (search) {
        plain = plainOpener(Object.assign(plan, await search(signal)));
        search = undefined;
      }
      if (!secure) return tap.open(plain, listener, signal);
      const { createSecurity } = await import('../secure/security');
      return (security ??= createSecurity(secure, plan, tap)).open(listener, signal);
    },
    usesIpSecure: () => usesIpSecure(secure, plan.serial),
    close: async () => security?.close(),
  };
}
