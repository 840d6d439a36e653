import { isDeepStrictEqual } from 'node:util';
import { KnxError, orRefusal } from '../../common/errors';
import { check, isObject, OBJECT, oneOf, rule, TEXT } from '../../common/options';
import { show } from '../../common/text';
import type { AddressDescription } from '../../devices/description';
import { DEVICE_KINDS, type DeviceKind, optionsOf } from '../../devices/kinds';
import { isGuardedPurpose, purposesOf, type Purpose } from '../../devices/purpose';
import { type Blame, checkPlan, describeChecked, DEVICE_KEYS } from '../check';
import type { BuildingSource } from '../plan';
import { mayBeGuarded } from '../planner/review';
import type { Data } from './splice';

/** A decision of a person. It changes the devices as the file has them, by id, or throws. */
export type Edit = (devices: Map<string, Data>) => void;

export interface MergeOptions {
  /** The kind of the result. By default it is that of the two which can take all addresses. */
  readonly kind?: DeviceKind;
  /** Where the one address of the other device goes, such as `status_ga` or `position.status_ga`. */
  readonly as?: string;
}

type Ids = string | readonly string[];

const MOST_CHARACTERS = 1000;
const IDS = rule<Ids>('an id or a list of ids', (value) =>
  [value].flat().every((id) => typeof id === 'string'),
);
const NAME = rule<string>(
  'text that is not empty',
  (value) => typeof value === 'string' && value.trim() !== '',
);
const VALUE = rule<unknown>(
  `true, false, a number or text of at most ${MOST_CHARACTERS} characters`,
  (value) =>
    typeof value === 'boolean' ||
    Number.isFinite(value) ||
    (typeof value === 'string' && value.length <= MOST_CHARACTERS),
);
const PLACE = rule<string>(
  'a key such as status_ga or position.status_ga',
  (value) => typeof value === 'string' && /^([a-z]\w*\.)?(ga|status_ga|listen_ga)$/i.test(value),
);
/** These have edits of their own, or must stay. */
const FIXED_KEYS = ['id', 'kind', 'sure', 'options'];

const refusal = (message: string): KnxError => new KnxError('INVALID_ARGUMENT', message);
const defined = (data: Data): Data =>
  Object.fromEntries(Object.entries(data).filter(([, value]) => value !== undefined));
/** An address alone is short for `{ ga }`. */
export const keyed = (value: unknown): Data => (isObject(value) ? value : defined({ ga: value }));

/** The error for a fault that an edit would bring into the file. */
export const blameEdit: Blame = (_path, cause, error) =>
  new KnxError('INVALID_BUILDING', cause, { cause: error });

function find(devices: ReadonlyMap<string, Data>, id: string): Data {
  const device = devices.get(id);
  if (!device)
    throw new KnxError('UNKNOWN_DEVICE', `the building file has no device with the id ${show(id)}`);
  return device;
}

function forEach(ids: Ids, change: (device: Data, id: string) => Data): Edit {
  return (devices) => {
    for (const id of new Set([check.argument('the devices', ids, IDS)].flat()))
      devices.set(id, defined(change(find(devices, id), id)));
  };
}

/** Lets devices take commands. A guarded one must be confirmed by itself. */
export function confirm(ids: Ids): Edit {
  return forEach(ids, (device, id) => {
    if (device.sure !== false) return device;
    const several = [ids].flat().some((each) => each !== id);
    if (several && mayBeGuarded(checkPlan({ devices: [device] }, blameEdit).devices[0]!))
      throw refusal(`${id} is guarded, so it must be confirmed by itself`);
    return { ...device, sure: true };
  });
}

/** Sets a key of devices, such as `room`. `null` and `undefined` remove it. */
export function setKey(ids: Ids, key: string, value: unknown): Edit {
  return forEach(ids, (device) => {
    check.argument('the key', key, oneOf(...DEVICE_KEYS.filter((each) => !FIXED_KEYS.includes(each))));
    const unset = value === null || value === undefined;
    return { ...device, [key]: unset ? undefined : check.argument(`the ${key}`, value, VALUE) };
  });
}

/** Gives a device another name. Its id stays. */
export function rename(id: string, name: string): Edit {
  return (devices) => setKey(id, 'name', check.argument('the name', name, NAME).trim())(devices);
}

/** Moves devices into a room, such as `Ground floor/Kitchen`, or with `null` out of any. */
export function move(ids: Ids, room: string | null): Edit {
  return (devices) =>
    setKey(ids, 'room', room === null ? null : check.argument('the room', room, NAME).trim())(devices);
}

