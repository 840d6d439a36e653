import { checkEventName, GuardedEmitter, logThrown } from '../common/emitter';
import { KnxError } from '../common/errors';
import { Log, type Logger } from '../common/log';
import { portOf, type Connection } from '../connection';

export function checkConnection(conn: Connection | undefined): asserts conn is Connection {
  if (typeof conn?.lookUp !== 'function')
    throw new KnxError('INVALID_ARGUMENT', 'expected a Connection to bind to');
}

/** The connection of a datapoint or device that can be used. Throws `DISPOSED` or `NOT_BOUND`. */
export function usable(conn: Connection | undefined, disposed: boolean, what: string): Connection {
  if (disposed) throw new KnxError('DISPOSED', `the ${what} was disposed`);
  if (!conn) throw new KnxError('NOT_BOUND', `the ${what} has no connection; pass one, or call bind`);
  return conn;
}

export const loggerOf = ({ conn }: { conn: Connection | undefined }): Logger => conn?.log ?? Log.get();

export const isUp = (conn: Connection | undefined): boolean => !!conn && portOf(conn).linkState === 'up';

/** The link or the bus has come or gone. `busBack` comes only after the bus was known to be down. */
export type LinkChange = 'linkUp' | 'linkDown' | 'busDown' | 'busBack' | 'closed';

/** Returns how to stop watching. */
export function watchLink(conn: Connection, tell: (change: LinkChange) => void): () => void {
  const unlisten = conn.playedConnects.add(() => tell('linkUp'));
  const unwatch = portOf(conn).watchState((notice) => {
    if (notice.kind === 'up' && !notice.closing) tell('linkUp');
    else if (notice.kind === 'down' && notice.wasUp) tell('linkDown');
    else if (notice.kind === 'closed') tell('closed');
    else if (notice.kind === 'bus' && notice.returned) tell('busBack');
    else if (notice.kind === 'bus' && notice.connected === false) tell('busDown');
  });
  return () => {
    unlisten();
    unwatch();
  };
}

/** Those of datapoints, and of all kinds of device. */
const EVENTS = ['change', 'error', 'event', 'trigger', 'activate', 'learn', 'value'];

/** An emitter that logs the faults of its listeners on its connection. */
export class BoundEmitter<Events> extends GuardedEmitter<Events> {
  /** The connection, once bound. */
  conn: Connection | undefined;

  /** @internal */
  constructor() {
    super(
      (error) => logThrown(loggerOf(this), 'a listener')(error),
      (name) => checkEventName(name, EVENTS, loggerOf(this)),
    );
  }
}

/** Programs for `knx` keep their own things on its objects. An assignment hides our getter, and does not throw. */
export function allowAssignment(prototype: object, name: string): void {
  let holder = prototype;
  while (!Object.hasOwn(holder, name)) holder = Object.getPrototypeOf(holder) as object;
  Object.defineProperty(prototype, name, {
    ...Object.getOwnPropertyDescriptor(holder, name),
    set(this: object, value: unknown) {
      Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
    },
  });
}
