import { Deadline } from '../common/deadline';
import type { ServiceFamily } from '../frames/dib';
import type { Endpoint, Hpai } from '../frames/hpai';
import { encodeFrame, type FrameOf, type KnownFrame } from '../frames/services';
import { STATUS } from '../frames/status';
import type { Transport } from '../link/contracts';
import type { ServerOwner, TunnelEnd } from './contracts';
import { HEARTBEAT_TIMEOUT } from './limits';
import { Queue } from './queue';

/** A numbered request from a client. */
export type ClientRequest = FrameOf<
  'TUNNELING_REQUEST' | 'TUNNELING_FEATURE_GET' | 'TUNNELING_FEATURE_SET' | 'DEVICE_CONFIGURATION_REQUEST'
>;

type Unnumbered<Frame> = Frame extends unknown ? Omit<Frame, 'channel' | 'sequence'> : never;

/** A request to a client, before its channel numbers it. */
export type ServerRequest = Unnumbered<
  FrameOf<
    | 'TUNNELING_REQUEST'
    | 'TUNNELING_FEATURE_RESPONSE'
    | 'TUNNELING_FEATURE_INFO'
    | 'DEVICE_CONFIGURATION_REQUEST'
  >
>;

/** What runs on an open channel, such as one tunnel. */
export interface ChannelUser {
  /** The channel is in the server's table, and may be used or ended. */
  opened?(): void;
  /** Every request on the channel, repeats too. `Channel.accept` acknowledges it and says whether to act on it. */
  receive(request: ClientRequest): void;
  ended(reason: TunnelEnd): void;
}

export interface Grant {
  /** The individual address of a tunnel. */
  readonly address?: number;
  open(channel: Channel): ChannelUser;
}

/** One kind of connection that clients may ask for, such as tunnelling. */
export interface ConnectionType {
  /** Its number in a connect request. */
  readonly code: number;
  /** What descriptions announce for it. */
  readonly family: ServiceFamily;
  readonly ack: 'TUNNELING_ACK' | 'DEVICE_CONFIGURATION_ACK';
  /** How long a request waits for its acknowledgement in milliseconds, and how often it is repeated. */
  readonly ackTimeout: number;
  readonly repeats: number;
  /** Grants a connection, or gives the status that refuses it. */
  admit(request: FrameOf<'CONNECT_REQUEST'>, transport: Transport): Grant | number;
}

export interface ChannelSetup {
  readonly id: number;
  readonly type: ConnectionType;
  readonly transport: Transport;
  /** Where the connect request came from. */
  readonly origin: Endpoint;
  /** The client's two endpoints. */
  readonly control: Endpoint;
  readonly data: Endpoint;
  /** Ours, as the client is told. */
  readonly own: Hpai;
}

/** Half of what a client waits for an acknowledgement before it repeats its request. */
const LONGEST_HOLD = 500;

/** The server's end of one communication channel: its counters, acknowledgements and heartbeat. */
export class Channel {
  readonly setup: ChannelSetup;
  readonly #owner: ServerOwner;
  readonly #ended: (reason: TunnelEnd) => void;
  readonly #waiting: Queue<ServerRequest>;
  readonly #ack = new Deadline();
  readonly #alive = new Deadline();
  readonly #hold = new Deadline();
  #expected = 0;
  /** How many new requests have come over UDP. */
  #received = 0;
  #sequence = 0;
  #unacknowledged = false;
  /** The client's last request has not been acknowledged yet. */
  #owesAck = false;
  #state: 'reserved' | 'open' | 'ended' = 'reserved';

  constructor(setup: ChannelSetup, owner: ServerOwner, ended: (reason: TunnelEnd) => void) {
    this.setup = setup;
    this.#owner = owner;
    this.#ended = ended;
    this.#waiting = new Queue(owner.maxQueued);
  }

  /** Whether the client has yet to acknowledge something. */
  get pending(): boolean {
    return this.#unacknowledged;
  }

  /** Sends the connect response. Nothing else is sent before it. */
  open(address: number | undefined): void {
    const { id, type, transport, control, own } = this.setup;
    const respond = (): void => {
      this.#state = 'open';
      this.heartbeat();
      const granted = { channel: id, status: STATUS.NO_ERROR, data: own, address, connectionType: type.code };
      transport.send(encodeFrame({ service: 'CONNECT_RESPONSE', ...granted }), control);
    };
    const { connectDelay } = this.#owner.quirks;
    if (connectDelay) this.#ack.start(connectDelay, respond);
    else respond();
  }

  /** Whether a frame comes from this channel's client. */
  belongsTo(transport: Transport, { address }: Endpoint): boolean {
    const { origin, control, data } = this.setup;
    if (transport !== this.setup.transport) return false;
    return address === origin.address || address === control.address || address === data.address;
  }

