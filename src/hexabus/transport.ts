import type { Socket } from 'node:dgram';
import { Turns } from '../common/turns';
import { closeUdp } from '../common/udp';
import { isMulticast, resolvePeer, zoneOf, type Peer } from './address';
import { HexabusError } from './errors';
import { networkError, openUdp6, sendDatagram } from './udp';

const HOP_LIMIT = 64;
const MAX_QUEUED = 10_000;
const ANY = '::';

interface Receiver {
  datagram(bytes: Buffer, from: Peer): void;
  error(error: HexabusError): void;
}

function prepareMulticast(socket: Socket, zone: string | undefined): void {
  try {
    socket.setMulticastTTL(HOP_LIMIT);
    socket.setMulticastLoopback(true);
    if (zone) socket.setMulticastInterface(zone);
  } catch (cause) {
    throw networkError('send multicast', cause);
  }
}

/**
 * The two UDP sockets behind a HexabusSocket: one sends and takes unicast, the other hears the group.
 * Operations run in the order of their calls.
 */
export class Transport {
  readonly #group: Peer;
  readonly #receiver: Receiver;
  readonly #joined = new Map<string, string>();
  #main: Socket | undefined;
  #listener: Socket | undefined;
  #local: Peer | undefined;
  #outgoingZone: string | undefined;
  readonly #turns = new Turns();
  #queued = 0;

  constructor(group: Peer, receiver: Receiver) {
    this.#group = group;
    this.#receiver = receiver;
  }

  get local(): Peer | undefined {
    return this.#local && { ...this.#local };
  }

  bind(local: Peer): Promise<Peer> {
    return this.#inTurn(async () => {
      await this.#open(await resolvePeer(local));
      return this.local!;
    });
  }

  /** `encode` gets the resolved address, on which the generation depends. */
  send(to: Peer, encode: (peer: Peer) => Uint8Array): Promise<void> {
    const zone = this.#outgoingZone;
    return this.#inTurn(async () => {
      const peer = await resolvePeer(to);
      const bytes = encode(peer);
      const socket = this.#main ?? (await this.#open({ address: ANY, port: 0 }));
      if (isMulticast(peer.address)) prepareMulticast(socket, zone);
      await sendDatagram(socket, bytes, peer);
    });
  }

  /** For packets from now on; those that wait keep their interface. */
  setMulticastInterface(name: string): void {
    this.#outgoingZone = zoneOf(name);
  }

  listen(name: string): Promise<void> {
    return this.#inTurn(async () => {
      if (this.#joined.has(name)) return;
      const zone = zoneOf(name);
      const listener = (this.#listener ??= await this.#openListener());
      try {
        listener.addMembership(this.#group.address, zone);
        this.#joined.set(name, zone);
      } catch (cause) {
        await this.#closeIdleListener();
        throw networkError(`join ${this.#group.address} on ${name}`, cause);
      }
    });
  }

  ignore(name: string): Promise<void> {
    return this.#inTurn(async () => {
      // A name that was never joined must still exist; one that was may have gone since.
      const zone = this.#joined.get(name) ?? zoneOf(name);
      if (!this.#joined.delete(name)) return;
      await this.#closeIdleListener();
      try {
        this.#listener?.dropMembership(this.#group.address, zone);
      } catch (cause) {
        throw networkError(`leave ${this.#group.address} on ${name}`, cause);
      }
    });
  }

  /** What was queued before is sent first. */
  async close(): Promise<void> {
    await this.#turns.ended;
    await Promise.all([this.#main, this.#listener].flatMap((socket) => (socket ? [closeUdp(socket)] : [])));
    this.#local = undefined;
  }

  #inTurn<T>(operation: () => Promise<T>): Promise<T> {
    if (this.#queued >= MAX_QUEUED) {
      return Promise.reject(new HexabusError('QUEUE_FULL', `${MAX_QUEUED} packets wait to be sent`));
    }
    this.#queued++;
    return this.#turns.run(() => operation().finally(() => this.#queued--));
  }

  #coversGroup(local: Peer | undefined): boolean {
    return local?.address === ANY && local.port === this.#group.port;
  }

  async #open(local: Peer): Promise<Socket> {
    // Only a port that listeners need too is shared: two sockets on one address would steal each other's packets.
    const socket = await openUdp6(local, this.#coversGroup(local));
    this.#watch(socket, () => true);
    const previous = this.#main;
    this.#main = socket;
    this.#local = { address: local.address, port: socket.address().port };
    if (previous) await closeUdp(previous);
    return socket;
  }

  async #openListener(): Promise<Socket> {
    // Bound to the group, it gets no unicast. Windows cannot bind a group address.
    const address = process.platform === 'win32' ? ANY : this.#group.address;
    const socket = await openUdp6({ address, port: this.#group.port }, true);
    // Linux hands the group's packets to a socket on [::] and the same port as well; once is enough.
    this.#watch(socket, () => !(process.platform === 'linux' && this.#coversGroup(this.#local)));
    return socket;
  }

  async #closeIdleListener(): Promise<void> {
    const listener = this.#listener;
    if (!listener || this.#joined.size > 0) return;
    this.#listener = undefined;
    await closeUdp(listener);
  }

  #watch(socket: Socket, wanted: () => boolean): void {
    socket.on('message', (bytes, { address, port }) => {
      if (wanted()) this.#receiver.datagram(bytes, { address, port });
    });
    socket.on('error', (cause) => this.#receiver.error(networkError('receive', cause)));
  }
}
