import type { Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { isIPv4 } from 'node:net';
import { messageOf } from '../common/errors';
import { SmartBusError } from './errors';
import { hostBytes } from './frame';
import type { Settings } from './options';
import { SharedSocket, type SocketUser } from './socket';

/** Reports that a datagram has left this host, or why not. It says nothing of the device. */
export type SendCallback = (error: Error | null) => void;

export interface LinkEvents {
  listening(): void;
  received(datagram: Buffer): void;
  /** The link is closing by itself. */
  failed(error: Error): void;
  closed(): void;
}

const MAX_WAITING = 1000;
const LOOKUP_INTERVAL = 60_000;

/** The UDP path to one gateway: its address, and the datagrams that wait for the socket to open. */
export class BusTransport implements SocketUser {
  broadcast = false;
  readonly #settings: Settings;
  readonly #events: LinkEvents;
  readonly #shared: SharedSocket;
  #address: string | undefined;
  #gatewayHosts: number[] = [];
  #lookups: NodeJS.Timeout | undefined;
  #bound = false;
  #ready = false;
  readonly #waiting: [Buffer, SendCallback][] = [];
  #sending = 0;
  #state: 'open' | 'closing' | 'closed' = 'open';

  constructor(settings: Settings, events: LinkEvents) {
    this.#settings = settings;
    this.#events = events;
    this.#shared = SharedSocket.join(settings.localPort, this);
    if (isIPv4(settings.gateway)) {
      this.#use([settings.gateway]);
    } else {
      this.#lookUp();
      // A gateway that gets its address by DHCP may move.
      this.#lookups = setInterval(() => this.#lookUp(), LOOKUP_INTERVAL).unref();
    }
  }

  get socket(): Socket {
    return this.#shared.socket;
  }

  /** Goes by the address inside the frame, as `smart-bus` does, not by the datagram's source. */
  accepts(datagram: Buffer): boolean {
    return this.broadcast || this.#gatewayHosts.includes(datagram.readInt32BE(0));
  }

  setBroadcast(on: boolean): void {
    this.broadcast = on;
    this.#shared.updateBroadcast();
  }

  /** Throws if the datagram cannot be taken; otherwise `done` is called once, later. */
  send(datagram: Buffer, done: SendCallback): void {
    if (this.#state !== 'open') throw new SmartBusError('CLOSED', 'the bus is closed');
    if (this.#ready) return this.#transmit(datagram, done);
    if (this.#waiting.length >= MAX_WAITING) {
      throw new SmartBusError('QUEUE_FULL', `${MAX_WAITING} commands already wait for the bus to open`);
    }
    this.#waiting.push([datagram, done]);
  }

  /** Closes once everything that was taken has been sent. */
  close(): void {
    if (this.#state === 'open') this.#state = 'closing';
    if (this.#sending === 0 && this.#waiting.length === 0) this.#release();
  }

  bound(): void {
    this.#bound = true;
    if (this.#address) this.#start();
  }

  received(datagram: Buffer): void {
    if (this.#state === 'open') this.#events.received(datagram);
  }

  lost(error?: Error): void {
    if (this.#state === 'closed') return;
    const reason = error ?? new SmartBusError('CLOSED', 'the socket was closed');
    for (const [, done] of this.#waiting.splice(0)) process.nextTick(done, reason);
    if (error) process.nextTick(() => this.#events.failed(error));
    this.#release();
  }

  #lookUp(): void {
    const { gateway } = this.#settings;
    lookup(gateway, { family: 4, all: true }).then(
      (found) => {
        const first = this.#address === undefined;
        this.#use(found.map(({ address }) => address));
        if (first && this.#bound) this.#start();
      },
      (cause: unknown) => {
        // Later failures keep the last known address.
        if (this.#address) return;
        const message = `cannot find the gateway ${gateway}: ${messageOf(cause)}`;
        this.lost(new SmartBusError('HOST_NOT_FOUND', message, { cause }));
      },
    );
  }

  #use(addresses: string[]): void {
    this.#address = addresses[0];
    this.#gatewayHosts = addresses.map((address) => hostBytes(address).readInt32BE(0));
  }

  #start(): void {
    // A turn later, so that a listener's exception does not end up in the lookup's promise.
    process.nextTick(() => {
      if (this.#state === 'closed') return;
      try {
        // Programs turn broadcast on in this event, and what they sent before it needs that too.
        if (this.#state === 'open') this.#events.listening();
      } finally {
        this.#ready = true;
        for (const [datagram, done] of this.#waiting.splice(0)) this.#transmit(datagram, done);
      }
    });
  }

  #transmit(datagram: Buffer, done: SendCallback): void {
    const finish = (error: Error | null): void => {
      this.#sending--;
      if (this.#state === 'closing') this.close();
      done(error);
    };
    this.#sending++;
    try {
      this.socket.send(datagram, this.#settings.port, this.#address, finish);
    } catch (error) {
      process.nextTick(finish, error);
    }
  }

  #release(): void {
    if (this.#state === 'closed') return;
    this.#state = 'closed';
    clearInterval(this.#lookups);
    void this.#shared.leave(this).then(() => process.nextTick(() => this.#events.closed()));
  }
}
