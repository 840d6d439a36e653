import { DIB_TYPE, EXTENDED_DEVICE_DIB, type Description } from '../frames/dib';
import { replyEndpoint, routeBack, type Endpoint, type Hpai } from '../frames/hpai';
import { encodeFrame, tryDecodeFrame, type FrameOf, type KnownFrame } from '../frames/services';
import { STATUS } from '../frames/status';
import type { Transport } from '../link/contracts';
import { Channel, type ChannelUser, type ConnectionType } from './channel';
import type { ServerOwner } from './contracts';
import { describe, endpointFor, isSelected } from './description';
import { MAX_CHANNELS } from './limits';
import { ANY_ADDRESS, type ServerSettings } from './settings';
import { Tunnelling } from './tunnelling';

type Inquiry = FrameOf<'SEARCH_REQUEST' | 'SEARCH_REQUEST_EXTENDED' | 'DESCRIPTION_REQUEST'>;

interface Entry {
  readonly channel: Channel;
  readonly user: ChannelUser;
}

const isZero = ({ address, port }: Endpoint): boolean => address === ANY_ADDRESS || port === 0;

/** Answers what clients send: it describes the server, and opens, keeps and ends channels. It knows no sockets. */
export class Responder {
  readonly tunnelling: Tunnelling;
  readonly #settings: ServerSettings;
  readonly #owner: ServerOwner;
  readonly #types: readonly ConnectionType[];
  readonly #entries = new Map<number, Entry>();
  #lastId = 0;

  /** `others` are the kinds of connection that it serves beside tunnels. */
  constructor(settings: ServerSettings, owner: ServerOwner, others: readonly ConnectionType[] = []) {
    this.#settings = settings;
    this.#owner = owner;
    this.tunnelling = new Tunnelling(settings, owner);
    this.#types = [this.tunnelling, ...others];
  }

