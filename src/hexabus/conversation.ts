import type { Socket } from 'node:dgram';
import { plural } from '../common/text';
import { closeUdp } from '../common/udp';
import { formatPeer, peerKey, type Peer } from './address';
import { deviceError, HexabusError } from './errors';
import type { Generations } from './generations';
import {
  encodePacket,
  openEnvelope,
  readEnvelope,
  type Envelope,
  type ErrorPacket,
  type Packet,
} from './packet';
import { openUdp6, sendDatagram } from './udp';
import type { Generation } from './values';
import type { Waits } from './waits';

/** What a conversation borrows from its socket. */
export interface Host {
  generations: Generations;
  waits: Waits;
  localAddress(): string;
  undecodable(error: unknown, bytes: Buffer, from: Peer): void;
}

export interface Patience {
  timeout: number;
  attempts: number;
  signal: AbortSignal | undefined;
}

export interface Exchange<T> {
  /** For messages: "the query of EID 3". */
  what: string;
  /** Sent before the first attempt only. */
  once?: Packet[];
  /** Sent at each attempt. */
  each: Packet[];
  /** Gives a result to finish, `AGAIN` to repeat at once, undefined to wait on. */
  accept(reply: Envelope): T | typeof AGAIN | undefined;
  /** Whether an ERROR is worth another attempt. By default only a damaged request is. */
  repeatOnError?: boolean;
}

export const AGAIN = Symbol('again');

/**
 * Requests to one device. Replies carry no sequence number, and an ERROR or an upload's acknowledgement
 * does not even name its request. So each exchange gets a port of its own, and a late reply finds that closed.
 */
export class Conversation {
  readonly peer: Peer;
  readonly #host: Host;
  readonly #patience: Patience;

  constructor(host: Host, peer: Peer, patience: Patience) {
    this.peer = peer;
    this.#host = host;
    this.#patience = patience;
  }

  get name(): string {
    return formatPeer(this.peer);
  }

  get generation(): Generation | undefined {
    return this.#host.generations.of(this.peer);
  }

  learn(generation: Generation): Generation {
    this.#host.generations.learn(this.peer, generation);
    return generation;
  }

  /** Undefined if no attempt got a fitting reply. */
  async attempt<T>(exchange: Exchange<T>, attempts = this.#patience.attempts): Promise<T | undefined> {
    const encode = (packet: Packet): Buffer => encodePacket(packet, this.generation);
    const [once, each] = [(exchange.once ?? []).map(encode), exchange.each.map(encode)];
    const socket = await openUdp6({ address: this.#host.localAddress(), port: 0 });
    try {
      for (let attempt = 1; attempt <= attempts; attempt++) {
        try {
          const result = await this.#round(socket, attempt === 1 ? [...once, ...each] : each, exchange);
          if (result !== undefined && result !== AGAIN) return result;
        } catch (error) {
          const refused = error instanceof HexabusError && error.details?.deviceCode !== undefined;
          const repeat = refused && (exchange.repeatOnError ?? error.code === 'DEVICE_BAD_CRC');
          if (!repeat || attempt === attempts) throw error;
        }
      }
      return undefined;
    } finally {
      await closeUdp(socket);
    }
  }

  async ask<T>(exchange: Exchange<T>): Promise<T> {
    const result = await this.attempt(exchange);
    if (result === undefined) throw this.silence(exchange.what);
    return result;
  }

  silence(what: string): HexabusError {
    const { attempts, timeout } = this.#patience;
    const effort = `${plural(attempts, 'attempt')} of ${timeout} ms`;
    return new HexabusError('TIMEOUT', `${this.name} did not answer ${what} in ${effort}`, {
      details: { ...this.peer },
    });
  }

  #round<T>(
    socket: Socket,
    datagrams: Buffer[],
    exchange: Exchange<T>,
  ): Promise<T | typeof AGAIN | undefined> {
    return this.#host.waits.for<T | typeof AGAIN>(this.#patience, ({ resolve, reject }) => {
      const onMessage = (bytes: Buffer, { address, port }: Peer): void => {
        try {
          const reply = this.#open(bytes, { address, port });
          if (reply?.type === 'error') {
            const { code } = readEnvelope(reply) as ErrorPacket;
            throw deviceError(code, `${this.name} refused ${exchange.what}`, { ...this.peer });
          }
          const result = reply && exchange.accept(reply);
          if (result !== undefined) resolve(result);
        } catch (error) {
          reject(error);
        }
      };
      socket.on('message', onMessage);
      for (const bytes of datagrams) sendDatagram(socket, bytes, this.peer).catch(reject);
      return () => socket.off('message', onMessage);
    });
  }

  #open(bytes: Buffer, from: Peer): Envelope | undefined {
    if (peerKey(from) !== peerKey(this.peer)) return undefined;
    try {
      const reply = openEnvelope(bytes);
      this.#host.generations.observe(from, reply);
      return reply;
    } catch (error) {
      this.#host.undecodable(error, bytes, from);
      return undefined;
    }
  }
}
