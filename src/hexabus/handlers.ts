/** Ends a handler's calls. Cancelling twice is harmless. */
export interface Subscription {
  cancel(): void;
}

/** Callbacks that cannot harm their caller: what they throw or reject with goes to `onFailure`. */
export class Handlers<Args extends unknown[]> {
  readonly #entries = new Set<{ handler: (...args: Args) => unknown }>();
  readonly #onFailure: (error: unknown) => void;

  constructor(onFailure: (error: unknown) => void) {
    this.#onFailure = onFailure;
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
