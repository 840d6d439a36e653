import { Deadline } from '../../common/deadline';
import { KnxError } from '../../common/errors';
import { MESSAGE_CODE, type LData } from '../../frames/cemi';
import { formatEndpoint, sameEndpoint, type Endpoint } from '../../frames/hpai';
import { encodeFrame, FEATURE, type Frame, type FrameOf } from '../../frames/services';
import { STATUS } from '../../frames/status';
import type { IpSide, Link, LinkListener, Outcome, Transport } from '../contracts';
import { drop, readLData } from '../l-data';
import { cannotSend, reportMonitored } from '../monitor-mode';
import type { EndpointForm } from '../network';
import { UNSENT } from '../outcomes';
import { TIMING } from '../timing';
import { BusState, type FeatureTrust } from './bus-state';
import { DataPath } from './data-path';
import { EndpointForms, type ControlService } from './endpoint-forms';
import { Features } from './features';
import type { Grant } from './handshake';
import { Heartbeat } from './heartbeat';
import { TunnelReceiver } from './receiver';
import { TunnelSender } from './sender';

/** What is known of a gateway, and outlives each tunnel to it. */
export interface KnownOfGateway extends FeatureTrust {
  /** Set by the user: no other form is tried. */
  readonly fixedForm: EndpointForm | undefined;
  /** The endpoint form at which it answers a connect request. */
  connectForm?: EndpointForm;
  /** The one at which it answers heartbeats. */
  controlForm?: EndpointForm;
  /** When it announced features and then did not take a request for one. */
  featuresIgnoredAt?: number;
}

export interface TunnelParts {
  readonly transport: Transport;
  readonly grant: Grant;
  readonly known: KnownOfGateway;
  readonly busMonitor?: boolean;
  readonly listener: LinkListener;
  /** Closes the transport. No frame is handed to the tunnel afterwards. */
  release(this: void): Promise<void>;
}

/** The frames that the gateway counts and wants acknowledged. */
type Counted = FrameOf<'TUNNELING_REQUEST' | 'TUNNELING_FEATURE_RESPONSE' | 'TUNNELING_FEATURE_INFO'>;

/** An open channel. It hands each frame to one of its parts, which wait independently. */
export class Tunnel implements Link {
  readonly kind = 'tunnel';
  readonly peer: string;
  readonly ip: IpSide = this;
  readonly transport: Transport;
  readonly remote: Endpoint;
  readonly channel: number;
  readonly address: number | undefined;
  readonly #listener: LinkListener;
  readonly #known: KnownOfGateway;
  readonly #busMonitor: boolean;
  readonly #release: () => Promise<void>;
  readonly #path: DataPath;
  readonly #forms: EndpointForms;
  readonly #sender: TunnelSender;
  readonly #receiver: TunnelReceiver;
  readonly #heartbeat: Heartbeat;
  readonly #features: Features;
  readonly #bus: BusState;
  #open = true;
  #featuresWork = false;
  #indicatesFirst = false;
  #closing: Promise<void> | undefined;
  #disconnected: (() => void) | undefined;

