import { KnxError } from '../../common/errors';
import { aborted, onAbort } from '../../common/wait';
import { SERVICE_TYPE } from '../../frames/header';
import type { Endpoint } from '../../frames/hpai';
import type { OpenLink, OpenTransport, Transport } from '../../link/contracts';
import { routingOpener } from '../../link/routing';
import type { BackboneAccess } from '../credentials';
import { serviceOf } from './frames';
import { SecureGroup } from './group';
import { GroupTimer } from './group-timer';

/** Discovery shares the group, and is never secured. */
function isSearch(frame: Buffer): boolean {
  const service = serviceOf(frame);
  return service === SERVICE_TYPE.SEARCH_REQUEST || service === SERVICE_TYPE.SEARCH_REQUEST_EXTENDED;
}

function otherKey({ address }: Endpoint): KnxError {
  const message = `${address} uses another backbone key and ignores our telegrams: is the keyring outdated?`;
  return new KnxError('AUTHENTICATION_FAILED', message);
}

function nobodyAnswers({ local, remote }: Transport): KnxError {
  const message = `nobody on ${remote.address} answers the timer of secure routing, so telegrams may reach no router: is the backbone key outdated, or ${local.address} the wrong interface?`;
  return new KnxError('NO_GATEWAY', message);
}

function groupTransport(openMulticast: OpenTransport, key: Buffer, timer: GroupTimer): OpenTransport {
  return async (listener, signal): Promise<Transport> => {
    const group = new SecureGroup(key, timer, (frame) => inner.send(frame));
    let joined = false;
    let failure: KnxError | undefined;
    let stranger: Endpoint | undefined;
    const fail = (error: KnxError): void => {
      if (joined) return listener.failed(error);
      failure ??= error;
      group.leave();
    };
    const inner: Transport = await openMulticast(
      {
        frame(bytes, from) {
          const result = isSearch(bytes) ? undefined : group.receive(bytes);
          if (result === 'badMac' && !stranger) {
            stranger = from;
            if (joined) listener.problem?.(otherKey(from));
          }
          if (typeof result === 'string') listener.dropped(result);
          else if (result) listener.frame(result, from);
        },
        dropped: (reason) => listener.dropped(reason),
        problem: (error) => listener.problem?.(error),
        failed: fail,
      },
      signal,
    );
    const transport = group.around(inner);

    const abort = (): void => fail(aborted(signal, 'connecting'));
    const stopWatching = onAbort(signal, abort);
    if (signal.aborted) abort();
    const answered = !failure && (await group.synchronize());
    stopWatching();
    // Routing is never confirmed, so with an old key every telegram would be lost in silence.
    if (!answered && stranger) failure ??= otherKey(stranger);
    failure ??= group.exhaustion;
    if (failure) {
      await transport.close();
      throw failure;
    }
    joined = true;
    // An idle router speaks only every 10 s, so one with another key may not have been heard yet.
    if (!answered) listener.problem?.(nobodyAnswers(inner));
    return transport;
  };
}

/** Routing under the backbone key. The timer outlives each link, so an outage cannot turn it back. */
export function secureRoutingOpener(openMulticast: OpenTransport, backbone: BackboneAccess): OpenLink {
  return routingOpener(groupTransport(openMulticast, backbone.key, new GroupTimer(backbone.latency)));
}
