import type { KnxError } from '../common/errors';
import { portOf } from '../connection';
import { isUp } from './binding';
import type { GroupValue } from './group-value';

/** Milliseconds before each further try. After a power cut, a device may boot well after the program. */
const PAUSES = [2000, 6000, 20_000];

/** For a value that counts only for so long. */
export interface Ageing {
  readonly maxAge: number;
  /** It was silent for that long, and then did not answer a read. */
  expired(): void;
}

/** Keeps a group value fresh with background reads, which it repeats until the value is heard. */
export class Refresher {
  /** Those that wait to be put in order for the reads after a reconnect. */
  static readonly #starting = new Set<Refresher>();
  readonly #value: GroupValue;
  readonly #ageing: Ageing | undefined;
  #reading: AbortController | undefined;
  #retry: NodeJS.Timeout | undefined;
  #age: NodeJS.Timeout | undefined;
  /** Reads in a row that were not answered. */
  #misses = 0;
  /** When it was last heard, or last failed to answer. */
  #turnAt: number | undefined;
  #old = false;
  #warned = false;

  constructor(value: GroupValue, ageing?: Ageing) {
    this.#value = value;
    this.#ageing = ageing;
    value.observe({
      heard: ({ service, value: held, local }) => {
        // What we write ourselves says nothing of the device at the other end.
        if (held === undefined || (local && service === 'GroupValue_Write')) return;
        this.#warned = this.#old = false;
        this.#misses = 0;
        this.#turnAt = performance.now();
        this.#cancel();
        this.#watchAge();
      },
      bound: () => this.stop(),
    });
  }

  /**
   * Reads anew, in place of a read that is still open. What is unknown goes first, and then what has waited longest,
   * so that a gateway which keeps hanging up cannot starve the last values.
   */
  start(): void {
    this.#misses = 0;
    if (this.#turnAt === undefined) return this.#read();
    this.#cancel();
    if (Refresher.#starting.add(this).size === 1) queueMicrotask(Refresher.#readInOrder);
  }

  static #readInOrder(this: void): void {
    const known = (each: Refresher): number => Number(each.#value.shown.value !== null);
    const order = [...Refresher.#starting].sort((a, b) => known(a) - known(b) || a.#turnAt! - b.#turnAt!);
    for (const each of order) if (Refresher.#starting.has(each)) each.#read();
  }

  /** The link is down. A value goes on ageing meanwhile. */
  pause(): void {
    this.#cancel();
    if (this.#old) this.#ageing?.expired();
  }

  /** The link is up. */
  resume(): void {
    if (!this.#age) this.#watchAge();
  }

  stop(): void {
    this.#cancel();
    clearTimeout(this.#age);
    this.#age = undefined;
  }

  #cancel(): void {
    Refresher.#starting.delete(this);
    clearTimeout(this.#retry);
    this.#reading?.abort('the value is no longer needed');
    this.#reading = undefined;
  }

  #watchAge(): void {
    if (!this.#ageing || this.#value.disposed) return;
    clearTimeout(this.#age);
    this.#age = setTimeout(() => {
      this.#old = true;
      this.#watchAge();
      if (!isUp(this.#value.conn)) this.pause();
      else if (!this.#reading) this.#read();
    }, this.#ageing.maxAge).unref();
  }

  #read(): void {
    this.#cancel();
    // A listener may dispose of the value at any time, and a timer must not throw for that.
    if (this.#value.disposed) return;
    const reading = (this.#reading = new AbortController());
    const over = (error?: KnxError): void => {
      if (this.#reading !== reading) return;
      this.#reading = undefined;
      // An answer that does not fit the type is reported elsewhere, and would be the same next time.
      if (error) this.#unanswered(error, error.details?.data === undefined);
    };
    this.#value.read({ background: true, signal: reading.signal }).then(() => over(), over);
  }

  #unanswered(error: KnxError, again: boolean): void {
    this.#turnAt = performance.now();
    if (this.#old) this.#ageing?.expired();
    const { conn, address } = this.#value;
    // It is read again when the link or the bus comes back.
    if (!again || !conn || !isUp(conn) || portOf(conn).busConnected === false) return;
    const pause = PAUSES[this.#misses++];
    if (pause !== undefined) {
      this.#retry = setTimeout(() => this.#read(), pause).unref();
    } else if (!this.#warned) {
      this.#warned = true;
      const hint = error.code === 'READ_TIMEOUT' ? 'is its read flag set in ETS?' : error.message;
      conn.log.warn(`${address} did not answer ${PAUSES.length + 1} reads: ${hint}`);
    }
  }
}
