import type { KnxError } from '../../common/errors';
import { wait } from '../../common/wait';
import type { LData } from '../../frames/cemi';
import type { LinkListener, Outcome } from '../contracts';
import type { Noise, ReadItem } from './splitter';
import { SERIAL_TIMING } from './timing';

/** What a driver may ask of its link. */
export interface DriverHost {
  readonly listener: LinkListener;
  write(bytes: Buffer): void;
  /** The module has the frame in flight, so sending it again might double it. */
  taken(): void;
  /** The module has said what became of the frame in flight. */
  settle(outcome: Outcome): void;
  /** The module was reset or does not answer, and must be set up again. */
  restart(): void;
}

/**
 * One protocol. The link runs one of `start`, `probe` and `send` at a time, and aborts the signal of each before
 * the next begins.
 */
export interface Driver<Item> {
  /** Known after `start`, if the module tells. */
  readonly address: number | undefined;
  readonly maxApduLength: number | undefined;
  /** Whether `probe` may be used. If not, nobody knows the state of the bus. */
  readonly canProbe: boolean;
  readonly read: ReadItem<Item>;
  hear(item: Item | Noise): void;
  /** One try to reset the module and set it up. Gives `false` if it is silent, and rejects if it is of no use. */
  start(signal: AbortSignal): Promise<boolean>;
  /** Whether the module still answers, and is still set up. */
  probe(signal: AbortSignal): Promise<boolean>;
  /** Hands a frame to the module, or says why that cannot be done. */
  send(frame: LData, signal: AbortSignal): KnxError | undefined;
  /** The link has given up the frame in flight. */
  abandon(): void;
  /** The line is about to close. */
  stop?(): void;
}

/** Lets a driver wait for the module's answer, to one question at a time. */
export class Answers<Item> {
  #offer: ((item: Item) => void) | undefined;

  /** Runs `ask`, and gives the first thing that `pick` makes of an item, or `undefined` if none comes in time. */
  to<T>(
    ask: () => void,
    pick: (item: Item) => T | undefined,
    signal: AbortSignal,
    timeout: number = SERIAL_TIMING.answer,
  ): Promise<T | undefined> {
    return wait<T>({ timeout, signal }, ({ resolve }) => {
      this.#offer = (item) => {
        const answer = pick(item);
        if (answer !== undefined) resolve(answer);
      };
      ask();
      return () => (this.#offer = undefined);
    });
  }

  offer(item: Item): void {
    this.#offer?.(item);
  }
}
