import { messageOf } from '../common/errors';
import { printable } from '../common/text';
import { HexabusError } from './errors';

/** Ends a handler's calls. Cancelling twice is harmless. */
export interface Subscription {
  cancel(): void;
}

/** The last resort for a failure that nobody handles. */
export function warn(error: HexabusError): void {
  process.emitWarning(printable(error.message), 'HexabusWarning');
}

/** Callbacks that cannot harm their caller: what they throw or reject with goes to `onFailure`. */
export class Handlers<Args extends unknown[]> {
  readonly #entries = new Set<{ handler: (...args: Args) => unknown }>();
  readonly #onFailure: (cause: unknown) => void;

  constructor(onFailure: (error: HexabusError) => void) {
    this.#onFailure = (cause) =>
      onFailure(new HexabusError('HANDLER_FAILED', `a handler failed: ${messageOf(cause)}`, { cause }));
  }

  get size(): number {
    return this.#entries.size;
  }

  add(handler: (...args: Args) => unknown): Subscription {
    const entry = { handler };
    this.#entries.add(entry);
    return { cancel: () => void this.#entries.delete(entry) };
  }

  /** A handler added meanwhile waits for the next call; one cancelled meanwhile is skipped. */
  call(...args: Args): void {
    for (const entry of Array.from(this.#entries)) {
      if (!this.#entries.has(entry)) continue;
      try {
        const result = entry.handler(...args);
        if (result instanceof Promise) result.catch(this.#onFailure);
      } catch (error) {
        this.#onFailure(error);
      }
    }
  }

  clear(): void {
    this.#entries.clear();
  }
}
