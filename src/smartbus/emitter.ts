import { EventEmitter } from 'node:events';

type Listen<Events, Self> = <Name extends keyof Events>(
  event: Name,
  listener: (...args: Extract<Events[Name], unknown[]>) => void,
) => Self;

/** Node's emitter takes numbers as event names, but its types lose track of which one was named. */
export interface NumberedEvents<Events> {
  on: Listen<Events, this>;
  once: Listen<Events, this>;
  off: Listen<Events, this>;
  addListener: Listen<Events, this>;
  removeListener: Listen<Events, this>;
  prependListener: Listen<Events, this>;
  prependOnceListener: Listen<Events, this>;
  emit<Name extends keyof Events>(event: Name, ...args: Extract<Events[Name], unknown[]>): boolean;
  listenerCount(event: keyof Events): number;
  removeAllListeners(event?: keyof Events): this;
}

/** Node's `EventEmitter` itself, with types for events that are opcodes. */
export const Emitter = EventEmitter as unknown as new <Events>() => NumberedEvents<Events> & EventEmitter;