/** Swaps the command and the status of an option, by default of the main one. An address alone changes its role. */
export function swap(ids: Ids, option = 'ga'): Edit {
  return forEach(ids, (device, id) => {
    const options = device.options as Data;
    const { addresses } = optionsOf(device.kind as string).find(({ name }) => name === option) ?? {};
    const old = addresses?.main ? options : keyed(options[option]);
    const [ga, ...others] = [old.status_ga ?? []].flat() as unknown[];
    if (addresses?.flow !== 'both' || !addresses.keys.includes('status_ga') || (ga ?? old.ga) === undefined)
      throw refusal(`${id} has no command and status to swap in ${show(option)}`);
    const statuses = [old.ga ?? [], others].flat();
    const swapped = defined({ ...old, ga, status_ga: statuses.length > 1 ? statuses : statuses[0] });
    return { ...device, options: addresses.main ? swapped : { ...options, [option]: swapped } };
  });
}

/** Joins two sets of options. No value may get lost. */
function joined(ours: Data, theirs: Data, prefix = ''): Data {
  const entries = Object.entries(theirs).map(([key, value]): [string, unknown] => {
    const own = ours[key];
    if (own === undefined || isDeepStrictEqual(own, value)) return [key, value];
    if (key === 'listen_ga') return [key, [...new Set([own, value].flat())]];
    if (prefix === '' && (isObject(own) || isObject(value)))
      return [key, joined(keyed(own), keyed(value), `${key}.`)];
    throw refusal(`both devices have ${prefix}${key}: ${show(own)} and ${show(value)}`);
  });
  return { ...ours, ...Object.fromEntries(entries) };
}

const addressesOf = ({ kind, options }: Data): readonly AddressDescription[] =>
  describeChecked(kind as string, options).addresses;

function optionsAt(device: Data, id: string, place: string): Data {
  const [address, ...more] = new Set(addressesOf(device).map((each) => each.address));
  if (more.length > 0) throw refusal(`${id} has several addresses, so it cannot become ${place}`);
  const [option, key] = place.split('.') as [string, string?];
  return { [option]: key === undefined ? address : { [key]: address } };
}

/** `ga` switches a lamp, moves a blind, and is what a sensor reports. A merge must not turn one into another. */
function keepsRoles(merged: Data, parts: readonly Data[]): boolean {
  const meaning = ({ address, role, dpt }: AddressDescription): string => `${address} ${role} ${dpt}`;
  const all = orRefusal(() => addressesOf(merged));
  if (all instanceof KnxError) return false;
  const meanings = new Set(all.map(meaning));
  return parts.flatMap(addressesOf).every((address) => meanings.has(meaning(address)));
}

/** The purpose of a device that is made of several. A guard must not get lost. That of a contact may, when it becomes a status. */
export function jointPurpose(kind: DeviceKind, purposes: readonly unknown[]): unknown {
  return (
    purposes.find(isGuardedPurpose) ?? purposes.find((each) => purposesOf(kind).includes(each as Purpose))
  );
}

/** Makes one device of two. It keeps the id and the name of the first, and is sure only if both were. */
export function merge(id: string, otherId: string, how: MergeOptions = {}): Edit {
  return (devices) => {
    const { kind, as } = check.options(how, { kind: oneOf(...DEVICE_KINDS), as: PLACE });
    const [device, other] = [id, otherId].map((each) =>
      find(devices, check.argument('the id', each, TEXT)),
    ) as [Data, Data];
    if (id === otherId) throw refusal(`${id} cannot be merged with itself`);
    const options = joined(
      device.options as Data,
      as === undefined ? (other.options as Data) : optionsAt(other, otherId, as),
    );
    const kinds = kind ? [kind] : [device.kind, other.kind, 'Dimmer', 'Light'];
    const fitting = kinds.find((each) =>
      keepsRoles({ kind: each, options }, as === undefined ? [device, other] : [device]),
    );
    if (fitting === undefined)
      throw refusal(
        `no ${kind ?? 'kind of device'} has the addresses of ${id} and ${otherId} in their roles`,
      );
    const purpose = jointPurpose(fitting as DeviceKind, [device.purpose, other.purpose]);
    devices.delete(otherId);
    devices.set(
      id,
      defined({
        ...device,
        room: device.room ?? other.room ?? device.room,
        purpose,
        kind: fitting,
        sure: other.sure === false ? false : device.sure,
        why: `merged with ${otherId} by hand`,
        options,
      }),
    );
  };
}

/** Adds a device at the end. Without an id, it gets one from its first address. */
export function add(device: BuildingSource['devices'][number]): Edit {
  return (devices) => {
    const given = check.argument('the device', device, OBJECT);
    const made = checkPlan({ devices: [given] }, blameEdit).devices[0]!.id;
    if (given.id && devices.has(made)) throw refusal(`another device has the id ${made}`);
    let id = made;
    for (let count = 2; devices.has(id); count++) id = `${made}_${count}`;
    // The copy is plain data, which the caller cannot change later.
    devices.set(id, Object.assign({ id }, JSON.parse(JSON.stringify(given)) as Data, { id }));
  };
}
