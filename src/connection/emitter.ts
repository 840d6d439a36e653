import EventEmitter from 'eventemitter3';
import { KnxError } from '../common/errors';
import type { Logger } from '../common/log';
import { show } from '../common/text';
import { formatGroupAddress, parseGroupAddress } from '../frames/address';
import type { Listener, Subscription } from './events';
import { guarded } from './guard';

type AnyListener = (...args: unknown[]) => unknown;

const GROUP_EVENT = /^(event|telegram|GroupValue_[A-Za-z]+)_([\d/]+)$/;

/** `event_1/54` and `event_1/0/54` are one event. */
function canonical(name: string): string {
  const [, prefix, address] = GROUP_EVENT.exec(name) ?? [];
  return prefix ? `${prefix}_${formatGroupAddress(parseGroupAddress(address))}` : name;
}

/** Events as `knx` offers them. A listener that throws is logged, and the others still run. */
export class Emitter {
  readonly log: Logger;
  readonly #events = new EventEmitter();
  /** The wrapper of each listener, so that it can be found again for removal. */
  readonly #wrappers = new WeakMap<object, AnyListener>();

  /** @internal */
  constructor(log: Logger) {
    this.log = log;
  }

  /** Returns a handle to the subscription, not the connection. */
  on<Name extends string>(name: Name, listener: Listener<Name, this>): Subscription {
    this.#events.on(canonical(name), this.#wrap(name, listener));
    return { eventName: name, callback: listener, off: () => this.off(name, listener) };
  }

  once<Name extends string>(name: Name, listener: Listener<Name, this>): Subscription {
    this.#events.once(canonical(name), this.#wrap(name, listener));
    return { eventName: name, callback: listener, off: () => this.off(name, listener) };
  }

  /** Removes one listener, all of a name, or all. */
  off(name?: string, listener?: (...args: never[]) => unknown): void {
    if (name === undefined) return void this.#events.removeAllListeners();
    if (listener === undefined) return void this.#events.removeAllListeners(canonical(name));
    const wrapper = this.#wrappers.get(listener);
    if (wrapper) this.#events.off(canonical(name), wrapper);
  }

  /** `off` under the name that `events.once` and `events.on` of Node call. */
  removeListener(name: string, listener: (...args: never[]) => unknown): void {
    this.off(name, listener);
  }

  listenerCount(name: string): number {
    return this.#events.listenerCount(canonical(name));
  }

  emit(name: string, ...args: unknown[]): void {
    this.#events.emit('*', name, ...args);
    this.#events.emit(name, ...args);
  }

  /**
   * Whether emitting would reach anyone, for events whose arguments cost something to make.
   * @internal
   */
  isHeard(name: string): boolean {
    return this.#events.listenerCount(name) > 0 || this.#events.listenerCount('*') > 0;
  }

  #wrap(name: string, listener: unknown): AnyListener {
    if (typeof listener !== 'function') {
      throw new KnxError(
        'INVALID_ARGUMENT',
        `the listener of ${show(name)} must be a function, not ${show(listener)}`,
      );
    }
    let wrapper = this.#wrappers.get(listener);
    if (!wrapper) {
      wrapper = (...args) => guarded(this.log, 'a listener', () => listener.apply(this, args));
      this.#wrappers.set(listener, wrapper);
    }
    return wrapper;
  }
}
