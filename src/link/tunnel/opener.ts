import { KnxError } from '../../common/errors';
import type { Endpoint } from '../../frames/hpai';
import { tryDecodeFrame, type Frame, type FrameOf } from '../../frames/services';
import type { LinkListener, LinkPlan, OpenLink, OpenTransport, Transport } from '../contracts';
import { drop } from '../l-data';
import { isAnswerFrom, isMulticast, type EndpointForm } from '../network';
import { Handshake, type HandshakeOptions } from './handshake';
import { Reservations } from './reservations';
import { Tunnel, type KnownOfGateway } from './tunnel';

/** One transport from its connect request to its end. It hands each frame to the handshake or to the tunnel. */
class Attempt {
  readonly result: Promise<Tunnel | KnxError>;
  readonly #transport: Transport;
  readonly #listener: LinkListener;
  readonly #reservations: Reservations;
  readonly #handshake: Handshake;
  #tunnel: Tunnel | undefined;
  #over = false;

  constructor(
    transport: Transport,
    options: HandshakeOptions,
    known: KnownOfGateway,
    ...[listener, signal]: Parameters<OpenLink>
  ) {
    this.#transport = transport;
    this.#listener = listener;
    this.#reservations = new Reservations(transport);
    let resolve: (result: Tunnel | Promise<KnxError>) => void;
    this.result = new Promise((settle) => (resolve = settle));
    const release = (): Promise<void> => {
      this.#over = true;
      return this.#reservations.close();
    };
    this.#handshake = new Handshake(transport, options, this.#reservations, signal, (grant) => {
      if (grant instanceof KnxError) return resolve(release().then(() => grant));
      const { busMonitor } = options;
      // The tunnel is made at once: its first telegram may be next in the same read.
      resolve((this.#tunnel = new Tunnel({ transport, grant, known, busMonitor, listener, release })));
      this.#tunnel.start();
    });
  }

  start(): void {
    this.#handshake.start();
  }

  receive(bytes: Buffer, from: Endpoint): void {
    const frame = tryDecodeFrame(bytes);
    if (frame?.service === 'CONNECT_RESPONSE') return this.#answered(frame, from);
    if (this.#isReturn(frame, from) || this.#over) return;
    if (!frame) drop(this.#listener, 'malformed');
    else if (this.#tunnel) this.#tunnel.receive(frame, from);
    else drop(this.#listener, isAnswerFrom(this.#transport.remote, from) ? 'unexpected' : 'foreignHost');
  }

  fail(error: KnxError): void {
    if (this.#tunnel) this.#tunnel.lose(error, true);
    else this.#handshake.fail(error);
  }

  #answered(response: FrameOf<'CONNECT_RESPONSE'>, from: Endpoint): void {
    const { remote } = this.#transport;
    const tunnel = this.#tunnel;
    const everyRouter = isMulticast(remote.address);
    if (tunnel && !everyRouter ? !tunnel.isGateway(from) : !isAnswerFrom(remote, from))
      return this.#over ? undefined : drop(this.#listener, 'foreignHost');
    this.#reservations.answered();
    // Some gateways answer a repeated request with the grant that they gave before.
    if (response.channel === tunnel?.channel && tunnel.isGateway(from)) return;
    if (!tunnel && !this.#over) this.#handshake.answered(response, from);
    else if (response.data) this.#reservations.giveBack(response.channel, everyRouter ? from : remote);
  }

  /** Whether the frame answers the disconnect request for a tunnel that we did not keep. */
  #isReturn(frame: Frame | undefined, from: Endpoint): boolean {
    if (frame?.service !== 'DISCONNECT_RESPONSE') return false;
    if (frame.channel === this.#tunnel?.channel && this.#tunnel.isGateway(from)) return false;
    return this.#reservations.returned(frame.channel);
  }
}

/** Opens tunnels over a transport, one a call. What it learns of the gateway serves the next. */
export function tunnelOpener(
  openTransport: OpenTransport,
  { tunnelAddress, nat, busMonitor }: Pick<LinkPlan, 'tunnelAddress' | 'nat' | 'busMonitor'> = {},
): OpenLink {
  const fixedForm: EndpointForm | undefined = nat === undefined ? undefined : nat ? 'zero' : 'real';
  const known: KnownOfGateway = { fixedForm };

  return async (listener, signal) => {
    let attempt: Attempt | undefined = undefined;
    let earlyFailure: KnxError | undefined;
    const transport = await openTransport(
      {
        frame: (bytes, from) => (attempt ? attempt.receive(bytes, from) : drop(listener, 'unexpected')),
        dropped: (reason) => drop(listener, reason),
        failed: (error) => (attempt ? attempt.fail(error) : (earlyFailure = error)),
      },
      signal,
    );
    const options = { tunnelAddress, busMonitor, fixedForm, provenForm: known.connectForm };
    attempt = new Attempt(transport, options, known, listener, signal);
    if (earlyFailure) attempt.fail(earlyFailure);
    else attempt.start();
    const result = await attempt.result;
    if (result instanceof KnxError) throw result;
    return result;
  };
}
