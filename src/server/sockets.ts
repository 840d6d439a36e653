import type { Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type AddressInfo, type Server as TcpServer } from 'node:net';
import { KnxError } from '../common/errors';
import { closeUdp, openUdp } from '../common/udp';
import type { Transport, TransportListener } from '../link/contracts';
import { networkError } from '../link/network';
import { ANY_ADDRESS, type ServerSettings } from './settings';

/** The port that TCP got may be taken for UDP. */
const PORT_ATTEMPTS = 20;
/** Room for an acknowledgement and a request from every tunnel at once. */
const RECEIVE_BUFFER = 4 << 20;

export interface Sockets {
  readonly tcp: TcpServer;
  readonly udp: UdpSocket;
}

async function bindBoth({ host, port, routing, discovery }: ServerSettings): Promise<Sockets> {
  // Until there is a server, nobody would close a connection.
  const tcp = createServer((socket) => socket.destroy()).listen({ host, port, exclusive: true });
  await once(tcp, 'listening');
  try {
    // Members of the multicast group share its port. A second server there has already failed on TCP.
    const reuseAddr = port !== 0 && (routing || discovery);
    const chosen = (tcp.address() as AddressInfo).port;
    return { tcp, udp: await openUdp({ address: host, port: chosen, reuseAddr, literalsOnly: true }) };
  } catch (error) {
    await once(tcp.close(), 'close');
    throw error;
  }
}

/** Takes one port number for both UDP and TCP. */
export async function bind(settings: ServerSettings): Promise<Sockets> {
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

export function datagramTransport(socket: UdpSocket, listener: TransportListener): Transport {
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
