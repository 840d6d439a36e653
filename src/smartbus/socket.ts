import { createSocket, type Socket } from 'node:dgram';
import { closeUdp } from '../common/udp';

export interface SocketUser {
  readonly broadcast: boolean;
  bound(): void;
  received(datagram: Buffer): void;
  /** The socket failed, or someone else closed it. */
  lost(error?: Error): void;
}

/** The socket as one bus shows it. Programs end a bus by `bus.socket.close()`, which must spare the other buses. */
export function withOwnClose(socket: Socket, closeBus: (callback?: () => void) => void): Socket {
  const close = (callback?: () => void): Socket => {
    closeBus(callback);
    return view;
  };
  const view = new Proxy(socket, {
    get: (target, name): unknown => (name === 'close' ? close : Reflect.get(target, name)),
  });
  return view;
}

const open = new Map<number, SharedSocket>();

/**
 * The one socket of a local port in this process. With a socket for each bus, the system would hand every
 * unicast datagram to just one of them, whichever gateway it came from.
 */
export class SharedSocket {
  readonly socket: Socket;
  readonly #port: number;
  readonly #users = new Set<SocketUser>();
  #bound = false;

  /** Port 0 gives a socket that is not shared. */
  static join(port: number, user: SocketUser): SharedSocket {
    const shared = open.get(port) ?? new SharedSocket(port);
    if (port !== 0) open.set(port, shared);
    shared.#users.add(user);
    if (shared.#bound) process.nextTick(() => user.bound());
    return shared;
  }

  private constructor(port: number) {
    this.#port = port;
    this.socket = createSocket({ type: 'udp4', reuseAddr: port !== 0 })
      .on('message', (datagram) => this.#users.forEach((user) => user.received(datagram)))
      .on('error', (error) => this.#lose(error))
      .on('close', () => this.#lose());
    this.socket.bind({ port, exclusive: true }, () => {
      this.#bound = true;
      this.updateBroadcast();
      this.#users.forEach((user) => user.bound());
    });
  }

  updateBroadcast(): void {
    if (this.#bound) this.socket.setBroadcast([...this.#users].some((user) => user.broadcast));
  }

  async leave(user: SocketUser): Promise<void> {
    this.#users.delete(user);
    if (this.#users.size > 0) return this.updateBroadcast();
    this.#retire();
    await closeUdp(this.socket);
  }

  #retire(): void {
    this.#bound = false;
    if (open.get(this.#port) === this) open.delete(this.#port);
  }

  #lose(error?: Error): void {
    this.#retire();
    this.#users.forEach((user) => user.lost(error));
  }
}
