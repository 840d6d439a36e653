// Takes a device that the bus has shown into a building file, in place of the doubtful ones that had its addresses.
import { optionsOf } from '../../devices/kinds';
import type { PlannedDevice } from '../plan';
import { add, jointPurpose, keyed, type Edit } from './edits';
import type { Data } from './splice';

const without = ({ ga: _command, status_ga: _status, ...rest }: Data): Data => rest;

/** The new addresses, with what a person has set beside the old ones, such as `invert` or a travel time. */
function withSettings({ kind, options }: PlannedDevice, old: Data): Data {
  const known = optionsOf(kind);
  const keys = known.flatMap(({ addresses }) => (addresses?.main ? addresses.keys : []));
  const merged = { ...options };
  for (const [name, value] of Object.entries(without(old))) {
    const option = known.find((each) => each.name === name);
    if (!option?.addresses) {
      if (option || keys.includes(name)) merged[name] = value;
      continue;
    }
    const settings = without(keyed(value));
    if (name in options && Object.keys(settings).length > 0)
      merged[name] = { ...keyed(options[name]), ...settings };
  }
  return merged;
}

/** The first of the `replaced` devices that is still there lends it its id, name, room and marks. */
export function adopt(device: PlannedDevice, replaced: readonly string[]): Edit {
  return (devices) => {
    const ids = replaced.filter((id) => devices.has(id));
    const [first] = ids;
    const { id, room, ...rest } = device;
    if (first === undefined)
      return add({ ...(!devices.has(id) && { id }), ...rest, ...(room !== null && { room }) })(devices);
    const { purpose: own, ...old } = devices.get(first)!;
    const { kind, sure, why } = device;
    const purposes = [own, ...ids.map((each) => devices.get(each)!.purpose), device.purpose];
    const purpose = jointPurpose(kind, purposes);
    for (const other of ids.slice(1)) devices.delete(other);
    const options = withSettings(device, old.options as Data);
    devices.set(first, { ...old, kind, ...(purpose !== undefined && { purpose }), sure, why, options });
  };
}

/** The places in a device's options that have no address yet, as `merge` takes them: `position.status_ga`. */
export function freePlacesOf({ kind, options }: PlannedDevice): string[] {
  return optionsOf(kind).flatMap(({ name, addresses }) => {
    if (!addresses) return [];
    const taken = addresses.main ? options : keyed(options[name]);
    // What only reports has one address, under either key.
    const keys = addresses.flow === 'both' ? ['ga', 'status_ga'] : taken.status_ga ? [] : ['ga'];
    return keys
      .filter((key) => addresses.keys.includes(key) && taken[key] === undefined)
      .map((key) => (addresses.main ? key : `${name}.${key}`));
  });
}
