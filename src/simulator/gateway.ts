import { encodeCemi, lData } from '../frames/cemi';
import { DIB_TYPE, MAX_LISTED_SLOTS, type Description } from '../frames/dib';
import { SERVICE_TYPE } from '../frames/header';
import { replyEndpoint, routeBack, type Endpoint, type Hpai } from '../frames/hpai';
import {
  encodeFrame,
  LINK_LAYER,
  tryDecodeFrame,
  TUNNEL_CONNECTION,
  type FrameOf,
  type KnownFrame,
} from '../frames/services';
import { STATUS } from '../frames/status';
import type { Transport } from '../link/contracts';
import type { UserTransport } from '../secure/ip/session-server';
import type { Bus, Transmission } from './bus';
import type { Context } from './context';
import { describe, endpointFor, isSelected } from './description';
import { answerFeature, decodeFeatureRequest } from './features';
import { MAX_TUNNELS } from './limits';
import { readMessage } from './message';
import { ANY_ADDRESS, type Settings } from './settings';
import { Tunnel, type Request } from './tunnel';
import type { TunnelEnd, TunnelInfo } from './types';

export interface GatewayListener {
  opened(tunnel: TunnelInfo): void;
  closed(tunnel: TunnelInfo, reason: TunnelEnd): void;
}

type Inquiry = FrameOf<'SEARCH_REQUEST' | 'SEARCH_REQUEST_EXTENDED' | 'DESCRIPTION_REQUEST'>;

const isZero = ({ address, port }: Endpoint): boolean => address === ANY_ADDRESS || port === 0;

/** The KNXnet/IP server: it describes itself, and joins tunnels to the bus. It knows no sockets. */
export class Gateway {
  readonly #settings: Settings;
  readonly #context: Context;
  readonly #bus: Bus;
  readonly #listener: GatewayListener;
  readonly #byChannel = new Map<number, Tunnel>();
  readonly #byAddress = new Map<number, Tunnel>();
  #lastChannel = 0;

  constructor(settings: Settings, context: Context, bus: Bus, listener: GatewayListener) {
    this.#settings = settings;
    this.#context = context;
    this.#bus = bus;
    this.#listener = listener;
    bus.listen((transmission) => this.#indicate(transmission));
  }

  get tunnels(): Tunnel[] {
    return [...this.#byChannel.values()];
  }

  receive(bytes: Buffer, from: Endpoint, transport: Transport): void {
    const frame = tryDecodeFrame(bytes);
    switch (frame?.service) {
      case 'TUNNELING_REQUEST': {
        const tunnel = this.#find(frame.channel, from, transport);
        if (tunnel?.accept(frame.sequence)) this.#transmit(frame.cemi, tunnel);
        return;
      }
      case 'TUNNELING_ACK':
        return this.#find(frame.channel, from, transport)?.acknowledged(frame.sequence, frame.status);
      case 'CONNECT_REQUEST':
        return this.#connect(frame, from, transport);
      case 'CONNECTIONSTATE_REQUEST':
      case 'DISCONNECT_REQUEST':
        return this.#manage(frame, from, transport);
      case 'SEARCH_REQUEST':
      case 'SEARCH_REQUEST_EXTENDED':
      case 'DESCRIPTION_REQUEST':
        return this.#inform(frame, bytes, from, transport);
      case 'DISCONNECT_RESPONSE':
        // The tunnel ended when we hung up.
        return;
      case 'ROUTING_INDICATION':
      case 'ROUTING_BUSY':
      case 'ROUTING_LOST_MESSAGE':
        // A socket on all addresses overhears the multicast group. The router has its own.
        return;
      case 'UNKNOWN':
        return this.#feature(frame.serviceType, frame.body, from, transport);
      default:
        this.#context.stats.skipped++;
    }
  }

  /** Ends the tunnels of a transport that is gone. */
  release(transport: Transport): void {
    for (const tunnel of this.tunnels) if (tunnel.setup.transport === transport) tunnel.end('connectionLost');
  }

  #find(channel: number, from: Endpoint, transport: Transport): Tunnel | undefined {
    const tunnel = this.#byChannel.get(channel);
    if (tunnel?.belongsTo(transport, from)) return tunnel;
    this.#context.stats.skipped++;
    return undefined;
  }

  #connect(request: FrameOf<'CONNECT_REQUEST'>, origin: Endpoint, transport: Transport): void {
    const { protocol } = transport;
    const behindNat = protocol === 'udp' && (isZero(request.control) || isZero(request.data));
    const { zeroEndpoint } = this.#context.faults.now;
    if (behindNat && zeroEndpoint === 'ignore') return;
    const control = replyEndpoint(request.control, origin);
    const free = this.#settings.tunnels.filter(
      (address) => !this.#byAddress.has(address) && this.#allows(transport, address),
    );
    const status =
      behindNat && zeroEndpoint === 'refuse'
        ? STATUS.E_HOST_PROTOCOL_TYPE
        : this.#judge(request, transport, free);
    const address = request.address ?? free[0];
    if (status !== STATUS.NO_ERROR || address === undefined) {
      return transport.send(encodeFrame({ service: 'CONNECT_RESPONSE', channel: 0, status }), control);
    }

