import { KnxError } from '../common/errors';
import type { LinkPlan, OpenLink, SerialPlan } from './contracts';
import { describeGateway, unlessHopeless } from './discovery';
import { isMulticast } from './network';
import { tunnelOpener } from './tunnel/opener';
import { routingOpener } from './routing';
import { tcpTransport } from './tcp-transport';
import { multicastTransport, udpTransport } from './udp-transport';

// A secure-only gateway that does not keep silent refuses a plain client, or hangs up on it.
const SIGNS_OF_SECURITY = new Set(['CONNECTION_REFUSED', 'LINK_LOST']);

function explainingSecurity(open: OpenLink, plan: LinkPlan): OpenLink {
  let worked = false;
  const diagnose = async (signal: AbortSignal, cause?: KnxError): Promise<KnxError | undefined> => {
    if (!(await describeGateway(plan, signal))?.security.tunnelling) return undefined;
    const message = `the gateway ${plan.host} allows only secure tunnels: it needs a keyring from ETS`;
    return new KnxError('KEYRING_REQUIRED', message, { cause });
  };
  return async (listener, signal) => {
    try {
      // Silence from a gateway that worked is an outage.
      const link = await (worked
        ? open(listener, signal)
        : unlessHopeless((either) => open(listener, either), signal, diagnose));
      worked = true;
      return link;
    } catch (cause) {
      if (!(cause instanceof KnxError) || !SIGNS_OF_SECURITY.has(cause.code)) throw cause;
      throw (await diagnose(signal, cause)) ?? cause;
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

function loadingSerial(serial: SerialPlan, monitor: boolean): OpenLink {
  let open: OpenLink | undefined;
  return async (listener, signal) => {
    const { serialOpener } = await import('./serial/opener');
    return (open ??= serialOpener(serial, monitor))(listener, signal);
  };
}

/** The link of a plan, without IP Secure. */
export function plainOpener(plan: LinkPlan): OpenLink {
  if (plan.serial) return loadingSerial(plan.serial, plan.busMonitor ?? false);
  const routing = routingOpener(multicastTransport(plan));
  if (plan.mode === 'routing') return routing;
  const tunnel = tunnelOpener(plan.protocol === 'tcp' ? tcpTransport(plan) : udpTransport(plan), plan);
  return isMulticast(plan.host) ? fallingBackToRouting(tunnel, routing) : explainingSecurity(tunnel, plan);
}
