import { KnxError } from '../common/errors';
import { editDistance } from '../common/near';
import { isObject } from '../common/options';
import { show } from '../common/text';
import type { DeviceDescription, DeviceKind } from '../devices/description';
import { describeDevice, DEVICE_KINDS } from '../devices/kinds';
import { purposesOf, type Purpose } from '../devices/purpose';
import { parseGroupAddress } from '../frames/address';
import { type BuildingPlan, FORMAT, idOf, type PlannedDevice, VERSION } from './plan';

/** The keys that lead to a value in a plan, such as `['devices', 3, 'options']`. */
export type Path = readonly (string | number)[];

/** Makes the error for a fault in a plan. A file names the line of the path. */
export type Blame = (path: Path, cause: string, error?: KnxError) => KnxError;

export const PLAN_KEYS = ['format', 'version', 'devices', 'unused'];
export const DEVICE_KEYS = [
  'id',
  'name',
  'room',
  'kind',
  'purpose',
  'hidden',
  'favourite',
  'sure',
  'why',
  'options',
] as const;
/** An id also stands in topics and URLs. */
export const ID = /^[A-Za-z0-9_-]{1,64}$/;
export const MOST_DEVICES = 100_000;

// Text that was meant as an address, however badly. Anything else is a name in the address book.
const ADDRESS_LIKE = /^[\d\s/.-]*$/;

export const blameInCode: Blame = (path, cause, error) => {
  const place = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('');
  return new KnxError(error?.code ?? 'INVALID_BUILDING', `plan${place}: ${cause}`, { cause: error });
};

/** The number of an address in the options, or `undefined` for a name. */
export function numberOf(address: string): number | undefined {
  return ADDRESS_LIKE.test(address) ? parseGroupAddress(address) : undefined;
}

function hint(given: unknown, known: readonly string[]): string {
  const near = known.find((word) =>
    Number.isFinite(editDistance(String(given).toLowerCase(), word.toLowerCase(), word.length > 4 ? 2 : 1)),
  );
  return near === undefined ? `there are: ${known.join(', ')}` : `did you mean ${near}?`;
}

function checkKeys(given: object, known: readonly string[], path: Path, blame: Blame): void {
  const unknown = Object.keys(given).find((key) => !known.includes(key));
  if (unknown !== undefined)
    throw blame([...path, unknown], `unknown key ${show(unknown)}; ${hint(unknown, known)}`);
}

/** Checks the options against the table of their kind, and the form of each address. */
export function describeChecked(kind: string, options: unknown): DeviceDescription {
  return describeDevice(kind, options, undefined, (address) => numberOf(String(address)));
}

/** Whether a planned device takes commands and is a door, a lock or the like. */
export function isGuarded({ kind, purpose, options }: PlannedDevice): boolean {
  return describeChecked(kind, { ...options, purpose }).guarded === true;
}

/** A constructor takes the purpose among its options, so it counts there too. */
function checkPurpose(given: Record<string, unknown>, path: Path, blame: Blame): Purpose | undefined {
  const kind = given.kind as DeviceKind;
  const inner = (given.options as Record<string, unknown>).purpose || undefined;
  const purpose = (given.purpose ?? inner) as Purpose | undefined;
  const known = purposesOf(kind);
  const at = [...path, 'purpose'];
  if (purpose !== undefined && !known.includes(purpose))
    throw blame(
      at,
      `a ${kind} has no purpose${known.length > 0 ? ` ${show(purpose)}; ${hint(typeof purpose === 'string' ? purpose : '', known)}` : ''}`,
    );
  if (inner !== undefined && inner !== purpose)
    throw blame(at, `the options give another purpose, ${show(inner)}`);
  return purpose;
}

