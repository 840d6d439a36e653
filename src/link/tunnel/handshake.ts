import { Deadline } from '../../common/deadline';
import { KnxError } from '../../common/errors';
import { aborted, onAbort } from '../../common/wait';
import { formatIndividualAddress } from '../../frames/address';
import { formatEndpoint, type Endpoint } from '../../frames/hpai';
import {
  BUSMONITOR_LAYER,
  encodeFrame,
  LINK_LAYER,
  TUNNEL_CONNECTION,
  type FrameOf,
} from '../../frames/services';
import { STATUS, statusName } from '../../frames/status';
import type { Transport } from '../contracts';
import { isMulticast, otherForm, ownEndpoint, type EndpointForm } from '../network';
import { TIMING } from '../timing';
import type { Reservations } from './reservations';

export interface HandshakeOptions {
  tunnelAddress?: number;
  busMonitor?: boolean;
  /** Set by the user: no other form is tried. */
  fixedForm?: EndpointForm;
  /** Worked before: the other is tried only after a refusal. */
  provenForm?: EndpointForm;
}

/** An accepted connect request. */
export interface Grant {
  channel: number;
  address: number | undefined;
  control: Endpoint;
  /** Where the answer came from, which need not be where the request went. */
  origin: Endpoint;
  /** The data endpoint as the gateway announced it. */
  data: Endpoint;
  form: EndpointForm;
  /** Both forms were unanswered, so the answer may belong to either. */
  formUncertain: boolean;
}

const UDP_REQUESTS = 3;

function refusal(
  status: number,
  gateway: Endpoint,
  { tunnelAddress, busMonitor }: HandshakeOptions,
): KnxError {
  const options = { details: { status: statusName(status) } };
  const who = `the gateway ${formatEndpoint(gateway)}`;
  if (status === STATUS.E_NO_MORE_CONNECTIONS || status === STATUS.E_NO_MORE_UNIQUE_CONNECTIONS) {
    const hint = busMonitor
      ? '; many allow a bus monitor only while no other tunnel is open'
      : '; programs can share one through "knxwire gateway" or "knxwire serve --listen"';
    return new KnxError(
      'NO_FREE_TUNNEL',
      `${who} has no free tunnel (${statusName(status)})${hint}`,
      options,
    );
  }
  if (busMonitor && (status === STATUS.E_TUNNELING_LAYER || status === STATUS.E_CONNECTION_OPTION))
    return new KnxError(
      'CONNECTION_REFUSED',
      `${who} offers no bus monitor (${statusName(status)})`,
      options,
    );
  if (
    tunnelAddress !== undefined &&
    (status === STATUS.E_CONNECTION_IN_USE || status === STATUS.E_NO_TUNNELING_ADDRESS)
  ) {
    const problem = status === STATUS.E_CONNECTION_IN_USE ? 'is in use on' : 'does not exist on';
    const message = `the tunnel ${formatIndividualAddress(tunnelAddress)} ${problem} ${who}`;
    return new KnxError('TUNNEL_ADDRESS_UNAVAILABLE', message, options);
  }
  return new KnxError('CONNECTION_REFUSED', `${who} refused the tunnel (${statusName(status)})`, options);
}

function otherTunnel(granted: number | undefined, wanted: number, gateway: Endpoint): KnxError {
  const given = formatIndividualAddress(granted ?? 0);
  const message = `the gateway ${formatEndpoint(gateway)} ignores tunnelAddress: asked for ${formatIndividualAddress(wanted)}, it granted ${given}`;
  return new KnxError('TUNNEL_ADDRESS_UNAVAILABLE', message, { details: { granted: given } });
}

/** One attempt to get a channel from the gateway. It ends in exactly one call of `finished`. */
export class Handshake {
  readonly #transport: Transport;
  readonly #options: HandshakeOptions;
  readonly #reservations: Reservations;
  readonly #signal: AbortSignal;
  readonly #finished: (result: Grant | KnxError) => void;
  readonly #repeat = new Deadline();
  readonly #limit = new Deadline();
  readonly #tried = new Set<EndpointForm>();
  #form: EndpointForm;
  #requests = 0;
  #refusal: KnxError | undefined;
  #unwatch: (() => void) | undefined;
  #over = false;