  heartbeat(): void {
    this.#alive.start(HEARTBEAT_TIMEOUT, () => this.hangUp('noHeartbeat'));
  }

  /**
   * Acknowledges a client's request where that is due, and says whether it is a new one. With `later`, the
   * acknowledgement of a new one waits for `release` or `hold`.
   */
  accept(sequence: number, later = false): boolean {
    // TCP keeps the order itself: the standard has its counters go unchecked.
    if (this.setup.transport.protocol === 'tcp') return true;
    const fresh = sequence === this.#expected;
    if (fresh) {
      this.#expected = (sequence + 1) & 0xff;
      this.#received++;
    } else if (this.#received > 0 && sequence === ((this.#expected - 1) & 0xff)) {
      this.#owner.stats.duplicates++;
    } else {
      this.#owner.stats.skipped++;
      return false;
    }
    if (fresh && later) this.#owesAck = true;
    else this.#acknowledge();
    return fresh;
  }

  /** Sends the acknowledgement that `accept` held back, if any. */
  release(): void {
    if (this.#owesAck) this.#acknowledge();
  }

  /** Delays that acknowledgement, which slows a client that does not wait for confirmations. */
  hold(): void {
    if (this.#owesAck) this.#hold.start(LONGEST_HOLD, () => this.#acknowledge());
  }

  /** How many requests wait for the client to acknowledge an earlier one. */
  get backlog(): number {
    return this.#waiting.size;
  }

  send(request: ServerRequest): void {
    if (this.#state !== 'open') return;
    if (!this.#unacknowledged) return this.#transmit(request);
    if (this.#waiting.push(request)) return;
    this.#owner.stats.overflowed++;
    if (!this.#owner.quirks.dropsOverflow) this.hangUp('noAck');
  }

  acknowledged({ service, sequence, status }: FrameOf<ConnectionType['ack']>): void {
    const ours = service === this.setup.type.ack && sequence === ((this.#sequence - 1) & 0xff);
    // An acknowledgement with an error counts as none: the request is repeated.
    if (!this.#unacknowledged || !ours || status !== STATUS.NO_ERROR) {
      this.#owner.stats.skipped++;
      return;
    }
    this.#unacknowledged = false;
    this.#ack.suspend();
    const next = this.#waiting.shift();
    if (next) this.#transmit(next);
  }

  /** Ends the channel and tells the client. */
  hangUp(reason: TunnelEnd): void {
    const { transport, id, control, own } = this.setup;
    if (this.#state === 'open') {
      transport.send(encodeFrame({ service: 'DISCONNECT_REQUEST', channel: id, control: own }), control);
    }
    this.end(reason);
  }

  /** Ends the channel without telling the client. */
  end(reason: TunnelEnd): void {
    if (this.#state === 'ended') return;
    this.#state = 'ended';
    for (const deadline of [this.#ack, this.#alive, this.#hold]) deadline.cancel();
    this.#unacknowledged = this.#owesAck = false;
    this.#waiting.drain();
    this.#ended(reason);
  }

  #acknowledge(): void {
    const { transport, id, type, data } = this.setup;
    this.#hold.suspend();
    this.#owesAck = false;
    const sequence = (this.#expected - 1) & 0xff;
    transport.send(encodeFrame({ service: type.ack, channel: id, sequence, status: STATUS.NO_ERROR }), data);
  }

  #transmit(request: ServerRequest): void {
    const { transport, id, type, data } = this.setup;
    const sequence = this.#sequence;
    // Every telegram comes by here once for each client, and a spread is slow.
    const frame =
      'cemi' in request
        ? encodeFrame({ service: request.service, channel: id, sequence, cemi: request.cemi })
        : encodeFrame({ channel: id, sequence, ...request } as KnownFrame);
    transport.send(frame, data);
    this.#sequence = (sequence + 1) & 0xff;
    if (transport.protocol === 'tcp' || this.#state !== 'open') return;
    this.#unacknowledged = true;
    this.#awaitAck(frame, type.repeats);
  }

  #awaitAck(frame: Buffer, repeats: number): void {
    const { transport, type, data } = this.setup;
    const received = this.#received;
    this.#ack.start(type.ackTimeout, () => {
      const sending = this.#owner.quirks.patient && this.#received > received;
      if (repeats === 0 && sending) return this.#awaitAck(frame, 0);
      if (repeats === 0) return this.hangUp('noAck');
      this.#owner.stats.repeated++;
      this.#awaitAck(frame, repeats - 1);
      transport.send(frame, data);
    });
  }
}