function checkDevice(given: unknown, path: Path, blame: Blame): { device: PlannedDevice; hasId: boolean } {
  if (!isObject(given))
    throw blame(path, `a device must have a kind and options, and this is ${show(given)}`);
  checkKeys(given, DEVICE_KEYS, path, blame);
  const wrong = (key: string, expected: string): KnxError =>
    given[key] === undefined
      ? blame(path, `the device has no ${key}`)
      : blame([...path, key], `${key} must be ${expected}, not ${show(given[key])}`);
  const text = (key: 'id' | 'name' | 'room' | 'why'): string | undefined => {
    const value = given[key] ?? undefined;
    if (value !== undefined && typeof value !== 'string') throw wrong(key, 'text');
    return value?.trim().normalize('NFC') || undefined;
  };
  const flag = (key: 'hidden' | 'favourite'): { hidden?: true; favourite?: true } => {
    if (typeof (given[key] ?? false) !== 'boolean') throw wrong(key, 'true or false');
    return given[key] ? { [key]: true } : {};
  };
  const { kind, options, sure = true } = given;
  if (kind === undefined) throw wrong('kind', '');
  if (!DEVICE_KINDS.includes(kind as DeviceKind))
    throw blame([...path, 'kind'], `unknown kind ${show(kind)}; ${hint(kind, DEVICE_KINDS)}`);
  if (typeof sure !== 'boolean') throw wrong('sure', 'true or false');
  if (!isObject(options)) throw wrong('options', 'keys with values, such as { ga: 1/0/1 }');
  const id = text('id');
  if (id !== undefined && !ID.test(id)) throw wrong('id', 'at most 64 letters, digits, "-" and "_"');

  let description: DeviceDescription;
  try {
    description = describeChecked(kind as DeviceKind, options);
  } catch (error) {
    if (!(error instanceof KnxError)) throw error;
    throw blame([...path, 'options', ...(error.details?.path ?? [])], error.message, error);
  }
  const purpose = checkPurpose(given, path, blame);
  const first = description.addresses[0]!.address;
  const number = numberOf(first);
  const slug =
    first
      .normalize('NFD')
      .replace(/\p{M}/gu, '')
      .toLowerCase()
      .match(/[a-z0-9]+/g)
      ?.join('-')
      .slice(0, 56) ?? 'device';
  const device = {
    id:
      id ??
      (number === undefined ? slug : idOf(number, kind === 'Scene' ? Number(options.scene) : undefined)),
    name: text('name') ?? description.name,
    room:
      text('room')
        ?.split('/')
        .map((level) => level.trim())
        .filter(Boolean)
        .join('/') || null,
    kind: kind as DeviceKind,
    ...(purpose && { purpose }),
    ...flag('hidden'),
    ...flag('favourite'),
    sure,
    why: text('why') ?? '',
    options,
  };
  return { device, hasId: id !== undefined };
}

/** An id that was given must be unique. One that was made gets a number if it is not. */
function separateIds(
  checked: readonly { device: PlannedDevice; hasId: boolean }[],
  blame: Blame,
): PlannedDevice[] {
  const taken = new Set<string>();
  checked.forEach(({ device: { id }, hasId }, index) => {
    if (hasId && taken.has(id))
      throw blame(['devices', index, 'id'], `an earlier device has the id ${id} too`);
    if (hasId) taken.add(id);
  });
  const counts = new Map<string, number>();
  return checked.map(({ device, hasId }) => {
    let { id } = device;
    while (!hasId && taken.has(id)) {
      counts.set(device.id, (counts.get(device.id) ?? 1) + 1);
      id = `${device.id}_${counts.get(device.id)}`;
    }
    taken.add(id);
    return { ...device, id };
  });
}

/** Checks plain data as a plan, and fills in what a person may leave out. */
export function checkPlan(given: unknown, blame: Blame): BuildingPlan {
  if (!isObject(given) || given instanceof Promise)
    throw blame([], `expected a building with a list of devices, not ${show(given)}`);
  const { format = FORMAT, version = VERSION, devices } = given;
  if (format !== FORMAT) throw blame(['format'], `format must be ${FORMAT}, not ${show(format)}`);
  if (Number.isInteger(version) && (version as number) > VERSION) {
    const cause = `version ${version as number} is from a later knxwire; this one reads version ${VERSION}`;
    throw blame(['version'], cause, new KnxError('UNSUPPORTED_VERSION', cause));
  }
  if (version !== VERSION) throw blame(['version'], `version must be ${VERSION}, not ${show(version)}`);
  checkKeys(given, PLAN_KEYS, [], blame);
  if (!Array.isArray(devices)) throw blame(['devices'], 'devices must be a list, with "-" in front of each');
  if (devices.length > MOST_DEVICES)
    throw blame(['devices'], `a building has at most ${MOST_DEVICES} devices`);
  const unused: unknown = given.unused ?? [];
  if (!Array.isArray(unused)) throw blame(['unused'], 'unused must be a list of group addresses');
  unused.forEach((address: unknown, index) => {
    try {
      parseGroupAddress(address as string);
    } catch (error) {
      throw blame(['unused', index], (error as KnxError).message);
    }
  });
  const checked = devices.map((device: unknown, index) => checkDevice(device, ['devices', index], blame));
  return {
    format: FORMAT,
    version: VERSION,
    devices: separateIds(checked, blame),
    unused: unused.map(String),
  };
}
