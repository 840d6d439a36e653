import type { Socket } from 'node:net';
import type { LData } from '../frames/cemi';
import type { Transport, TransportListener } from '../link/contracts';
import { streamTransport } from '../link/tcp-transport';
import type { SessionServer } from '../secure/ip/session-server';
import type { ConnectionType } from './channel';
import type { ServerOwner, TunnelEnd } from './contracts';
import { HEARTBEAT_TIMEOUT, MAX_TCP_CONNECTIONS } from './limits';
import { joinMulticast, type Membership } from './multicast';
import { Responder } from './responder';
import type { Router } from './router';
import type { ServerSettings } from './settings';
import { datagramTransport, type Sockets } from './sockets';
import type { Tunnelling } from './tunnelling';

/** A KNXnet/IP server on its sockets: tunnels, discovery and routing in front of its owner's medium. */
export class Server {
  readonly udp: Transport;
  readonly responder: Responder;
  readonly #sockets: Sockets;
  readonly #settings: ServerSettings;
  readonly #owner: ServerOwner;
  readonly #streams = new Map<Transport, Socket>();
  readonly #sessions = new Map<Transport, SessionServer>();
  #membership: Membership | undefined;

  /** `others` are the kinds of connection that it serves beside tunnels. */
  constructor(
    sockets: Sockets,
    settings: ServerSettings,
    owner: ServerOwner,
    others?: readonly ConnectionType[],
  ) {
    const { tcp, udp } = (this.#sockets = sockets);
    this.#settings = settings;
    this.#owner = owner;
    this.responder = new Responder(settings, owner, others);
    this.udp = this.#serve('udp', (listener) => datagramTransport(udp, listener));
    tcp.maxConnections = MAX_TCP_CONNECTIONS;
    tcp.removeAllListeners('connection');
    tcp.on('connection', (socket) => this.#accept(socket)).on('error', owner.report);
  }

  get tunnelling(): Tunnelling {
    return this.responder.tunnelling;
  }

  get router(): Router | undefined {
    return this.#membership?.router;
  }

  /** Joins the multicast group, if routing or discovery needs it. */
  async join(): Promise<void> {
    if (!this.#settings.routing && !this.#settings.discovery) return;
    this.#membership = await joinMulticast(this.#settings, this.#owner, (bytes, from) =>
      this.responder.receive(bytes, from, this.udp),
    );
  }

  /** Tells the tunnels and the multicast group of an L_Data.ind on the bus. Its sender does not hear it. */
  indicate(frame: LData, sender?: object): void {
    this.tunnelling.indicate(frame, sender);
    if (sender !== this.router) this.router?.indicate(frame);
  }

  /** Tells the clients that asked for it that `Medium.connected` has changed. */
  busChanged(): void {
    for (const tunnel of this.tunnelling.tunnels) tunnel.busChanged();
  }

  /** Ends every channel with a disconnect request. */
  hangUp(reason: TunnelEnd): void {
    for (const channel of this.responder.channels) channel.hangUp(reason);
  }

  /** Forgets every channel and all that waits, without telling the clients. */
  reset(): void {
    this.router?.reset();
    for (const channel of this.responder.channels) channel.end('reboot');
    this.cutStreams();
  }

  /** Breaks every TCP connection, as a gateway that loses power or its network does. */
  cutStreams(): void {
    for (const [transport, socket] of this.#streams) {
      socket.destroy();
      this.#drop(transport);
    }
  }

  /** Hangs up, and frees sockets and timers. */
  async close(): Promise<void> {
    this.hangUp('closed');
    for (const sessions of this.#sessions.values()) sessions.close();
    this.#sessions.clear();
    await Promise.all([
      new Promise((resolve) => this.#sockets.tcp.close(resolve)),
      ...[this.udp, ...this.#streams.keys()].map((transport) => transport.close()),
      this.#membership?.close(),
    ]);
    this.#streams.clear();
  }

  #accept(socket: Socket): void {
    if (!this.#owner.network.accepts(socket.remoteAddress ?? '')) return void socket.destroy();
    const transport = this.#serve('tcp', (listener) => streamTransport(socket, listener));
    this.#streams.set(transport, socket);
    const sessions = this.#settings.security?.tunnelling?.serve(transport, {
      frame: (bytes, through) => this.responder.receive(bytes, transport.remote, through),
      dropped: () => this.#owner.stats.skipped++,
      ended: (session) => this.responder.release(session),
    });
    if (sessions) this.#sessions.set(transport, sessions);
    // Later than a silent tunnel ends, so that its client is told first.
    socket.setTimeout(HEARTBEAT_TIMEOUT + 10_000, () => this.#drop(transport));
  }

  #serve(protocol: 'udp' | 'tcp', open: (listener: TransportListener) => Transport): Transport {
    const filter = this.#owner.network.filter(protocol, {
      frame: (bytes, from) => {
        const sessions = this.#sessions.get(transport);
        if (sessions) sessions.receive(bytes);
        else this.responder.receive(bytes, from, transport);
      },
      dropped: () => this.#owner.stats.skipped++,
      failed: () => this.#drop(transport),
    });
    const transport = filter.around(open(filter.listener));
    return transport;
  }

  #drop(transport: Transport): void {
    if (!this.#streams.delete(transport)) return;
    this.#sessions.get(transport)?.close();
    this.#sessions.delete(transport);
    this.responder.release(transport);
    void transport.close();
  }
}
