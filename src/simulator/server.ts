import type { Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type AddressInfo, type Server as TcpServer, type Socket } from 'node:net';
import { KnxError } from '../common/errors';
import { closeUdp, openUdp } from '../common/udp';
import type { Transport, TransportListener } from '../link/contracts';
import { networkError } from '../link/network';
import { streamTransport } from '../link/tcp-transport';
import type { SessionServer } from '../secure/ip/session-server';
import type { Context } from './context';
import type { Gateway } from './gateway';
import { impair } from './impair';
import { HEARTBEAT_TIMEOUT, MAX_TCP_CONNECTIONS } from './limits';
import type { SecureTunnelling } from './security';
import { ANY_ADDRESS, type Settings } from './settings';

/** The port that TCP got may be taken for UDP. */
const PORT_ATTEMPTS = 20;
/** Room for an acknowledgement and a request from every tunnel at once. */
const RECEIVE_BUFFER = 4 << 20;

export interface Sockets {
  readonly tcp: TcpServer;
  readonly udp: UdpSocket;
}

async function bindBoth({ host, port, routing, discovery }: Settings): Promise<Sockets> {
  // Until there is a gateway, nobody would close a connection.
  const tcp = createServer((socket) => socket.destroy()).listen({ host, port, exclusive: true });
  await once(tcp, 'listening');
  try {
    // Members of the multicast group share its port. A second simulator there has already failed on TCP.
    const reuseAddr = port !== 0 && (routing || discovery);
    const chosen = (tcp.address() as AddressInfo).port;
    return { tcp, udp: await openUdp({ address: host, port: chosen, reuseAddr, literalsOnly: true }) };
  } catch (error) {
    await once(tcp.close(), 'close');
    throw error;
  }
}

/** Takes one port number for both UDP and TCP. */
export async function bind(settings: Settings): Promise<Sockets> {
  const doing = `cannot listen on ${settings.host}:${settings.port}`;
  for (let attempt = 1; ; attempt++) {
    try {
      return await bindBoth(settings);
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      if (code === 'EADDRINUSE' && settings.port === 0 && attempt < PORT_ATTEMPTS) continue;
      if (code === 'EADDRINUSE')
        throw new KnxError('NETWORK_ERROR', `${doing}: the port is in use`, { cause });
      if (code !== 'EADDRNOTAVAIL') throw networkError(doing, cause);
      throw new KnxError('UNKNOWN_INTERFACE', `${doing}: this host has no such address`, { cause });
    }
  }
}

export async function unbind({ tcp, udp }: Sockets): Promise<void> {
  await Promise.all([once(tcp.close(), 'close'), closeUdp(udp)]);
}

function datagramTransport(socket: UdpSocket, listener: TransportListener): Transport {
  const { address, port } = socket.address();
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER);
  } catch {
    // The system's own size does for all but the largest bursts.
  }
  socket.on('message', (bytes, from) => listener.frame(bytes, from));
  return {
    protocol: 'udp',
    local: { address, port },
    remote: { address: ANY_ADDRESS, port: 0 },
    socket,
    send(frame, to, sent) {
      try {
        socket.send(frame, to?.port, to?.address, sent);
      } catch (error) {
        sent?.(error as Error);
      }
    },
    close() {
      socket.removeAllListeners('message');
      return closeUdp(socket);
    },
  };
}

/** Joins the sockets to the gateway, through the network's faults. */
export class Server {
  readonly udp: Transport;
  readonly #tcp: TcpServer;
  readonly #context: Context;
  readonly #gateway: Gateway;
  readonly #security: SecureTunnelling | undefined;
  readonly #streams = new Map<Transport, Socket>();
  readonly #sessions = new Map<Transport, SessionServer>();

  constructor({ tcp, udp }: Sockets, context: Context, gateway: Gateway, security?: SecureTunnelling) {
    this.#security = security;
    this.#tcp = tcp;
    this.#context = context;
    this.#gateway = gateway;
    this.udp = this.#serve('udp', (listener) => datagramTransport(udp, listener));
    tcp.maxConnections = MAX_TCP_CONNECTIONS;
    tcp.removeAllListeners('connection');
    tcp.on('connection', (socket) => this.#accept(socket)).on('error', context.report);
  }

  /** Breaks every TCP connection, as a gateway that loses power or its network does. */
  cutStreams(): void {
    for (const [transport, socket] of this.#streams) {
      socket.destroy();
      this.#drop(transport);
    }
  }

  async close(): Promise<void> {
    for (const sessions of this.#sessions.values()) sessions.close();
    this.#sessions.clear();
    const stopped = new Promise((resolve) => this.#tcp.close(resolve));
    await Promise.all([
      stopped,
      ...[this.udp, ...this.#streams.keys()].map((transport) => transport.close()),
    ]);
    this.#streams.clear();
  }

  #accept(socket: Socket): void {
    if (this.#context.faults.unreachable) return void socket.destroy();
    const transport = this.#serve('tcp', (listener) => streamTransport(socket, listener));
    this.#streams.set(transport, socket);
    const sessions = this.#security?.serve(transport, {
      frame: (bytes, through) => this.#gateway.receive(bytes, transport.remote, through),
      dropped: () => this.#context.stats.skipped++,
      ended: (session) => this.#gateway.release(session),
    });
    if (sessions) this.#sessions.set(transport, sessions);
    // Later than a silent tunnel ends, so that its client is told first.
    socket.setTimeout(HEARTBEAT_TIMEOUT + 10_000, () => this.#drop(transport));
  }

  #serve(protocol: 'udp' | 'tcp', open: (listener: TransportListener) => Transport): Transport {
    const impairment = impair(this.#context, protocol, {
      frame: (bytes, from) => {
        const sessions = this.#sessions.get(transport);
        if (sessions) sessions.receive(bytes);
        else this.#gateway.receive(bytes, from, transport);
      },
      dropped: () => this.#context.stats.skipped++,
      failed: () => this.#drop(transport),
    });
    const transport = impairment.around(open(impairment.listener));
    return transport;
  }

  #drop(transport: Transport): void {
    if (!this.#streams.delete(transport)) return;
    this.#sessions.get(transport)?.close();
    this.#sessions.delete(transport);
    this.#gateway.release(transport);
    void transport.close();
  }
}
