import { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import type { EventArguments, Listener } from '../connection/events';
import { guarded } from '../connection/guard';

type Subscriber = (...args: unknown[]) => void;

interface Group {
  readonly subscribers: Set<Subscriber>;
  readonly listener: Subscriber;
}

const groupsOf = new WeakMap<Connection, Map<string, Group>>();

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

/**
 * Listens to an event of a connection, and returns how to stop. All who listen to one event share one
 * listener, since the connection takes linear time to remove one of many.
 */
export function subscribe<Name extends string>(
  conn: Connection,
  name: Name,
  call: (...args: EventArguments<Name>) => void,
): () => void {
  const groups = groupsOf.get(conn) ?? new Map<string, Group>();
  groupsOf.set(conn, groups);
  let group = groups.get(name);
  // The program may have removed the shared listener with `off`. That ends its group, and must not deafen us.
  if (!group || !remove(conn, name, group)) groups.set(name, (group = newGroup(conn)));
  conn.on(name, group.listener as Listener<Name, Connection>);

  const own = group;
  const subscriber = call as Subscriber;
  own.subscribers.add(subscriber);
  return () => {
    if (!own.subscribers.delete(subscriber) || own.subscribers.size > 0) return;
    conn.off(name, own.listener);
    if (groups.get(name) === own) groups.delete(name);
  };
}

function remove(conn: Connection, name: string, { listener }: Group): boolean {
  const before = conn.listenerCount(name);
  conn.off(name, listener);
  return conn.listenerCount(name) < before;
}

function newGroup(conn: Connection): Group {
  const subscribers = new Set<Subscriber>();
  const listener: Subscriber = (...args) => {
    // A copy: whoever subscribes during an event does not get that event.
    for (const subscriber of Array.from(subscribers)) {
      if (subscribers.has(subscriber)) guarded(conn.log, 'a datapoint', () => subscriber(...args));
    }
  };
  return { subscribers, listener };
}
