import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import type { Logger } from './log';
import { editDistance } from './near';
import { show } from './text';

/** Hears what a user's function threw or rejected with. It must not throw itself. */
export type Report = (error: unknown) => void;

/** A report that logs the stack as an error: "a listener threw: …". */
export function logThrown(log: Pick<Logger, 'error'>, what: string): Report {
  return (error) =>
    log.error(`${what} threw: ${error instanceof Error ? (error.stack ?? error.message) : show(error)}`);
}

/** Runs a user's function so that what it throws, or rejects with, is reported and harms nothing else. */
export function guarded(report: Report, call: () => unknown): void {
  try {
    const result = call();
    // Not `instanceof`: a function from another context, as in Node-RED, has its own Promise class.
    if (typeof result === 'object' && types.isPromise(result)) result.catch(report);
  } catch (error) {
    report(error);
  }
}

/** Guarded callbacks for one event that needs no name. Removing one of thousands costs no more than one of two. */
export class Listeners<Args extends unknown[]> {
  readonly #entries = new Set<{ readonly listener: (...args: Args) => unknown }>();
  readonly #report: Report;
  /** The entries as a list, kept until they change. */
  #list: { readonly listener: (...args: Args) => unknown }[] | undefined;

  constructor(report: Report) {
    this.#report = report;
  }

  get size(): number {
    return this.#entries.size;
  }

  /** Returns how to remove it again. Removing twice is harmless. */
  add(listener: (...args: Args) => unknown): () => void {
    const entry = { listener };
    this.#entries.add(entry);
    this.#list = undefined;
    return () => {
      this.#entries.delete(entry);
      this.#list = undefined;
    };
  }

  /** A listener that is added meanwhile waits for the next call. One that is removed meanwhile is skipped. */
  call(...args: Args): void {
    const list = (this.#list ??= [...this.#entries]);
    for (const entry of list) {
      if (list === this.#list || this.#entries.has(entry))
        guarded(this.#report, () => entry.listener(...args));
    }
  }

  clear(): void {
    this.#entries.clear();
    this.#list = undefined;
  }
}

type Name = string | symbol;
type AnyListener = Parameters<EventEmitter['addListener']>[1];

/**
 * Warns of a listener for a near miss of a known name. Any other name passes, since programs emit their own events.
 * `address` is the end of the name that is not compared, as `_1/2/3`.
 */
export function checkEventName(
  name: unknown,
  known: readonly string[],
  log: Pick<Logger, 'warn'>,
  address = '',
): void {
  if (typeof name !== 'string' || known.includes(name)) return;
  const edits = known.map((each) =>
    editDistance(name.toLowerCase(), each.toLowerCase(), each.length > 6 ? 2 : 1),
  );
  const least = Math.min(...edits);
  if (least === Infinity) return;
  log.warn(
    `there is no event ${show(name + address)}; did you mean ${show(known[edits.indexOf(least)] + address)}?`,
  );
}

/** `checkEventName` for one emitter. With `Events`, the compiler sees that no name is missing. */
export function nameCheck<Events>(
  known: Record<keyof Events, true>,
  log: Pick<Logger, 'warn'>,
): (name: unknown) => void {
  return (name) => checkEventName(name, Object.keys(known), log);
}

/** Typed for the known events. The last form is Node's, which programs in plain JavaScript rely on. */
export interface Subscribe<Events, This> {
  <Event extends keyof Events>(
    name: Event,
    listener: (...args: Extract<Events[Event], unknown[]>) => unknown,
  ): This;
  (name: Name, listener: AnyListener): This;
}

/** Node's EventEmitter, except that a listener that throws or rejects is reported, and `error` needs no listener. */
export class GuardedEmitter<Events> extends EventEmitter {
  declare on: Subscribe<Events, this>;
  declare once: Subscribe<Events, this>;
  readonly #report: Report;
  readonly #checkName: (name: Name) => void;

  // Node's `once` and `prependOnceListener` go through these.
  static {
    for (const method of ['on', 'addListener', 'prependListener'] as const) {
      function value(this: GuardedEmitter<unknown>, name: Name, listener: AnyListener): unknown {
        if (#checkName in this) this.#checkName(name);
        return EventEmitter.prototype[method].call(this, name, listener);
      }
      Object.defineProperty(this.prototype, method, { value, writable: true, configurable: true });
    }
  }

  /** @internal */
  constructor(report: Report, checkName: (name: Name) => void) {
    super();
    this.#report = report;
    this.#checkName = checkName;
  }

  override emit(name: Name, ...args: unknown[]): boolean {
    const listeners = this.rawListeners(name);
    for (const listener of listeners) guarded(this.#report, () => listener.apply(this, args));
    return listeners.length > 0;
  }
}

/**
 * For the classes that were released on eventemitter3, whose `emit` cannot be guarded from outside. It gives each
 * listener a guarded stand-in, and the same one every time, so that the listener can be removed again.
 */
export function listenerGuard(report: Report): (listener: (...args: never[]) => unknown) => AnyListener {
  const standIns = new WeakMap<object, AnyListener>();
  return (listener) => {
    let standIn = standIns.get(listener);
    if (!standIn) {
      standIn = function (this: unknown, ...args: unknown[]): void {
        guarded(report, () => Reflect.apply(listener, this, args));
      };
      standIns.set(listener, standIn);
    }
    return standIn;
  };
}
