import { formatIndividualAddress } from '../frames/address';
import { withHeader } from '../frames/header';
import { formatEndpoint, type Endpoint, type Hpai } from '../frames/hpai';
import { encodeFrame } from '../frames/services';
import { STATUS } from '../frames/status';
import type { Transport } from '../link/contracts';
import { Deadline } from '../common/deadline';
import { ACK_TIMEOUT, HEARTBEAT_TIMEOUT } from './limits';
import { Queue } from './queue';
import type { SimulatorStats, TunnelEnd, TunnelInfo } from './types';

/** A numbered request to a client, without its headers. */
export interface Request {
  readonly serviceType: number;
  readonly payload: ArrayLike<number>;
}

export interface TunnelSetup {
  readonly channel: number;
  readonly address: number;
  readonly transport: Transport;
  /** Where the connect request came from. */
  readonly origin: Endpoint;
  /** The client's two endpoints. */
  readonly control: Endpoint;
  readonly data: Endpoint;
  /** Ours, as the client was told. */
  readonly own: Hpai;
}

/** The server's end of one tunnel: its counters, acknowledgements and heartbeat. */
export class Tunnel {
  readonly setup: TunnelSetup;
  readonly info: TunnelInfo;
  readonly #stats: SimulatorStats;
  readonly #ended: (reason: TunnelEnd) => void;
  readonly #waiting = new Queue<Request>();
  readonly #ack = new Deadline();
  readonly #alive = new Deadline();
  #expected = 0;
  #receivedAny = false;
  #sequence = 0;
  #unacknowledged: Buffer | undefined;
  #open = true;

  constructor(setup: TunnelSetup, stats: SimulatorStats, ended: (reason: TunnelEnd) => void) {
    this.setup = setup;
    this.#stats = stats;
    this.#ended = ended;
    this.info = Object.freeze({
      channel: setup.channel,
      address: formatIndividualAddress(setup.address),
      protocol: setup.transport.protocol,
      client: formatEndpoint(setup.origin),
    });
    this.heartbeat();
  }

  /** Whether a frame comes from this tunnel's client. */
  belongsTo(transport: Transport, { address }: Endpoint): boolean {
    const { origin, control, data } = this.setup;
    if (transport !== this.setup.transport) return false;
    return address === origin.address || address === control.address || address === data.address;
  }

  heartbeat(): void {
    this.#alive.start(HEARTBEAT_TIMEOUT, () => this.hangUp('noHeartbeat'));
  }

  /** Acknowledges a client's request where that is due, and says whether it is a new one. */
  accept(sequence: number): boolean {
    const { transport, channel, data } = this.setup;
    // TCP keeps the order itself: the standard has its counters go unchecked.
    if (transport.protocol === 'tcp') return true;
    const fresh = sequence === this.#expected;
    if (fresh) {
      this.#expected = (sequence + 1) & 0xff;
      this.#receivedAny = true;
    } else if (this.#receivedAny && sequence === ((this.#expected - 1) & 0xff)) {
      this.#stats.duplicates++;
    } else {
      this.#stats.skipped++;
      return false;
    }
    transport.send(
      encodeFrame({ service: 'TUNNELING_ACK', channel, sequence, status: STATUS.NO_ERROR }),
      data,
    );
    return fresh;
  }

  send(request: Request): void {
    if (!this.#open) return;
    if (!this.#unacknowledged) this.#transmit(request);
    else if (!this.#waiting.push(request)) this.#stats.overflowed++;
  }

  acknowledged(sequence: number, status: number): void {
    // An acknowledgement with an error counts as none: the request is repeated.
    if (!this.#unacknowledged || sequence !== ((this.#sequence - 1) & 0xff) || status !== STATUS.NO_ERROR) {
      this.#stats.skipped++;
      return;
    }
    this.#unacknowledged = undefined;
    this.#ack.cancel();
    const next = this.#waiting.shift();
    if (next) this.#transmit(next);
  }

  /** Ends the tunnel and tells the client. */
  hangUp(reason: TunnelEnd): void {
    const { transport, channel, control, own } = this.setup;
    if (this.#open)
      transport.send(encodeFrame({ service: 'DISCONNECT_REQUEST', channel, control: own }), control);
    this.end(reason);
  }

  /** Ends the tunnel without a word. */
  end(reason: TunnelEnd): void {
    if (!this.#open) return;
    this.#open = false;
    this.#ack.cancel();
    this.#alive.cancel();
    this.#waiting.drain();
    this.#ended(reason);
  }

  #transmit({ serviceType, payload }: Request): void {
    const { transport, channel, data } = this.setup;
    const frame = withHeader(serviceType, [4, channel, this.#sequence, 0], payload);
    this.#sequence = (this.#sequence + 1) & 0xff;
    if (transport.protocol === 'udp') {
      this.#unacknowledged = frame;
      this.#ack.start(ACK_TIMEOUT, () => {
        this.#stats.repeated++;
        this.#ack.start(ACK_TIMEOUT, () => this.hangUp('noAck'));
        transport.send(frame, data);
      });
    }
    transport.send(frame, data);
  }
}
