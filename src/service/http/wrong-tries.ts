import type { IncomingMessage } from 'node:http';
import { isLoopback } from '../../common/loopback';
import { inUrl } from './hosts';
import { HttpError } from './messages';
import { hashOf } from './secrets';

export const MOST_WRONG_TRIES = 10;
/** Milliseconds for which wrong tries are counted, from the first. */
const PERIOD = 60_000;
/** Further addresses share one count. */
const MOST_ADDRESSES = 256;

/** A proxy on this machine speaks for the address that it names last. */
function addressOf({ socket, headers }: IncomingMessage): string {
  const peer = inUrl(socket.remoteAddress ?? '');
  const forwarded = String(headers['x-forwarded-for'] ?? '').split(',');
  return ((isLoopback(peer) || peer === '[::1]') && forwarded.at(-1)!.trim().slice(0, 64)) || peer;
}

/** Limits the guesses at a token or a pairing code. The same wrong one, as a forgotten tab sends it, counts once. */
export class WrongTries {
  readonly #counts = new Map<string, { readonly since: number; readonly guesses: Set<string> }>();

  /** Gives what `judge` gives, which is nothing for a wrong guess. Throws without asking it after too many. */
  attempt<Right>(request: IncomingMessage, guess: string, judge: () => Right | undefined): Right | undefined {
    const now = performance.now();
    for (const [address, { since }] of this.#counts) if (now - since >= PERIOD) this.#counts.delete(address);
    let address = addressOf(request);
    if (!this.#counts.has(address) && this.#counts.size >= MOST_ADDRESSES) address = '';
    const count = this.#counts.get(address) ?? { since: now, guesses: new Set() };
    if (count.guesses.size >= MOST_WRONG_TRIES)
      throw new HttpError(429, 'TOO_MANY_TRIES', 'too many wrong tries; wait for a minute');
    const right = judge();
    if (right !== undefined) return right;
    count.guesses.add(hashOf(guess));
    this.#counts.set(address, count);
    return undefined;
  }
}
