import type { Listeners } from '../../common/emitter';
import type { KnxError } from '../../common/errors';
import { portOf, type Connection } from '../../connection';
import type { Member } from './members';

/** What a front end wants to hear. */
export interface Watcher {
  /** The device has new `values`. */
  change?(this: void, member: Member): unknown;
  /** A value was restored, or the bus has confirmed one that was. The device itself tells of neither. */
  restored?(this: void, member: Member): unknown;
  /** `type` is one of the member's `events`. With the type `value` comes the value, such as a scene's number. */
  event?(this: void, member: Member, type: string, value?: unknown): unknown;
  /** A telegram does not fit its type. While nobody watches for that, it is logged. */
  misfit?(this: void, member: Member, error: KnxError): unknown;
  /** The bus has come into reach, or gone out of it. */
  reachable?(this: void, reachable: boolean): unknown;
}

interface Watched {
  readonly connection: Connection;
  readonly members: readonly Member[];
  readonly reachable: boolean;
  readonly marks: Listeners<[Member]>;
}

/** Returns how to stop. */
export function watchMembers(
  watched: Watched,
  { change, restored, event, misfit, reachable }: Watcher,
): () => void {
  const stops: (() => unknown)[] = [];
  for (const member of watched.members) {
    const { device, description, events } = member;
    const listen = (name: string, listener: (first: unknown) => unknown): void => {
      device.on(name, listener);
      stops.push(() => device.off(name, listener));
    };
    if (change) listen('change', () => change(member));
    if (misfit) listen('error', (error) => misfit(member, error as KnxError));
    for (const name of event ? description.events : [])
      listen(name, (value: unknown) =>
        name === 'value'
          ? event!(member, name, value)
          : event!(member, name === 'trigger' ? events[value ? 0 : 1]! : name),
      );
  }
  if (restored) stops.push(watched.marks.add(restored));
  let last = watched.reachable;
  const tell = (): unknown => last !== watched.reachable && reachable!((last = !last));
  if (reachable) stops.push(portOf(watched.connection).watch(tell));
  return () => stops.forEach((stop) => stop());
}
