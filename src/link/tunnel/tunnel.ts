import { KnxError } from '../../common/errors';
import type { LData } from '../../frames/cemi';
import { formatEndpoint, sameEndpoint, type Endpoint } from '../../frames/hpai';
import { encodeFrame, type Frame, type FrameOf } from '../../frames/services';
import { STATUS } from '../../frames/status';
import type { IpSide, Link, LinkListener, Outcome, Transport } from '../contracts';
import { DataPath } from './data-path';
import { Deadline } from '../../common/deadline';
import { otherForm, ownEndpoint, type EndpointForm } from '../network';
import type { Grant } from './handshake';
import { Heartbeat } from './heartbeat';
import { drop, readLData } from '../l-data';
import { TIMING } from '../timing';
import { TunnelReceiver } from './receiver';
import { TunnelSender } from './sender';

/** An open channel. It hands each frame to its sender, receiver or heartbeat, which wait independently. */
export class Tunnel implements Link {
  readonly kind = 'tunnel';
  readonly peer: string;
  readonly ip: IpSide = this;
  readonly transport: Transport;
  readonly remote: Endpoint;
  readonly channel: number;
  readonly address: number | undefined;
  /** The endpoint form that the gateway is known to answer. */
  provenForm: EndpointForm | undefined;
  readonly #listener: LinkListener;
  readonly #path: DataPath;
  readonly #sender: TunnelSender;
  readonly #receiver: TunnelReceiver;
  readonly #heartbeat: Heartbeat;
  #form: EndpointForm;
  #open = true;
  #closing: Promise<void> | undefined;
  #released: (() => void) | undefined;

