import { KnxError } from '../common/errors';
import { aborted, ignorable, wait } from '../common/wait';
import { MULTICAST_ADDRESS } from '../frames/header';
import type { LinkPlan, OpenLink } from '../link/contracts';
import { plainOpener } from '../link/plain-opener';
import { Tap } from '../link/tap';
import { multicastTransport } from '../link/udp-transport';
import { loadCredentials, type Credentials } from './credentials';
import { dataSecureOpener } from './data/data-secure';
import { openSequences, type Sequences } from './data/sequence';
import { secureRoutingOpener } from './ip/routing-opener';
import { PLAIN_LINK_HINT, secureTunnelOpener } from './ip/tunnel-opener';
import { LINK_ONLY, type SecureOptions } from './options';

export interface Security {
  /** One attempt. The first loads the keyring and the state file. */
  open: OpenLink;
  /** Brings the state file up to date, or rejects with `FILE_UNWRITABLE`. `open` may follow. */
  close(): Promise<void>;
}

/** Devices count by source address, which the connections of a process may share or take over from each other. */
const usedSequences = new Map<number, number>();

function linkOpener({ ipSecure, users, backbone }: Credentials, plan: LinkPlan): OpenLink {
  if (!ipSecure) return plainOpener(plan);
  if (plan.mode === 'tunnel') return secureTunnelOpener(users, plan);
  if (!backbone) {
    const message = `secure routing needs a backbone key: name a gateway to tunnel to, or, ${PLAIN_LINK_HINT}`;
    throw new KnxError('NO_CREDENTIALS', message);
  }
  // The standard group is what a connection takes when it is told nothing; the keyring knows better.
  const host = plan.host === MULTICAST_ADDRESS ? (backbone.multicastAddress ?? plan.host) : plan.host;
  return secureRoutingOpener(multicastTransport({ ...plan, host }), backbone);
}

/** The links of a connection with KNX Secure. Never throws: bad options make `open` reject. */
export function createSecurity(options: SecureOptions, plan: LinkPlan, tap = new Tap()): Security {
  let prepared: Promise<OpenLink> | undefined;
  let sequences: Sequences | undefined;

  async function prepare(): Promise<OpenLink> {
    // A serial module has no IP side to secure, whatever tunnels the keyring knows.
    const credentials = await loadCredentials(plan.serial ? { ...options, dataSecureOnly: true } : options);
    const openLink = linkOpener(credentials, plan);
    const open: OpenLink = (listener, signal) => tap.open(openLink, listener, signal);
    if (credentials.groupKeys.size === 0 || LINK_ONLY in options) return open;
    sequences = await openSequences(options.stateFile);
    return dataSecureOpener(open, credentials, sequences, usedSequences, tap);
  }

  return {
    async open(listener, signal) {
      prepared ??= prepare().catch((error: unknown) => {
        // The file may be mended before the next attempt.
        prepared = undefined;
        throw error;
      });
      // Loading cannot be stopped, as when a keyring is read from a pipe, but the wait for it can.
      const loading = ignorable(prepared);
      const limits = { signal, aborted: () => aborted(signal, 'connecting') };
      const open = await wait<OpenLink>(limits, ({ resolve, reject }) => void loading.then(resolve, reject));
      return open!(listener, signal);
    },
    close: async () => sequences?.flush(),
  };
}
