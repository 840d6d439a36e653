import { addTo } from '../../../../common/lists.js';
import type { RoomActions, RoomsUpdate, SweepProgress } from '../../protocol.js';
import { get, post, setServerTime } from '../client.js';
import { store } from '../store.js';
import { say } from '../words.js';
import { Device } from './device.js';
import { rankOf } from './kinds.js';

export interface Room {
  /** Empty for the devices that have no room. */
  readonly path: string;
  readonly name: string;
  /** The levels above it, without those that all rooms share. */
  readonly floor: string;
  readonly devices: readonly Device[];
}

/** How many levels all rooms begin with, such as the name of the building. */
function sharedLevels(paths: readonly string[]): number {
  const [first = [], ...others] = paths.map((path) => path.split('/'));
  const differing = first.findIndex((level, at) => others.some((levels) => levels[at] !== level));
  return differing < 0 ? first.length : differing;
}

/** The rooms keep the order of the file, save that those of a floor stand together. */
function roomsOf(devices: readonly Device[]): Room[] {
  const byPath = new Map<string, Device[]>();
  for (const device of devices) addTo(byPath, device.info.room ?? '', device);
  const paths = [...byPath.keys()].filter(Boolean);
  const shared = sharedLevels(paths);
  const rooms = [...byPath].map(([path, members]) => ({
    path,
    name: path.split('/').at(-1) || say(paths.length > 0 ? 'No room' : 'Devices'),
    floor: path.split('/').slice(shared, -1).join(' › '),
    devices: members.sort((a, b) => rankOf(a.info) - rankOf(b.info)),
  }));
  const floors = [...new Set(rooms.map(({ floor }) => floor))];
  const placeOf = ({ path, floor }: Room): number => (path ? floors.indexOf(floor) : floors.length);
  return rooms.sort((a, b) => placeOf(a) - placeOf(b));
}

/** The page's copy of the building. */
class House {
  devices = new Map<string, Device>();
  rooms: readonly Room[] = [];
  sweep: SweepProgress | undefined;
  loaded = false;
  readOnly = false;
  /** By the path of a room. */
  actions = new Map<string, RoomActions>();
  #cursor = '';

  /** Whether the values may be old. */
  get stale(): boolean {
    const link = store.health?.link;
    return !!store.lost || !link?.up || link.busConnected === false;
  }

  /** Asks for news. It is called only while the rooms are shown. */
  async refresh(): Promise<void> {
    const update = await get<RoomsUpdate>('rooms', { cursor: this.#cursor });
    const { devices, link, failing } = update;
    setServerTime(update.now);
    store.health = { link, failing };
    if (devices) {
      // A device outlasts a building that is loaded again, so that a command under way still tells its outcome.
      this.devices = new Map(
        devices.map((info) => [
          info.id,
          Object.assign(this.devices.get(info.id) ?? new Device(info), { info }),
        ]),
      );
      this.rooms = roomsOf([...this.devices.values()]);
      this.actions = new Map(update.actions);
    }
    this.#cursor = update.cursor;
    this.sweep = update.sweep;
    this.readOnly = update.readOnly;
    for (const [id, state] of update.states) this.devices.get(id)?.update(state);
    this.loaded = true;
    // If this fails, the next update says again that nothing was read.
    if (update.unread && !this.readOnly && !this.stale && !document.hidden)
      await post('rooms/read', {}).catch(() => {});
  }
}

export const house = new House();
