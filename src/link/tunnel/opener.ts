import { KnxError } from '../../common/errors';
import { tryDecodeFrame } from '../../frames/services';
import type { LinkPlan, OpenLink, OpenTransport, Transport, TransportListener } from '../contracts';
import { Handshake } from './handshake';
import { drop } from '../l-data';
import { isMulticast, type EndpointForm } from '../network';
import { Tunnel } from './tunnel';

/** Opens tunnels over a transport, one a call. It remembers which endpoint form the gateway takes. */
export function tunnelOpener(
  openTransport: OpenTransport,
  { tunnelAddress, nat }: Pick<LinkPlan, 'tunnelAddress' | 'nat'> = {},
): OpenLink {
  const fixedForm = nat === undefined ? undefined : nat ? 'zero' : 'real';
  let provenForm = (): EndpointForm | undefined => undefined;

  return async (listener, signal) => {
    let handshake: Handshake | undefined;
    let tunnel: Tunnel | undefined;
    let earlyFailure: KnxError | undefined;

    const dispatcher: TransportListener = {
      frame(bytes, from) {
        const frame = tryDecodeFrame(bytes);
        if (!frame) return drop(listener, 'malformed');
        if (!handshake) return drop(listener, 'unexpected');
        if (tunnel && frame.service !== 'CONNECT_RESPONSE') return tunnel.receive(frame, from);
        // Any router may answer a request to the multicast group.
        const asked = from.address === transport.remote.address || isMulticast(transport.remote.address);
        if (!asked) drop(listener, 'foreignHost');
        else if (tunnel) tunnel.receive(frame, from);
        else if (frame.service === 'CONNECT_RESPONSE') handshake.answered(frame, from);
        else drop(listener, 'unexpected');
      },
      dropped: (reason) => drop(listener, reason),
      failed(error) {
        if (tunnel) tunnel.lose(error, true);
        else if (handshake) handshake.fail(error);
        else earlyFailure = error;
      },
    };
    const transport: Transport = await openTransport(dispatcher, signal);

    const result = await new Promise<Tunnel | KnxError>((resolve) => {
      const options = { tunnelAddress, fixedForm, provenForm: provenForm() } as const;
      // The tunnel is made at once: its first telegram may be next in the same read.
      handshake = new Handshake(transport, options, signal, (grant) =>
        resolve(grant instanceof KnxError ? grant : (tunnel = new Tunnel(transport, grant, listener))),
      );
      if (earlyFailure) handshake.fail(earlyFailure);
      else handshake.start();
    });
    if (result instanceof KnxError) {
      await transport.close();
      throw result;
    }
    provenForm = () => result.provenForm;
    return result;
  };
}