  constructor(
    transport: Transport,
    options: HandshakeOptions,
    reservations: Reservations,
    signal: AbortSignal,
    finished: (result: Grant | KnxError) => void,
  ) {
    this.#transport = transport;
    this.#options = options;
    this.#reservations = reservations;
    this.#signal = signal;
    this.#finished = finished;
    this.#form = options.fixedForm ?? options.provenForm ?? 'zero';
  }

  start(): void {
    if (this.#signal.aborted) return this.fail(aborted(this.#signal, 'connecting'));
    this.#unwatch = onAbort(this.#signal, this.#linger);
    this.#ask();
  }

  answered({ channel, status, data, address }: FrameOf<'CONNECT_RESPONSE'>, from: Endpoint): void {
    if (data) {
      const origin = { address: from.address, port: from.port };
      const control = isMulticast(this.#transport.remote.address) ? origin : this.#transport.remote;
      const wanted = this.#options.tunnelAddress;
      if (wanted !== undefined && address !== wanted) {
        this.#reservations.giveBack(channel, control);
        return this.fail(otherTunnel(address, wanted, control));
      }
      const formUncertain = this.#tried.size > 1 && !this.#refusal;
      // Some gateways assign 0.0.0, which is no address.
      return this.#finish({
        channel,
        address: address || undefined,
        control,
        origin,
        data,
        form: this.#form,
        formUncertain,
      });
    }
    const error = refusal(status, from, this.#options);
    if (error.code !== 'CONNECTION_REFUSED' || !this.#maySwitch()) return this.fail(error);
    this.#refusal = error;
    this.#form = otherForm(this.#form);
    this.#requests = 0;
    this.#ask();
  }

  fail(error: KnxError): void {
    this.#finish(error);
  }

  // The gateway may have reserved a tunnel already, and would keep it for two minutes.
  readonly #linger = (): void => {
    this.#repeat.cancel();
    this.#limit.start(TIMING.connectLinger, () => this.fail(aborted(this.#signal, 'connecting')));
  };

  #maySwitch(): boolean {
    const free = this.#transport.protocol === 'udp' && !this.#options.fixedForm && !this.#signal.aborted;
    return free && !this.#tried.has(otherForm(this.#form));
  }

  #ask(): void {
    const { protocol, remote } = this.#transport;
    const { provenForm } = this.#options;
    const requests = ++this.#requests;
    // The real endpoint comes last: behind NAT it reserves a tunnel whose answer never arrives.
    if (requests === UDP_REQUESTS && !provenForm && this.#maySwitch()) this.#form = otherForm(this.#form);
    const search = isMulticast(remote.address);
    if (this.#tried.size === 0 || !(search || this.#tried.has(this.#form))) {
      this.#limit.start(search ? TIMING.silence : TIMING.connect, () => {
        const silence = new KnxError(
          'CONNECT_TIMEOUT',
          `no answer from the gateway ${formatEndpoint(remote)}`,
        );
        this.fail(this.#refusal ?? silence);
      });
    }
    if (protocol === 'udp' && requests < UDP_REQUESTS)
      this.#repeat.start(TIMING.connectRepeat, () => this.#ask());
    // A gateway that worked before is more likely restarting than slow, so it is asked once more.
    else if (protocol === 'udp' && requests === UDP_REQUESTS && provenForm)
      this.#repeat.start(TIMING.hurriedBackOff, () => this.#ask());
    this.#tried.add(this.#form);
    this.#reservations.requested(this.#form);
    const endpoint = ownEndpoint(this.#transport, this.#form);
    this.#transport.send(
      encodeFrame({
        service: 'CONNECT_REQUEST',
        control: endpoint,
        data: endpoint,
        connectionType: TUNNEL_CONNECTION,
        layer: this.#options.busMonitor ? BUSMONITOR_LAYER : LINK_LAYER,
        address: this.#options.tunnelAddress,
      }),
    );
  }

  #finish(result: Grant | KnxError): void {
    if (this.#over) return;
    this.#over = true;
    this.#repeat.cancel();
    this.#limit.cancel();
    this.#unwatch?.();
    this.#finished(result);
  }
}
