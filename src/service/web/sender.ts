import { KnxError } from '../../common/errors';
import type { Connection } from '../../connection';
import type { WriteOptions } from '../../connection/connection';
import type { Telegram } from '../../connection/telegram';
import type { SetOptions } from '../../devices/types';
import { HttpError } from '../http/messages';
import type { WriteReply } from './protocol';

/** Milliseconds after a click within which its telegram leaves, or never does. */
export const LONGEST_WAIT = 5000;
export const MOST_PENDING = 32;

/** What a write carries: a value of a type, or bytes. */
export type Content = { readonly dpt: string; readonly value: unknown } | { data: Buffer; bits: number };

const tooLate = (): HttpError =>
  new HttpError(503, 'TOO_LATE', `it could not leave within ${LONGEST_WAIT / 1000} s; nothing was sent`);

/**
 * Sends for the page. A connection keeps telegrams through an outage, which suits a program; a person who
 * clicked has walked away by then. So here nothing waits for the gateway, and nothing is sent twice.
 */
export class Sender {
  readonly #connection: Connection;
  #outage = new AbortController();
  #pending = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Aborts when the present link is lost. Throws if there is none. */
  whileLinked(): AbortSignal {
    if (this.#connection.state === 'idle') return this.#outage.signal;
    const message = 'the gateway is not connected; nothing was sent, and nothing will be';
    throw new HttpError(503, 'GATEWAY_AWAY', message);
  }

  /** Takes back all that has not left. */
  withdraw(): void {
    const outage = this.#outage;
    this.#outage = new AbortController();
    // The queue takes back what the lost link still held only after this turn.
    setImmediate(() => outage.abort());
  }

  /** With `latest`, it replaces a write to the same address that still waits. */
  write(group: number, content: Content, clickedAt: number, latest: boolean): Promise<WriteReply['result']> {
    return this.command(clickedAt, (limits) => {
      const options: WriteOptions = { ...limits, latest, resend: false, strict: true };
      return 'dpt' in content
        ? this.#connection.write(group, content.value as never, content.dpt, options)
        : this.#connection.writeRaw(group, content.data, content.bits, options);
    }).catch((error: unknown) => {
      throw error instanceof KnxError && error.code === 'EXPIRED' ? tooLate() : error;
    });
  }

  /** Gives `send` the limits under which the telegrams of a click may leave. */
  command<Result>(clickedAt: number, send: (limits: SetOptions) => Promise<Result>): Promise<Result> {
    return this.#admit((signal) => {
      const deadline = Math.floor(LONGEST_WAIT - Math.max(0, Date.now() - clickedAt));
      if (deadline < 1) throw tooLate();
      return send({ deadline, signal });
    });
  }

  /** A person waits for it, so it goes before the reads of a sweep. */
  read(group: number): Promise<Telegram> {
    return this.#admit((signal) => this.#connection.readTelegram(group, { signal, background: false }));
  }

  readInBackground(group: number, signal: AbortSignal): Promise<Telegram> {
    return this.#connection.readTelegram(group, { signal, background: true });
  }

  async #admit<Result>(send: (signal: AbortSignal) => Promise<Result>): Promise<Result> {
    const signal = this.whileLinked();
    if (this.#pending >= MOST_PENDING)
      throw new HttpError(429, 'BUSY', `${MOST_PENDING} requests are under way already; nothing was sent`);
    this.#pending++;
    try {
      return await send(signal);
    } catch (error) {
      if (!(error instanceof KnxError)) throw error;
      if (error.details?.mayHaveArrived) throw new HttpError(502, 'DELIVERY_UNKNOWN', error.message);
      if (error.code !== 'ABORTED' || !signal.aborted) throw error;
      throw new HttpError(503, 'GATEWAY_AWAY', 'the gateway was lost, and the request was taken back');
    } finally {
      this.#pending--;
    }
  }
}
