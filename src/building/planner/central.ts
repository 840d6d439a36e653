import { addTo } from '../../common/lists';
import type { ListeningAddress } from '../../ets';
import { isDevice } from './doubts';
import { type Draft, type Drafts, hasStatus } from './drafts';
import { type Point, saysStatus } from './points';
import { isStatus, type Role, roleOf, typeIn } from './roles';
import { groupBy } from './text';

/** The further addresses that the object of each address obeys, as an ESF file lists them. */
export class Listeners {
  readonly #obeyed = new Map<Point, Point[]>();

  constructor(listening: readonly ListeningAddress[], points: ReadonlyMap<string, Point>) {
    for (const { address, listensTo } of listening) {
      const point = points.get(address);
      if (point)
        this.#obeyed.set(
          point,
          listensTo.flatMap((other) => points.get(other) ?? []),
        );
    }
  }

  /** An address that is only listened to has no name, and is no device's own. */
  markCentral(drafts: Drafts): void {
    for (const point of [...this.#obeyed.values()].flat()) if (point.name === '') drafts.central.add(point);
  }

  /** Gives each draft the central addresses of its commands. */
  listen(drafts: Drafts): void {
    const links: { draft: Draft; role: Role; point: Point }[] = [];
    for (const draft of drafts.all) {
      for (const [slot, own] of isDevice(draft) ? draft.parts : []) {
        const role = roleOf(slot);
        // The object of a push button listens to the status, which is no command.
        for (const point of isStatus(slot) ? [] : (this.#obeyed.get(own) ?? []))
          if (!saysStatus(point) && typeIn(role, point) === typeIn(role, own))
            links.push({ draft, role, point });
      }
    }
    for (const [point, listeners] of groupBy(links, (link) => link.point)) {
      const owner = drafts.ownerOf(point);
      if (owner && isDevice(owner)) {
        if (listeners.length < 2) continue;
        if (hasStatus(owner)) {
          owner.doubts.add(`${point.entry.address} also moves other devices`);
          continue;
        }
        drafts.drop(owner);
      }
      for (const { draft, role } of listeners) addTo(draft.central, role, point);
    }
  }
}
