import { KnxError } from '../common/errors';
import type { LinkPlan, OpenLink } from './contracts';
import { findGateways } from './discovery';
import { isMulticast } from './network';
import { tunnelOpener } from './tunnel/opener';
import { routingOpener } from './routing';
import { tcpTransport } from './tcp-transport';
import { TIMING } from './timing';
import { multicastTransport, udpTransport } from './udp-transport';

// A secure-only gateway refuses a plain client, hangs up on it, or says nothing.
const SIGNS_OF_SECURITY = new Set(['CONNECTION_REFUSED', 'LINK_LOST', 'CONNECT_TIMEOUT']);

async function demandsSecurity(plan: LinkPlan, signal: AbortSignal): Promise<boolean> {
  const found = await findGateways({ ...plan, timeout: TIMING.diagnosis }, signal).catch(() => []);
  return found[0]?.security.tunnelling ?? false;
}

function explainingSecurity(open: OpenLink, plan: LinkPlan): OpenLink {
  let worked = false;
  return async (listener, signal) => {
    try {
      const link = await open(listener, signal);
      worked = true;
      return link;
    } catch (cause) {
      if (!(cause instanceof KnxError) || !SIGNS_OF_SECURITY.has(cause.code)) throw cause;
      // Silence from a gateway that worked is an outage.
      if (worked && cause.code === 'CONNECT_TIMEOUT') throw cause;
      if (!(await demandsSecurity(plan, signal))) throw cause;
      const message = `the gateway ${plan.host} allows only secure tunnels: it needs a keyring from ETS`;
      throw new KnxError('KEYRING_REQUIRED', message, { cause });
    }
  };
}

function fallingBackToRouting(tunnel: OpenLink, routing: OpenLink): OpenLink {
  return async (listener, signal) => {
    try {
      return await tunnel(listener, signal);
    } catch (cause) {
      if (!(cause instanceof KnxError) || cause.code !== 'CONNECT_TIMEOUT') throw cause;
      const error = new KnxError(
        cause.code,
        'no router offers a tunnel through the multicast group; using routing',
      );
      listener.notice({ kind: 'problem', error });
      return routing(listener, signal);
    }
  };
}

/** The link of a plan, without IP Secure. */
export function plainOpener(plan: LinkPlan): OpenLink {
  const routing = routingOpener(multicastTransport(plan));
  if (plan.mode === 'routing') return routing;
  const tunnel = tunnelOpener(plan.protocol === 'tcp' ? tcpTransport(plan) : udpTransport(plan), plan);
  return isMulticast(plan.host) ? fallingBackToRouting(tunnel, routing) : explainingSecurity(tunnel, plan);
}
