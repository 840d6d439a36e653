import { isDeepStrictEqual } from 'node:util';
import { KnxError } from '../common/errors';
import { milliseconds, SIGNAL } from '../common/options';
import { show } from '../common/text';
import { wait, type Settle } from '../common/wait';
import { formatGroupAddress } from '../frames/address';
import type { Bus } from './bus';
import { check } from './check';
import type { Directory } from './directory';
import { knownType } from '../dpt/traits';
import { telegramOf } from './telegram';
import type { Values } from './values';

export interface WaitForOptions {
  /** In milliseconds. Default 5,000. */
  timeout?: number;
  signal?: AbortSignal;
}

const RULES = { timeout: milliseconds(), signal: SIGNAL };
const TIMEOUT = 5000;

interface Waiter extends Settle<{ value: unknown }> {
  readonly destination: number;
  see(value: unknown): void;
}

/** The tests that wait for a value on the bus. */
export class Waiters {
  readonly #values: Values;
  readonly #directory: Directory;
  readonly #waiting = new Set<Waiter>();
  #closed = false;

  constructor(bus: Bus, values: Values, directory: Directory) {
    this.#values = values;
    this.#directory = directory;
    bus.listen((transmission) => {
      if (this.#waiting.size === 0 || !transmission.frame.group || transmission.decrypted === null) return;
      const { service, dpt, value, data } = telegramOf(transmission, directory);
      if (service !== 'GroupValue_Write' && service !== 'GroupValue_Response') return;
      if (dpt !== undefined && value === undefined) return;
      for (const waiter of this.#waiting)
        if (waiter.destination === transmission.frame.destination)
          waiter.see(dpt === undefined ? data : value);
    });
  }

  async waitFor(address: string, wanted: unknown, options: WaitForOptions): Promise<unknown> {
    const { timeout = TIMEOUT, signal } = check.options(options, RULES);
    const destination = this.#directory.resolve(address);
    const matches = this.#matcher(destination, wanted);
    const found = await wait<{ value: unknown }>({ timeout, signal }, (settle) => {
      if (this.#closed) throw new KnxError('CLOSED', 'the simulator is closed');
      const see = (value: unknown): void => {
        try {
          if (matches(value)) settle.resolve({ value });
        } catch (error) {
          settle.reject(error);
        }
      };
      const held = wanted === undefined ? undefined : this.#values.valueOf(destination);
      if (held !== undefined) see(held);
      const waiter = { ...settle, destination, see };
      this.#waiting.add(waiter);
      return () => void this.#waiting.delete(waiter);
    });
    if (found) return found.value;
    const what =
      wanted === undefined
        ? 'no value'
        : typeof wanted === 'function'
          ? 'no value that passes the test'
          : `no ${show(wanted)}`;
    const where = formatGroupAddress(destination, this.#directory.style);
    throw new KnxError(
      'READ_TIMEOUT',
      `${what} came to ${where} within ${timeout} ms; it holds ${show(this.#values.valueOf(destination))}`,
    );
  }

  close(): void {
    this.#closed = true;
    for (const { reject } of this.#waiting) reject(new KnxError('CLOSED', 'the simulator is closed'));
  }

  #matcher(destination: number, wanted: unknown): (value: unknown) => unknown {
    if (wanted === undefined) return () => true;
    if (typeof wanted === 'function') return wanted as (value: unknown) => unknown;
    const type = knownType(this.#directory.get(destination)?.dpt);
    if (!type && !(wanted instanceof Uint8Array))
      throw new KnxError(
        'DPT_REQUIRED',
        'the simulator knows no type for that address: wait for a Buffer, or pass a test',
      );
    // As the bus would carry it: 42.5 arrives as 42.48 in DPT 9.
    const carried = type ? type.decode(type.encode(wanted)) : Buffer.from(wanted as Uint8Array);
    return (value) => isDeepStrictEqual(value, carried);
  }
}
