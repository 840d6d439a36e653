import { EventEmitter } from 'node:events';
import { Log, type Logger } from '../common/log';
import type { Connection } from '../connection';
import { guarded } from '../connection/guard';

type Name = string | symbol;
type AnyListener = Parameters<EventEmitter['addListener']>[1];

/** Typed for the known events. The last form is Node's, which programs written for `knx` compile against. */
export interface Subscribe<Events, This> {
  <Event extends keyof Events>(
    name: Event,
    listener: (...args: Extract<Events[Event], unknown[]>) => unknown,
  ): This;
  (name: Name, listener: AnyListener): This;
}

export const loggerOf = ({ conn }: { conn: Connection | undefined }): Logger => conn?.log ?? Log.get();

/** Programs for `knx` keep their own things on its objects. An assignment hides our getter, and does not throw. */
export function allowAssignment(prototype: object, name: string): void {
  const holder: object = Object.hasOwn(prototype, name) ? prototype : Object.getPrototypeOf(prototype);
  Object.defineProperty(prototype, name, {
    ...Object.getOwnPropertyDescriptor(holder, name),
    set(this: object, value: unknown) {
      Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
    },
  });
}

/** Node's EventEmitter, except that a listener that throws is logged, and `error` needs no listener. */
export class GuardedEmitter<Events> extends EventEmitter {
  declare on: Subscribe<Events, this>;
  declare once: Subscribe<Events, this>;
  /** The connection, once bound. */
  conn: Connection | undefined;

  override emit(name: Name, ...args: unknown[]): boolean {
    const listeners = this.rawListeners(name);
    for (const listener of listeners) guarded(loggerOf(this), 'a listener', () => listener.apply(this, args));
    return listeners.length > 0;
  }
}
