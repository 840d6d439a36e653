import { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import type { Telegram } from '../connection/telegram';
import { Refusal } from './http';
import type { WriteReply } from './protocol';

/** Milliseconds after a click within which its telegram leaves, or never does. */
export const LONGEST_WAIT = 5000;
export const MOST_PENDING = 32;

const away = (): Refusal =>
  new Refusal(503, 'GATEWAY_AWAY', 'the gateway is not connected; nothing was sent, and nothing will be');

/**
 * Sends for the page. A connection keeps telegrams through an outage, which suits a program; a person who
 * clicked has walked away by then. So here nothing waits for the gateway, and nothing is sent twice.
 */
export class Sender {
  readonly #connection: Connection;
  #outage = new AbortController();
  #line: Promise<unknown> = Promise.resolve();
  #pending = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Takes back all that has not left. */
  withdraw(): void {
    const outage = this.#outage;
    this.#outage = new AbortController();
    // A telegram that the lost link still held is back in the queue, where it can be taken, only after this turn.
    setImmediate(() => outage.abort());
  }

  write(group: number, data: Buffer, bits: number, clickedAt: number): Promise<WriteReply['result']> {
    return this.#admit((signal) => {
      // They line up here, where their age can be checked at the last moment.
      const turn = this.#line.then(() => {
        if (signal !== this.#outage.signal) throw away();
        if (Date.now() - clickedAt > LONGEST_WAIT)
          throw new Refusal(
            503,
            'TOO_LATE',
            `it could not leave within ${LONGEST_WAIT / 1000} s; nothing was sent`,
          );
        return this.#connection.writeRaw(group, data, bits, { resend: false, signal });
      });
      this.#line = turn.catch(() => {});
      return turn;
    });
  }

  read(group: number): Promise<Telegram> {
    return this.#admit((signal) => this.#connection.readTelegram(group, { signal, background: true }));
  }

  async #admit<Result>(send: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    if (this.#connection.state !== 'idle') throw away();
    if (this.#pending >= MOST_PENDING)
      throw new Refusal(429, 'BUSY', `${MOST_PENDING} requests are under way already; nothing was sent`);
    this.#pending++;
    try {
      return await send(this.#outage.signal);
    } catch (error) {
      if (!(error instanceof KnxError) || error.code !== 'ABORTED') throw error;
      throw new Refusal(503, 'GATEWAY_AWAY', 'the gateway was lost, and the request was taken back');
    } finally {
      this.#pending--;
    }
  }
}
