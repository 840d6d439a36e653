import type { LinkPlan, OpenLink } from '../link/contracts';
import { plainOpener } from '../link/plain-opener';
import type { SecureOptions } from '../secure/options';

export interface Opener {
  open: OpenLink;
  /** After each disconnect; `open` may follow. */
  close(): Promise<void>;
}

/** Picks the link of a connection. Security is loaded only when it is configured. */
export function openerOf(plan: LinkPlan, secure: SecureOptions | undefined): Opener {
  if (!secure) return { open: plainOpener(plan), close: async () => {} };
  let security: Opener | undefined;
  return {
    async open(listener, signal) {
      const { createSecurity } = await import('../secure/security');
      return (security ??= createSecurity(secure, plan)).open(listener, signal);
    },
    close: async () => security?.close(),
  };
}