  get channels(): Channel[] {
    return Array.from(this.#entries.values(), ({ channel }) => channel);
  }

  receive(bytes: Buffer, from: Endpoint, transport: Transport): void {
    const frame = tryDecodeFrame(bytes);
    switch (frame?.service) {
      case 'TUNNELING_REQUEST':
      case 'TUNNELING_FEATURE_GET':
      case 'TUNNELING_FEATURE_SET':
      case 'DEVICE_CONFIGURATION_REQUEST':
        return this.#find(frame.channel, from, transport)?.user.receive(frame);
      case 'TUNNELING_ACK':
      case 'DEVICE_CONFIGURATION_ACK':
        return this.#find(frame.channel, from, transport)?.channel.acknowledged(frame);
      case 'CONNECT_REQUEST':
        return this.#connect(frame, from, transport);
      case 'CONNECTIONSTATE_REQUEST':
        return this.#heartbeat(frame, from, transport);
      case 'DISCONNECT_REQUEST':
        return this.#disconnect(frame, from, transport);
      case 'SEARCH_REQUEST':
      case 'SEARCH_REQUEST_EXTENDED':
      case 'DESCRIPTION_REQUEST':
        return this.#inform(frame, bytes, from, transport);
      case 'DISCONNECT_RESPONSE':
        // The channel ended when we hung up.
        return;
      case 'ROUTING_INDICATION':
      case 'ROUTING_BUSY':
      case 'ROUTING_LOST_MESSAGE':
        // A socket on all addresses overhears the multicast group. The router has its own.
        return;
      default:
        this.#owner.stats.skipped++;
    }
  }

  /** Ends the channels of a transport that is gone. */
  release(transport: Transport): void {
    for (const channel of this.channels)
      if (channel.setup.transport === transport) channel.end('connectionLost');
  }

  /** Every description block, as a client on this transport gets it. */
  describe(transport: Transport): Description {
    const local = { address: this.#settings.host, port: transport.local.port };
    const families = this.#types.map(({ family }) => family);
    return describe(this.#settings, local, families, this.tunnelling.slots(transport), this.#owner.medium);
  }

  #find(id: number, from: Endpoint, transport: Transport): Entry | undefined {
    const entry = this.#entries.get(id);
    if (entry?.channel.belongsTo(transport, from)) return entry;
    this.#owner.stats.skipped++;
    return undefined;
  }

  #connect(request: FrameOf<'CONNECT_REQUEST'>, origin: Endpoint, transport: Transport): void {
    const { protocol } = transport;
    const control = replyEndpoint(request.control, origin);
    const refuse = (status: number): void =>
      transport.send(encodeFrame({ service: 'CONNECT_RESPONSE', channel: 0, status }), control);

    const behindNat = protocol === 'udp' && (isZero(request.control) || isZero(request.data));
    const { zeroEndpoint } = this.#owner.quirks;
    if (behindNat && zeroEndpoint === 'ignore') return;
    if (behindNat && zeroEndpoint === 'refuse') return refuse(STATUS.E_HOST_PROTOCOL_TYPE);
    if (request.control.protocol !== protocol || request.data.protocol !== protocol) {
      return refuse(STATUS.E_HOST_PROTOCOL_TYPE);
    }
    const type = this.#types.find(({ code }) => code === request.connectionType);
    const mustSecure = this.#settings.security?.tunnelling && !('userId' in transport);
    if (!type || mustSecure) return refuse(STATUS.E_CONNECTION_TYPE);
    const grant = type.admit(request, transport);
    if (typeof grant === 'number') return refuse(grant);
    if (this.#entries.size === MAX_CHANNELS) return refuse(STATUS.E_NO_MORE_CONNECTIONS);

    const id = this.#nextId();
    const local = endpointFor(transport.local, origin);
    const own: Hpai =
      protocol === 'tcp' || behindNat || isZero(local) ? routeBack(protocol) : { protocol, ...local };
    const setup = { id, type, transport, origin, control, data: replyEndpoint(request.data, origin), own };
    const channel = new Channel(setup, this.#owner, (reason) => {
      this.#entries.delete(id);
      user.ended(reason);
    });
    const user = grant.open(channel);
    this.#entries.set(id, { channel, user });
    channel.open(grant.address);
    user.opened?.();
  }

  // In turn, so that a late frame of an ended channel does not land in its successor.
  #nextId(): number {
    do this.#lastId = (this.#lastId % MAX_CHANNELS) + 1;
    while (this.#entries.has(this.#lastId));
    return this.#lastId;
  }

  #heartbeat(
    { channel, control }: FrameOf<'CONNECTIONSTATE_REQUEST'>,
    from: Endpoint,
    transport: Transport,
  ): void {
    const { medium, quirks } = this.#owner;
    if (quirks.zeroEndpoint === 'ignoreHeartbeat' && transport.protocol === 'udp' && isZero(control)) return;
    const entry = this.#find(channel, from, transport);
    entry?.channel.heartbeat();
    const busDown = entry?.channel.setup.type === this.tunnelling && !medium.connected && !quirks.hideOutages;
    const status = busDown ? STATUS.E_KNX_CONNECTION : entry ? STATUS.NO_ERROR : STATUS.E_CONNECTION_ID;
    transport.send(
      encodeFrame({ service: 'CONNECTIONSTATE_RESPONSE', channel, status }),
      replyEndpoint(control, from),
    );
  }

  #disconnect(
    { channel, control }: FrameOf<'DISCONNECT_REQUEST'>,
    from: Endpoint,
    transport: Transport,
  ): void {
    const entry = this.#find(channel, from, transport);
    const status = entry ? STATUS.NO_ERROR : STATUS.E_CONNECTION_ID;
    transport.send(
      encodeFrame({ service: 'DISCONNECT_RESPONSE', channel, status }),
      replyEndpoint(control, from),
    );
    entry?.channel.end('disconnected');
  }

  #inform(inquiry: Inquiry, bytes: Buffer, from: Endpoint, transport: Transport): void {
    const all = this.describe(transport);
    const { tunnels, securedFamilies, extendedDevice, ...basic } = all;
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
        extendedDevice: wanted(EXTENDED_DEVICE_DIB) ? extendedDevice : undefined,
        tunnels: wanted(DIB_TYPE.TUNNELING_INFO) ? tunnels : undefined,
      };
      answer = { service: 'SEARCH_RESPONSE_EXTENDED', control, description };
    } else return;
    transport.send(encodeFrame(answer), replyEndpoint(inquiry.control, from));
  }
}