    const channel = this.#nextChannel();
    const local = endpointFor(transport.local, origin);
    const own: Hpai =
      protocol === 'tcp' || behindNat || isZero(local) ? routeBack(protocol) : { protocol, ...local };
    const data = replyEndpoint(request.data, origin);
    const setup = { channel, address, transport, origin, control, data, own };
    const tunnel: Tunnel = new Tunnel(setup, this.#context.stats, (reason) => {
      this.#byChannel.delete(channel);
      this.#byAddress.delete(address);
      this.#listener.closed(tunnel.info, reason);
    });
    this.#byChannel.set(channel, tunnel);
    this.#byAddress.set(address, tunnel);
    transport.send(
      encodeFrame({ service: 'CONNECT_RESPONSE', channel, status, data: own, address }),
      control,
    );
    this.#listener.opened(tunnel.info);
  }

  #judge(request: FrameOf<'CONNECT_REQUEST'>, transport: Transport, free: readonly number[]): number {
    const { protocol } = transport;
    const { control, data, connectionType, layer, address } = request;
    if (control.protocol !== protocol || data.protocol !== protocol) return STATUS.E_HOST_PROTOCOL_TYPE;
    if (connectionType !== TUNNEL_CONNECTION) return STATUS.E_CONNECTION_TYPE;
    if (this.#settings.security?.tunnelling && !('userId' in transport)) return STATUS.E_CONNECTION_TYPE;
    if (layer !== LINK_LAYER) return STATUS.E_TUNNELING_LAYER;
    if (this.#context.faults.now.noFreeTunnel) return STATUS.E_NO_MORE_CONNECTIONS;
    if (address === undefined) return free.length > 0 ? STATUS.NO_ERROR : STATUS.E_NO_MORE_CONNECTIONS;
    if (!this.#settings.tunnels.includes(address)) return STATUS.E_NO_TUNNELING_ADDRESS;
    if (!this.#allows(transport, address)) return STATUS.E_AUTHORISATION_ERROR;
    return free.includes(address) ? STATUS.NO_ERROR : STATUS.E_CONNECTION_IN_USE;
  }

  #allows(transport: Transport | UserTransport, address: number): boolean {
    const secure = this.#settings.security?.tunnelling;
    return !secure || ('userId' in transport && secure.allows(transport.userId, address));
  }

  // In turn, so that a late frame of an ended tunnel does not land in its successor.
  #nextChannel(): number {
    do this.#lastChannel = (this.#lastChannel % MAX_TUNNELS) + 1;
    while (this.#byChannel.has(this.#lastChannel));
    return this.#lastChannel;
  }

  #manage(
    { service, channel, control }: FrameOf<'CONNECTIONSTATE_REQUEST' | 'DISCONNECT_REQUEST'>,
    from: Endpoint,
    transport: Transport,
  ): void {
    const tunnel = this.#find(channel, from, transport);
    const status = tunnel ? STATUS.NO_ERROR : STATUS.E_CONNECTION_ID;
    const leaving = service === 'DISCONNECT_REQUEST';
    const answer = leaving ? 'DISCONNECT_RESPONSE' : 'CONNECTIONSTATE_RESPONSE';
    transport.send(encodeFrame({ service: answer, channel, status }), replyEndpoint(control, from));
    if (leaving) tunnel?.end('disconnected');
    else tunnel?.heartbeat();
  }

  #inform(inquiry: Inquiry, bytes: Buffer, from: Endpoint, transport: Transport): void {
    const all = this.#describe(transport);
    const { tunnels, securedFamilies, ...basic } = all;
    const control: Hpai =
      transport.protocol === 'tcp'
        ? routeBack('tcp')
        : { protocol: 'udp', ...endpointFor(transport.local, from) };
    let answer: KnownFrame;
    if (inquiry.service === 'DESCRIPTION_REQUEST')
      answer = { service: 'DESCRIPTION_RESPONSE', description: basic };
    else if (inquiry.service === 'SEARCH_REQUEST')
      answer = { service: 'SEARCH_RESPONSE', control, description: basic };
    else if (isSelected(bytes, all)) {
      const wanted = (block: number): boolean =>
        inquiry.blocks.length === 0 || inquiry.blocks.includes(block);
      const description: Description = {
        ...basic,
        securedFamilies: wanted(DIB_TYPE.SECURED_FAMILIES) ? securedFamilies : undefined,
        tunnels: wanted(DIB_TYPE.TUNNELING_INFO) ? tunnels : undefined,
      };
      answer = { service: 'SEARCH_RESPONSE_EXTENDED', control, description };
    } else return;
    transport.send(encodeFrame(answer), replyEndpoint(inquiry.control, from));
  }

  #describe(transport: Transport): Description {
    const { local } = transport;
    const { noFreeTunnel } = this.#context.faults.now;
    const slots = this.#settings.tunnels.map((address) => ({
      address,
      free: !noFreeTunnel && !this.#byAddress.has(address),
      authorized: this.#allows(transport, address),
      usable: true,
    }));
    // A block cannot list them all; it must not look full while tunnels are free.
    if (slots.length > MAX_LISTED_SLOTS) slots.sort((a, b) => Number(b.free) - Number(a.free));
    return describe(this.#settings, { address: this.#settings.host, port: local.port }, slots);
  }

  #feature(serviceType: number, body: Buffer, from: Endpoint, transport: Transport): void {
    const request = decodeFeatureRequest(serviceType, body);
    if (!request) {
      this.#context.stats.skipped++;
      return;
    }
    const tunnel = this.#find(request.channel, from, transport);
    if (tunnel?.accept(request.sequence)) tunnel.send(answerFeature(request, tunnel.setup.address));
  }

  #transmit(cemi: Buffer, tunnel: Tunnel): void {
    const request = readMessage(cemi, 'L_Data.req', this.#context.stats);
    if (!request) return;
    const frame = lData({ ...request, code: 'L_Data.ind', source: request.source || tunnel.setup.address });
    const confirm = (): boolean => {
      const { confirmation } = this.#context.faults.now;
      const { group, destination } = frame;
      const heard =
        group ||
        this.#settings.routing ||
        this.#byAddress.has(destination) ||
        this.#bus.acknowledges(destination);
      const error = confirmation === 'negative' || !heard;
      if (confirmation !== 'none') {
        const payload = encodeCemi(lData({ ...frame, code: 'L_Data.con', error }));
        tunnel.send({ serviceType: SERVICE_TYPE.TUNNELING_REQUEST, payload });
      }
      return !error;
    };
    this.#bus.submit({ frame, origin: 'tunnel', sender: tunnel, confirm });
  }

  #indicate({ frame, sender }: Transmission): void {
    let request: Request | undefined;
    for (const tunnel of this.#byChannel.values()) {
      if (tunnel === sender || !(frame.group || frame.destination === tunnel.setup.address)) continue;
      tunnel.send((request ??= { serviceType: SERVICE_TYPE.TUNNELING_REQUEST, payload: encodeCemi(frame) }));
    }
  }
}
