import type { RoomsUpdate, SweepProgress } from '../../protocol.js';
import { get, isRefusal, post } from '../client.js';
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
  for (const device of devices) {
    const path = device.info.room ?? '';
    (byPath.get(path) ?? byPath.set(path, []).get(path)!).push(device);
  }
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
  #cursor = '';
  /** Why the server last refused to read the statuses. Without the telegrams, only this tells of the link. */
  #refusal: unknown;

  get readOnly(): boolean {
    return store.streaming ? (store.server?.readOnly ?? true) : isRefusal(this.#refusal, 'READ_ONLY');
  }

  get gatewayAway(): boolean {
    return store.streaming ? !store.latest?.link.up : isRefusal(this.#refusal, 'GATEWAY_AWAY');
  }

  /** Whether the values may be old. */
  get stale(): boolean {
    return !!store.lost || this.gatewayAway || (store.streaming && store.latest?.link.busConnected === false);
  }

  /** Asks for news. It is called only while the rooms are shown. */
  async refresh(): Promise<void> {
    const { cursor, devices, states, unread, sweep } = await get<RoomsUpdate>('rooms', {
      cursor: this.#cursor,
    });
    if (devices || !unread) this.#refusal = undefined;
    if (devices) {
      this.devices = new Map(devices.map((info) => [info.id, new Device(info)]));
      this.rooms = roomsOf([...this.devices.values()]);
    }
    this.#cursor = cursor;
    this.sweep = sweep;
    for (const [id, state] of states) this.devices.get(id)?.update(state);
    // If this fails, the next update says again that nothing was read.
    if (unread && !this.readOnly && !(store.streaming && this.stale) && !document.hidden)
      this.#refusal = await post('rooms/read', {}).then(
        () => undefined,
        (error: unknown) => error,
      );
    this.loaded = true;
  }
}

export const house = new House();
