import { GuardedEmitter, logThrown, nameCheck } from '../common/emitter';
import { invalidOption, KnxError, messageOf } from '../common/errors';
import { sleep } from '../common/wait';
import { Connection, portOf } from '../connection';
import type { TunnelInfo } from '../server/contracts';
import { DeviceManagement } from '../server/device-management';
import { Server } from '../server/server';
import { bind, unbind, type Sockets } from '../server/sockets';
import { Access } from './access';
import { MAX_MANAGEMENT_CONNECTIONS, MAX_UNREAD } from './limits';
import { Relay, type Clients } from './relay';
import { groupConflict, settingsOf, type GatewaySettings } from './settings';
import type { GatewayEvents, GatewayOptions, GatewayStats } from './types';
import { indicateFirst, openUpstream, Upstream } from './upstream';
import { Warnings } from './warnings';

/** How long closing waits for clients to acknowledge their last confirmations, in milliseconds. */
const LAST_ACKS = 1000;
const LAST_ACKS_STEP = 10;
/** Between attempts to join the multicast group, in milliseconds. */
const JOIN_AGAIN = 5000;

/** A KNXnet/IP server that shares one link to the bus among many clients. `startGateway` makes one. */
export class Gateway extends GuardedEmitter<GatewayEvents> {
  readonly host: string;
  /** The same for UDP and TCP. */
  readonly port: number;
  /** Whether it demands KNX IP Secure of tunnels, and of routing. */
  readonly security: { readonly tunnelling: boolean; readonly routing: boolean };
  /** Unset where the connection is the caller's. */
  readonly #ownConnection: Connection | undefined;
  readonly #upstream: Upstream;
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
  readonly #stopping = new AbortController();
  #joining: Promise<void> | undefined;
  #closing: Promise<void> | undefined;

  /** @internal */
  static async start(options: GatewayOptions): Promise<Gateway> {
    const settings = await settingsOf(options);
    const { upstream } = settings;
    // First, so that a port in use costs no upstream tunnel.
    const sockets = await bind(settings);
    let own: Connection | undefined;
    let gateway: Gateway | undefined;
    try {
      const connection =
        upstream instanceof Connection
          ? upstream
          : (own = await openUpstream(upstream, options.waitForUpstream));
      const { link, tap } = portOf(connection);
      if (tap.user) throw invalidOption('another gateway shares that connection already');
      const conflict = groupConflict(link, settings);
      if (conflict) throw conflict;
      gateway = new Gateway(settings, sockets, connection, own);
      await gateway.#join(settings.routing || options.discovery === true);
      return gateway;
    } catch (error) {
      await (gateway ? gateway.close() : Promise.all([unbind(sockets), own?.close()]));
      throw error;
    }
  }

  private constructor(settings: GatewaySettings, sockets: Sockets, connection: Connection, own?: Connection) {
    const { log } = connection;
    super(
      logThrown(log, 'a listener of the gateway'),
      nameCheck<GatewayEvents>(
        { tunnelOpened: true, tunnelClosed: true, busConnected: true, warning: true },
        log,
      ),
    );
    this.#ownConnection = own;
    if (own && !own.framesHeard) indicateFirst(portOf(own));
    const stats = this.#stats;
    const warnings = (this.#warnings = new Warnings((warning) => {
      if (!this.emit('warning', warning)) log.warn(`gateway: ${warning.message}`);
    }));
    const link = (this.#upstream = new Upstream(connection, settings, warnings, () => {
      server.busChanged();
      this.emit('busConnected', link.connected);
    }));
    const clients: Clients = {
      addresses: new Set([settings.address, ...settings.tunnels]),
      tunnelAt: (address) => server.tunnelling.at(address),
      indicate: (frame, sender, routing) => (routing ? server : server.tunnelling).indicate(frame, sender),
    };
    const relay = (this.#relay = new Relay(link, clients, stats, warnings, logThrown(log, 'the gateway')));
    const management = new DeviceManagement({
      maxConnections: MAX_MANAGEMENT_CONNECTIONS,
      // It only tells what descriptions and tunnelling features tell too.
      grantsSecureUsers: true,
      stats,
      describe: (transport) => server.responder.describe(transport),
      counters: () => ({
        sentToIp: stats.received,
        sentToKnx: stats.confirmed + stats.unconfirmed,
        overflowsToIp: stats.overflowed,
        overflowsToKnx: relay.overflows,
      }),
    });
    const server: Server = (this.#server = new Server(
      sockets,
      settings,
      {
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
      },
      [management],
    ));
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

  /** Sends or refuses what waits, hangs up, and closes its own connection. Closing twice is harmless. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** Closes it at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  // Tunnels work on a host without multicast, as in many a container. After a power cut, the network may yet come.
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
      this.#joining = this.#joinLater();
    }
  }

  async #joinLater(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      try {
        await sleep(JOIN_AGAIN, { signal });
        return await this.#server.join();
      } catch {
        // There is still no network, or we are closing.
      }
    }
  }

  async #close(): Promise<void> {
    this.#stopping.abort();
    const released = this.#upstream.close();
    await this.#relay.close();
    await Promise.all([released, this.#joining, this.#ownConnection?.close()]);
    this.#relay.detach();
    const { responder } = this.#server;
    for (let waited = 0; waited < LAST_ACKS; waited += LAST_ACKS_STEP) {
      if (!responder.channels.some(({ pending }) => pending)) break;
      await sleep(LAST_ACKS_STEP);
    }
    await this.#server.close();
  }
}

/** Starts a gateway in front of its upstream. By default it listens on 127.0.0.1:3671. */
export function startGateway(options: GatewayOptions): Promise<Gateway> {
  return Gateway.start(options);
}
