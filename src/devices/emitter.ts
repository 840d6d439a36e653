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

/** Node's EventEmitter, except that a listener that throws is logged, and `error` needs no listener. */
export class GuardedEmitter<Events> extends EventEmitter {
  declare on: Subscribe<Events, this>;
  declare once: Subscribe<Events, this>;
  /** The connection, once bound. */
  conn: Connection | undefined;

  override emit(name: Name, ...args: unknown[]): boolean {
    return this.emitAs(this, name, args);
  }

  /** @internal */
  protected get logger(): Logger {
    return this.conn?.log ?? Log.get();
  }

  /** @internal */
  protected emitAs(self: object, name: Name, args: unknown[]): boolean {
    const listeners = this.rawListeners(name);
    for (const listener of listeners) guarded(this.logger, 'a listener', () => listener.apply(self, args));
    return listeners.length > 0;
  }
}
