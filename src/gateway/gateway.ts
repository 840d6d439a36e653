import { GuardedEmitter, logThrown } from '../common/emitter';
import { KnxError, messageOf } from '../common/errors';
import { sleep } from '../common/wait';
import { portOf, type Connection } from '../connection';
import { connect } from '../connection/connect';
import type { Sender, TunnelInfo } from '../server/contracts';
import { Server } from '../server/server';
import { bind, unbind, type Sockets } from '../server/sockets';
import { Access } from './access';
import { MAX_UNREAD } from './limits';
import { Relay } from './relay';
import { checkGroups, settingsOf, type GatewaySettings } from './settings';
import type { GatewayEvents, GatewayOptions, GatewayStats } from './types';
import { Warnings } from './warnings';

/** How long closing waits for clients to take their last confirmations, in milliseconds. */
const LAST_WORDS = 1000;
const LAST_WORDS_STEP = 10;

/** A KNXnet/IP server that shares one link to the bus among many clients. `startGateway` makes one. */
export class Gateway extends GuardedEmitter<GatewayEvents> {
  readonly host: string;
  /** The same for UDP and TCP. */
  readonly port: number;
  /** Whether it demands KNX IP Secure of tunnels, and of routing. */
  readonly security: { readonly tunnelling: boolean; readonly routing: boolean };
  readonly #connection: Connection;
  readonly #relay: Relay;
  readonly #server: Server;
  readonly #warnings: Warnings;
  readonly #stats: GatewayStats = {
    confirmed: 0,
    unconfirmed: 0,
    failed: 0,
    queued: 0,
    received: 0,
    looped: 0,
    denied: 0,
    repeated: 0,
    duplicates: 0,
    skipped: 0,
    overflowed: 0,
  };
  #closing: Promise<void> | undefined;

  /** @internal */
  static async start(options: GatewayOptions): Promise<Gateway> {
    const settings = await settingsOf(options);
    // First, so that a port in use costs no upstream tunnel.
    const sockets = await bind(settings);
    let connection: Connection | undefined;
    let gateway: Gateway | undefined;
    try {
      connection = await connect(settings.upstream);
      const { link } = portOf(connection);
      if (link) checkGroups(link, settings);
      gateway = new Gateway(settings, sockets, connection);
      await gateway.#join(settings.routing || options.discovery === true);
      return gateway;
    } catch (error) {
      await (gateway ? gateway.close() : Promise.all([unbind(sockets), connection?.close()]));
      throw error;
    }
  }

  private constructor(settings: GatewaySettings, sockets: Sockets, connection: Connection) {
    const { log } = connection;
    super(logThrown(log, 'a listener of the gateway'));
    this.#connection = connection;
    const port = portOf(connection);
    // A user's handlers may take long, and must then not keep the upstream waiting for its acknowledgement.
    if (!connection.framesHeard) {
      port.link?.indicateFirst?.();
      port.watch((notice) => notice.kind === 'up' && notice.link.indicateFirst?.());
    }
    const stats = this.#stats;
    const warnings = (this.#warnings = new Warnings((warning) => {
      if (!this.emit('warning', warning)) log.warn(`gateway: ${warning.message}`);
    }));
    const relay = (this.#relay = new Relay(
      port,
      {
        tunnelAt: (address): Sender | undefined => server.tunnelling.at(address),
        indicate: (frame, sender, routing) => (routing ? server : server.tunnelling).indicate(frame, sender),
        busChanged: () => {
          server.busChanged();
          this.emit('busConnected', relay.connected);
        },
      },
      stats,
      warnings,
    ));
    const server: Server = (this.#server = new Server(sockets, settings, {
      medium: relay,
      network: new Access(settings.allow, (address) => {
        stats.denied++;
        warnings.warn('CONNECTION_REFUSED', `${address} is ignored: it is on no allowed network`);
      }),
      quirks: { patient: true, hideOutages: settings.hideOutages },
      stats,
      maxQueued: MAX_UNREAD,
      opened: ({ info }) => this.emit('tunnelOpened', info),
      closed: (tunnel, reason) => {
        relay.depart(tunnel);
        this.emit('tunnelClosed', tunnel.info, reason);
      },
      unreadable: ({ info }) =>
        warnings.warn(
          'MALFORMED_FRAME',
          `the client at ${info.client} sent something that is no telegram; it was dropped`,
        ),
      report: (error) =>
        warnings.warn(error instanceof KnxError ? error.code : 'NETWORK_ERROR', messageOf(error), 'server'),
    }));
    this.security = { tunnelling: !!settings.security?.tunnelling, routing: !!settings.security?.routing };
    this.host = settings.host;
    this.port = server.udp.local.port;
  }

  /** The tunnels that are open now. */
  get tunnels(): TunnelInfo[] {
    return this.#server.tunnelling.tunnels.map(({ info }) => info);
  }

  /** What clients are told: whether the upstream link is up, and nothing says that its bus is down. */
  get busConnected(): boolean {
    return this.#relay.connected && !this.#closing;
  }

  get stats(): GatewayStats {
    return { ...this.#stats, queued: this.#relay.queued };
  }

  /** Sends or refuses what waits, hangs up, and frees the upstream link. Closing twice is harmless. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** Closes it at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  // Tunnels work on a host without multicast, as in many a container.
  async #join(required: boolean): Promise<void> {
    try {
      await this.#server.join();
    } catch (error) {
      if (required) throw error;
      this.#warnings.warn(
        'NETWORK_ERROR',
        `searches will not find the gateway: ${messageOf(error)}`,
        'discovery',
      );
    }
  }

  async #close(): Promise<void> {
    await this.#relay.close();
    await this.#connection.close();
    const { responder } = this.#server;
    for (let waited = 0; waited < LAST_WORDS; waited += LAST_WORDS_STEP) {
      if (!responder.channels.some(({ pending }) => pending)) break;
      await sleep(LAST_WORDS_STEP);
    }
    await this.#server.close();
  }
}

/** Connects to the upstream, and then serves clients. By default it listens on 127.0.0.1:3671. */
export function startGateway(options: GatewayOptions): Promise<Gateway> {
  return Gateway.start(options);
}