  constructor(transport: Transport, grant: Grant, listener: LinkListener) {
    this.transport = transport;
    this.remote = grant.control;
    this.peer = formatEndpoint(grant.control);
    this.channel = grant.channel;
    this.address = grant.address;
    this.provenForm = grant.formUncertain ? undefined : grant.form;
    this.#form = grant.form;
    this.#listener = listener;
    this.#path = new DataPath(grant.origin, grant.data);
    this.#receiver = new TunnelReceiver(() =>
      this.lose(new KnxError('LINK_LOST', 'telegrams from the gateway went missing')),
    );
    this.#heartbeat = new Heartbeat({
      ask: (repeat) => {
        if (repeat && !this.provenForm) this.#form = otherForm(this.#form);
        this.#request('CONNECTIONSTATE_REQUEST', this.channel, this.remote);
      },
      dead: (error) => this.lose(error),
    });
    this.#sender = new TunnelSender({
      channel: this.channel,
      stream: transport.protocol === 'tcp',
      transmit: (request, repeat) => {
        transport.send(request, this.#path.current);
        const reserve = repeat ? this.#path.takeReserve() : undefined;
        if (reserve) transport.send(request, reserve);
      },
      probe: (alive) => this.#heartbeat.probe(alive),
      notice: (notice) => listener.notice(notice),
      lost: (error) => this.lose(error),
    });
  }

  send(frame: LData, done: (outcome: Outcome) => void): void {
    if (this.#open) this.#sender.send(frame, done);
    else done({ kind: 'interrupted', progress: 'unsent' });
  }

  /** Whether frames from there are this tunnel's business. */
  isGateway(from: Endpoint): boolean {
    return this.#path.isGateway(from);
  }

  receive(frame: Frame, from: Endpoint): void {
    if (frame.service === 'CONNECT_RESPONSE') {
      // A repeated connect request can be granted twice.
      const surplus = frame.data && (frame.channel !== this.channel || !this.isGateway(from));
      if (surplus) this.#request('DISCONNECT_REQUEST', frame.channel, from);
      return;
    }
    if (!this.isGateway(from)) return drop(this.#listener, 'foreignHost');
    if (!('channel' in frame)) return drop(this.#listener, 'unsupported');
    if (frame.channel !== this.channel) return drop(this.#listener, 'foreignChannel');
    if (!this.#open && !frame.service.startsWith('DISCONNECT')) return;
    switch (frame.service) {
      case 'TUNNELING_REQUEST':
        return this.#receiveRequest(frame, from);
      case 'TUNNELING_ACK':
        this.#path.acknowledged(from);
        if (!this.#sender.acknowledged(frame.sequence, frame.status)) drop(this.#listener, 'unexpected');
        return;
      case 'CONNECTIONSTATE_RESPONSE':
        this.provenForm ??= this.#form;
        return this.#heartbeat.answered(frame.status);
      case 'CONNECTIONSTATE_REQUEST':
        return this.#respond('CONNECTIONSTATE_RESPONSE');
      case 'DISCONNECT_REQUEST':
        this.#respond('DISCONNECT_RESPONSE');
        return this.lose(new KnxError('LINK_LOST', 'the gateway closed the tunnel'), true);
      case 'DISCONNECT_RESPONSE':
        return this.#released?.();
    }
  }

  /** Ends the tunnel against our will. `over` means that the gateway needs no telling. */
  lose(error: KnxError, over = false): void {
    if (over) this.#released?.();
    if (!this.#open) return;
    this.#stop();
    // Otherwise the gateway keeps the slot for two minutes. Its answer is not awaited: it may be dead.
    if (!over) this.#request('DISCONNECT_REQUEST', this.channel, this.remote);
    this.#closing = this.transport.close();
    this.#listener.lost(error);
    this.#sender.abandon();
  }

  close(): Promise<void> {
    if (this.#closing) return this.#closing;
    this.#stop();
    this.#closing = this.#disconnect().then(() => this.transport.close());
    this.#sender.abandon();
    return this.#closing;
  }

  #stop(): void {
    this.#open = false;
    this.#heartbeat.stop();
    this.#receiver.stop();
    this.#sender.stop();
  }

  #disconnect(): Promise<void> {
    return new Promise((resolve) => {
      const deadline = new Deadline();
      const released = (): void => {
        deadline.cancel();
        resolve();
      };
      const ask = (unanswered: () => void): void => {
        deadline.start(TIMING.disconnect, unanswered);
        this.#request('DISCONNECT_REQUEST', this.channel, this.remote);
      };
      this.#released = released;
      ask(this.transport.protocol === 'udp' ? () => ask(released) : released);
    });
  }

  #receiveRequest({ sequence, cemi }: FrameOf<'TUNNELING_REQUEST'>, from: Endpoint): void {
    if (this.transport.protocol === 'udp') {
      const verdict = this.#receiver.judge(sequence);
      if (verdict === 'outOfSequence') return drop(this.#listener, verdict);
      this.#path.heard(from);
      const ack = encodeFrame({
        service: 'TUNNELING_ACK',
        channel: this.channel,
        sequence,
        status: STATUS.NO_ERROR,
      });
      this.transport.send(ack, this.#path.current);
      const { reserve } = this.#path;
      if (reserve && sameEndpoint(from, reserve)) this.transport.send(ack, reserve);
      if (verdict === 'duplicate') return drop(this.#listener, verdict);
    }
    const frame = readLData(cemi, this.#listener);
    if (!frame) return;
    if (frame.code === 'L_Data.ind') this.#listener.indication(frame, false);
    else if (frame.code !== 'L_Data.con' || !this.#sender.confirmed(frame))
      drop(this.#listener, 'unexpected');
  }

  #request(service: 'CONNECTIONSTATE_REQUEST' | 'DISCONNECT_REQUEST', channel: number, to: Endpoint): void {
    this.transport.send(
      encodeFrame({ service, channel, control: ownEndpoint(this.transport, this.#form) }),
      to,
    );
  }

  #respond(service: 'CONNECTIONSTATE_RESPONSE' | 'DISCONNECT_RESPONSE'): void {
    this.transport.send(
      encodeFrame({ service, channel: this.channel, status: STATUS.NO_ERROR }),
      this.remote,
    );
  }
}
