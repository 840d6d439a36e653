import { createSocket, type Socket, type SocketOptions } from 'node:dgram';

export interface UdpOptions {
  type?: 'udp4' | 'udp6';
  /** Local address; all of them when left out. */
  address?: string;
  /** Local port; any free one when left out. */
  port?: number;
  /** Share the port with other programs on this host. */
  reuseAddr?: boolean;
  /** Every destination is an IP address. A datagram then leaves within `send`, not a tick later. */
  literalsOnly?: boolean;
}

const noLookup: SocketOptions['lookup'] = (address, _options, done) => done(null, address, 0);

/**
 * Opens and binds a socket, or rejects with the system's error and leaves nothing open.
 * The socket keeps an `error` listener, so that a late failure cannot end the process.
 */
export function openUdp(options: UdpOptions = {}): Promise<Socket> {
  const { type = 'udp4', address, port = 0, reuseAddr, literalsOnly } = options;
  return new Promise((resolve, reject) => {
    const socket = createSocket({ type, reuseAddr, lookup: literalsOnly ? noLookup : undefined });
    let bound = false;
    socket.on('error', (error) => {
      if (!bound) void closeUdp(socket).then(() => reject(error));
    });
    // Without `exclusive`, cluster workers would share one socket and take each other's datagrams.
    socket.bind({ address, port, exclusive: true }, () => {
      bound = true;
      resolve(socket);
    });
  });
}

/** Closes a socket; closing twice is harmless. */
export function closeUdp(socket: Socket): Promise<void> {
  return new Promise((resolve) => {
    try {
      socket.close(resolve);
    } catch {
      resolve();
    }
  });
}
