import type { LData } from '../frames/cemi';
import { FAMILY, MAX_LISTED_SLOTS, type ServiceFamily, type TunnelSlot } from '../frames/dib';
import { BUSMONITOR_LAYER, LINK_LAYER, TUNNEL_CONNECTION, type FrameOf } from '../frames/services';
import { STATUS } from '../frames/status';
import type { Transport } from '../link/contracts';
import type { UserTransport } from '../secure/ip/session-server';
import { indicationsOf } from './cemi';
import type { Channel, ChannelUser, ConnectionType, Grant } from './channel';
import type { ServerOwner } from './contracts';
import type { ServerSettings } from './settings';
import { ServerTunnel } from './server-tunnel';

/** The tunnels of a server: who gets which address, and who hears which frame. */
export class Tunnelling implements ConnectionType {
  readonly code = TUNNEL_CONNECTION;
  readonly ack = 'TUNNELING_ACK';
  readonly ackTimeout = 1000;
  readonly repeats = 1;
  readonly #settings: ServerSettings;
  readonly #owner: ServerOwner;
  readonly #byAddress = new Map<number, ServerTunnel>();

  constructor(settings: ServerSettings, owner: ServerOwner) {
    this.#settings = settings;
    this.#owner = owner;
  }

  get family(): ServiceFamily {
    return { family: FAMILY.TUNNELING, version: this.#owner.quirks.noFeatures ? 1 : 2 };
  }

  /** The open ones, oldest first. */
  get tunnels(): ServerTunnel[] {
    return [...this.#byAddress.values()];
  }

  /** The open tunnel with this individual address. */
  at(address: number): ServerTunnel | undefined {
    return this.#byAddress.get(address);
  }

  admit(request: FrameOf<'CONNECT_REQUEST'>, transport: Transport): Grant | number {
    const { quirks } = this.#owner;
    const { tunnels } = this.#settings;
    const monitors = request.layer === BUSMONITOR_LAYER && this.#owner.medium.wire !== undefined;
    if (request.layer !== LINK_LAYER && !monitors) return STATUS.E_TUNNELING_LAYER;
    if (quirks.noFreeTunnel) return STATUS.E_NO_MORE_CONNECTIONS;
    const wanted = quirks.ignoreTunnelAddress ? undefined : request.address;
    const address =
      wanted ?? tunnels.find((one) => !this.#byAddress.has(one) && this.#allows(transport, one));
    if (address === undefined) return STATUS.E_NO_MORE_CONNECTIONS;
    if (!tunnels.includes(address)) return STATUS.E_NO_TUNNELING_ADDRESS;
    if (!this.#allows(transport, address)) return STATUS.E_AUTHORISATION_ERROR;
    if (this.#byAddress.has(address)) return STATUS.E_CONNECTION_IN_USE;
    return { address, open: (channel) => this.#open(address, channel, monitors) };
  }

  /** The tunnels as a description lists them for a client on this transport. */
  slots(transport: Transport): TunnelSlot[] {
    const { noFreeTunnel } = this.#owner.quirks;
    const slots = this.#settings.tunnels.map((address) => ({
      address,
      free: !noFreeTunnel && !this.#byAddress.has(address),
      authorized: this.#allows(transport, address),
      usable: true,
    }));
    // A block cannot list them all; it must not look full while tunnels are free.
    if (slots.length > MAX_LISTED_SLOTS) slots.sort((a, b) => Number(b.free) - Number(a.free));
    return slots;
  }

  /**
   * A group frame goes to every tunnel but its sender's, and any other to the tunnel that it is addressed to.
   * A bus monitor sees them all.
   */
  indicate(frame: LData, sender?: object): void {
    if (this.#owner.medium.wire)
      for (const tunnel of this.#byAddress.values()) if (tunnel.monitors) tunnel.indicate(frame);
    let messages: Buffer[] | undefined;
    for (const tunnel of frame.group ? this.#byAddress.values() : [this.at(frame.destination)]) {
      if (!tunnel || tunnel === sender || tunnel.monitors) continue;
      messages ??= indicationsOf(frame, this.#owner);
      for (const cemi of messages) tunnel.send(cemi);
    }
  }

  #open(address: number, channel: Channel, monitors: boolean): ChannelUser {
    const tunnel = new ServerTunnel(address, channel, this.#owner, monitors);
    this.#byAddress.set(address, tunnel);
    return {
      opened: () => this.#owner.opened(tunnel),
      receive: (request) => tunnel.receive(request),
      ended: (reason) => {
        this.#byAddress.delete(address);
        this.#owner.closed(tunnel, reason);
      },
    };
  }

  #allows(transport: Transport | UserTransport, address: number): boolean {
    const secure = this.#settings.security?.tunnelling;
    return !secure || ('userId' in transport && secure.allows(transport.userId, address));
  }
}