  constructor({ transport, grant, known, busMonitor = false, listener, release }: TunnelParts) {
    this.transport = transport;
    this.remote = grant.control;
    this.peer = formatEndpoint(grant.control);
    this.channel = grant.channel;
    this.address = grant.address;
    this.#listener = listener;
    this.#known = known;
    this.#busMonitor = busMonitor;
    this.#release = release;
    known.connectForm = grant.formUncertain ? undefined : grant.form;
    this.#forms = new EndpointForms(transport, known.controlForm ?? grant.form, !!known.fixedForm);
    this.#path = new DataPath(grant.control, grant.origin, grant.data);
    this.#receiver = new TunnelReceiver(() =>
      this.lose(new KnxError('LINK_LOST', 'telegrams from the gateway went missing')),
    );
    this.#heartbeat = new Heartbeat({
      ask: (repeat) => this.#request('CONNECTIONSTATE_REQUEST', repeat),
      alive: (busConnected) => this.#bus.heardHeartbeat(busConnected),
      // A gateway that got no ACK meanwhile may have forgotten the tunnel without a word, as knxd does.
      stalled: () => this.#heartbeat.probe(),
      dead: (error) => this.lose(error),
    });
    this.#features = new Features({
      describe: (repeat) => this.#request('DESCRIPTION_REQUEST', repeat),
      request: (feature, value, taken) => this.#sender.sendFeature(feature, value, taken),
      found: () => this.#bus.subscribe(),
    });
    if (transport.protocol === 'udp') known.busFeatureTrusted = true;
    this.#bus = new BusState(this.#heartbeat, this.#features, known, (connected, unproven) =>
      listener.notice({ kind: 'bus', connected, unproven }),
    );
    this.#sender = new TunnelSender({
      channel: this.channel,
      stream: transport.protocol === 'tcp',
      transmit: (request, repeat) => {
        transport.send(request, this.#path.current);
        const reserve = repeat ? this.#path.takeReserve() : undefined;
        if (reserve) transport.send(request, reserve);
      },
      probe: (alive) => this.#heartbeat.probe(alive),
      busDown: () => this.#bus.connected === false,
      doubtBus: () => this.#bus.ask(),
      ready: () => listener.ready?.(),
      featureIgnored: () => this.#featureIgnored(),
      notice: (notice) => listener.notice(notice),
      lost: (error) => this.lose(error),
    });
  }

  /** Asks the gateway what it offers, and whether its bus works. */
  start(): void {
    const { featuresIgnoredAt = -Infinity } = this.#known;
    // A bus monitor sends no counted request at all.
    if (!this.#busMonitor && performance.now() - featuresIgnoredAt > TIMING.featurePause)
      this.#features.start();
    else this.#features.stop();
    this.#bus.ask();
  }

  readonly readFeature = (feature: number): Promise<Buffer | undefined> =>
    new Promise((resolve) => this.#features.get(feature & 0xff, resolve));

  indicateFirst(): void {
    this.#indicatesFirst = true;
  }

  readyIn(): number {
    return this.#sender.busy ? TIMING.ack : 0;
  }

  send(frame: LData, done: (outcome: Outcome) => void): void {
    if (this.#busMonitor) done(cannotSend());
    else if (this.#open) this.#sender.send(frame, done);
    else done(UNSENT);
  }

  /** Whether frames from there are this tunnel's business. */
  isGateway(from: Endpoint): boolean {
    return this.#path.isGateway(from);
  }

  receive(frame: Frame, from: Endpoint): void {
    if (!this.isGateway(from)) return drop(this.#listener, 'foreignHost');
    if (frame.service === 'DESCRIPTION_RESPONSE') return this.#features.described(frame.description);
    if (!('channel' in frame)) return drop(this.#listener, 'unsupported');
    if (frame.channel !== this.channel) return drop(this.#listener, 'foreignChannel');
    if (!this.#open && !frame.service.startsWith('DISCONNECT')) return;
    switch (frame.service) {
      case 'TUNNELING_REQUEST':
        return this.#receiveRequest(frame, from);
      case 'TUNNELING_FEATURE_RESPONSE':
        if (!this.#admit(frame, from)) return;
        this.#featuresWork = true;
        this.#sender.featureAnswered();
        return this.#features.responded(frame) ? undefined : drop(this.#listener, 'unexpected');
      case 'TUNNELING_FEATURE_INFO':
        if (this.#admit(frame, from) && frame.feature === FEATURE.BUS_CONNECTED)
          this.#bus.heardInfo(frame.value);
        return;
      case 'TUNNELING_ACK':
        this.#path.acknowledged(from);
        if (!this.#sender.acknowledged(frame.sequence, frame.status)) drop(this.#listener, 'unexpected');
        return;
      case 'CONNECTIONSTATE_RESPONSE':
        this.#learnForm();
        return this.#heartbeat.answered(frame.status);
      case 'CONNECTIONSTATE_REQUEST':
        return this.#respond('CONNECTIONSTATE_RESPONSE');
      case 'DISCONNECT_REQUEST':
        this.#respond('DISCONNECT_RESPONSE');
        return this.lose(new KnxError('LINK_LOST', 'the gateway closed the tunnel'), true);
      case 'DISCONNECT_RESPONSE':
        return this.#disconnected?.();
      default:
        return drop(this.#listener, 'unexpected');
    }
  }

  /** Ends the tunnel against our will. `over` means that the gateway needs no telling. */
  lose(error: KnxError, over = false): void {
    if (over) this.#disconnected?.();
    if (!this.#open) return;
    this.#stop();
    // Otherwise the gateway keeps the slot for two minutes. Its answer is not awaited: it may be dead.
    if (!over) this.#request('DISCONNECT_REQUEST', false);
    this.#closing = this.#release();
    this.#listener.lost(error);
    this.#sender.abandon();
  }

  close(): Promise<void> {
    if (this.#closing) return this.#closing;
    this.#stop();
    this.#closing = this.#disconnect().then(this.#release);
    this.#sender.abandon();
    return this.#closing;
  }

  #stop(): void {
    this.#open = false;
    this.#bus.stop();
    this.#features.stop();
    this.#heartbeat.stop();
    this.#receiver.stop();
    this.#sender.stop();
  }

  #disconnect(): Promise<void> {
    return new Promise((resolve) => {
      const deadline = new Deadline();
      const finish = (): void => {
        deadline.cancel();
        resolve();
      };
      const ask = (repeat: boolean): void => {
        const last = repeat || this.transport.protocol === 'tcp';
        deadline.start(TIMING.disconnect, last ? finish : () => ask(true));
        this.#request('DISCONNECT_REQUEST', repeat);
      };
      this.#disconnected = finish;
      ask(false);
    });
  }

  #featureIgnored(): void {
    if (this.#featuresWork)
      return this.lose(new KnxError('LINK_LOST', 'the gateway does not acknowledge requests'));
    // Some gateways announce tunnelling version 2 for TCP alone. Or this one has just died.
    this.#features.stop();
    this.#heartbeat.probe(() => (this.#known.featuresIgnoredAt = performance.now()));
  }

  #learnForm(): void {
    this.#forms.answered();
    this.#known.controlForm = this.#forms.preferred;
    if (this.#forms.proven) this.#known.connectForm ??= this.#forms.preferred;
  }

  /** Returns whether a counted frame is the next one. With `later`, the caller acknowledges that one. */
  #admit({ sequence }: Counted, from: Endpoint, later = false): boolean {
    if (this.transport.protocol === 'tcp') return true;
    const verdict = this.#receiver.judge(sequence);
    if (verdict === 'duplicate' || (verdict === 'next' && !later)) this.#acknowledge(sequence, from);
    if (verdict !== 'next') drop(this.#listener, verdict);
    return verdict === 'next';
  }

  #acknowledge(sequence: number, from: Endpoint): void {
    this.#path.heard(from);
    const { channel } = this;
    const ack = encodeFrame({ service: 'TUNNELING_ACK', channel, sequence, status: STATUS.NO_ERROR });
    this.transport.send(ack, this.#path.current);
    const { reserve } = this.#path;
    if (reserve && sameEndpoint(from, reserve)) this.transport.send(ack, reserve);
  }

  #receiveRequest(request: FrameOf<'TUNNELING_REQUEST'>, from: Endpoint): void {
    const { sequence, cemi } = request;
    // A confirmation lets our next request leave, and gateways expect its acknowledgement before that.
    const later =
      this.#indicatesFirst && this.transport.protocol === 'udp' && cemi[0] === MESSAGE_CODE['L_Data.ind'];
    if (!this.#admit(request, from, later)) return;
    this.#receiveCemi(cemi);
    if (later) this.#acknowledge(sequence, from);
  }

  #receiveCemi(cemi: Buffer): void {
    if (this.#busMonitor) return reportMonitored(cemi, this.#listener);
    const frame = readLData(cemi, this.#listener);
    if (!frame) return;
    if (!frame.error) this.#bus.carried();
    if (frame.code === 'L_Data.ind') this.#listener.indication(frame, false);
    else if (frame.code !== 'L_Data.con' || !this.#sender.confirmed(frame))
      drop(this.#listener, 'unexpected');
  }

  #request(service: ControlService, repeat: boolean): void {
    const { channel } = this;
    const endpoints = this.#forms.endpoints(service, repeat);
    for (const control of endpoints)
      this.transport.send(encodeFrame({ service, channel, control }), this.remote);
  }

  #respond(service: 'CONNECTIONSTATE_RESPONSE' | 'DISCONNECT_RESPONSE'): void {
    this.transport.send(
      encodeFrame({ service, channel: this.channel, status: STATUS.NO_ERROR }),
      this.remote,
    );
  }
}
