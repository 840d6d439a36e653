import EventEmitter from 'eventemitter3';
import { checkEventName, listenerGuard, logThrown } from '../common/emitter';
import type { Logger } from '../common/log';
import { check, FUNCTION } from '../common/options';
import { show } from '../common/text';
import { formatGroupAddress, parseGroupAddress } from '../frames/address';
import type { AddressDirectory } from '../frames/directory';
import { EVENT_NAMES, type EventName, type Listener, type Subscription } from './events';

const GROUP_EVENT = /^(event|telegram|GroupValue_(?:Read|Response|Write))_(.+)$/s;
const GROUP_ADDRESS = /^[\d/]+$/;
const INDIVIDUAL_ADDRESS = /^\d+\.\d+\.\d+$/;
const LINK_EVENTS = new Set(['connected', 'disconnected', 'error', 'busConnected']);

/** Events as `knx` offers them. A listener that throws is logged, and the others still run. */
export class Emitter {
  readonly log: Logger;
  readonly #addressBook: AddressDirectory | undefined;
  readonly #events = new EventEmitter();
  readonly #guard: ReturnType<typeof listenerGuard>;
  #heardByAddress = false;
  #framesHeard = false;

  /** @internal */
  constructor(log: Logger, addressBook: AddressDirectory | undefined) {
    this.log = log;
    this.#addressBook = addressBook;
    this.#guard = listenerGuard(logThrown(log, 'a listener'));
  }

  /**
   * Whether anyone has ever listened to an event with an address in its name, or to `*`. Until then a telegram
   * need not make those names.
   * @internal
   */
  get heardByAddress(): boolean {
    return this.#heardByAddress;
  }

  /**
   * False as long as nobody has listened to more than the state of the link. A frame then needs no events.
   * @internal
   */
  get framesHeard(): boolean {
    return this.#framesHeard;
  }

  /** Listens to an event, such as `connected` or `event_1/2/3`. Returns a handle with `off()`, not the connection. */
  on<Name extends EventName>(name: Name, listener: Listener<Name, this>): Subscription {
    return this.#add('on', name, listener);
  }

  /** Like `on`, for the next event only. */
  once<Name extends EventName>(name: Name, listener: Listener<Name, this>): Subscription {
    return this.#add('once', name, listener);
  }

  /** Removes one listener, all of a name, or all. */
  off(name?: EventName, listener?: (...args: never[]) => unknown): void {
    if (name === undefined) this.#events.removeAllListeners();
    else if (listener === undefined) this.#events.removeAllListeners(this.#canonical(name));
    else if (typeof listener === 'function') this.#events.off(this.#canonical(name), this.#guard(listener));
  }

  /** `off` under the name that `events.once` and `events.on` of Node call. */
  removeListener(name: EventName, listener: (...args: never[]) => unknown): void {
    this.off(name, listener);
  }

  /** How many listeners an event has. */
  listenerCount(name: EventName): number {
    return this.#events.listenerCount(this.#canonical(name));
  }

  /** Calls the listeners of `*`, and then those of the event. */
  emit(name: string, ...args: unknown[]): void {
    this.fire(name, ...args);
  }

  /**
   * `emit` for the connection's own events.
   * @internal
   */
  fire(name: string, ...args: unknown[]): void {
    if (this.#heardByAddress) this.#events.emit('*', name, ...args);
    this.#events.emit(name, ...args);
  }

  /**
   * `emit` without the listeners of `*`.
   * @internal
   */
  emitByName(name: string, ...args: unknown[]): void {
    this.#events.emit(name, ...args);
  }

  /**
   * Whether emitting would reach anyone, for events whose arguments cost something to make.
   * @internal
   */
  isHeard(name: string): boolean {
    return (
      this.#events.listenerCount(name) > 0 || (this.#heardByAddress && this.#events.listenerCount('*') > 0)
    );
  }

  #add(how: 'on' | 'once', name: string, given: unknown): Subscription {
    const listener = check.argument(`the listener of ${show(name)}`, given, FUNCTION);
    const event = this.#canonical(name);
    const target = GROUP_EVENT.exec(String(event))?.[2];
    if (target && !GROUP_ADDRESS.test(target) && !INDIVIDUAL_ADDRESS.test(target))
      this.log.warn(`no telegram will fire ${show(name)}: a name needs the option addressBook`);
    const [, stem, address] = /^(.*?)(_\d[\d/.]*)?$/s.exec(String(event))!;
    if (!target) checkEventName(stem, EVENT_NAMES, this.log, address);
    if (target || event === '*' || /_\d/.test(String(event))) this.#heardByAddress = true;
    if (!LINK_EVENTS.has(event)) this.#framesHeard = true;
    this.#events[how](event, this.#guard(listener), this);
    return { eventName: name, callback: listener, off: () => this.off(name, listener) };
  }

  /** `event_1/54`, `event_1/0/54` and `event_Kitchen light` are one event. */
  #canonical(name: string): string {
    if (typeof name !== 'string' || !name.includes('_')) return name;
    const [, prefix, target = ''] = GROUP_EVENT.exec(name) ?? [];
    if (!prefix || INDIVIDUAL_ADDRESS.test(target)) return name;
    if (this.#addressBook) return `${prefix}_${formatGroupAddress(this.#addressBook.resolve(target))}`;
    return GROUP_ADDRESS.test(target) ? `${prefix}_${formatGroupAddress(parseGroupAddress(target))}` : name;
  }
}
