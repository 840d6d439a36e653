import { show } from '../../common/text';
import type { CollectedAddress, Collector } from '../collector';
import { commonDpt, mainType, parseDptList } from '../dpt-id';
import type { Catalog } from './catalog';
import type { DeviceInstance, Installation, ObjectInstance } from './installation';
import type { ObjectDefinition } from './program';

// Only sizes that name one main type. Two bytes may be 7, 8 or 9, and a guess would send wrong values.
const MAIN_TYPE_OF_SIZE = new Map([
  ['1 Bit', '1'],
  ['2 Bit', '2'],
  ['4 Bit', '3'],
  ['14 Bytes', '16'],
]);

/** The one type that the objects agree on; `null` when they say too little, `undefined` when they disagree. */
function agreedType(objects: readonly Pick<ObjectDefinition, 'dpt' | 'size'>[]): string | null | undefined {
  if (new Set(objects.flatMap(({ size }) => size ?? [])).size > 1) return undefined;
  const stated = objects.map(({ dpt }) => parseDptList(dpt ?? '') ?? []);
  const types = objects.flatMap(({ size }, index) =>
    stated[index]!.length > 0 ? stated[index]! : (MAIN_TYPE_OF_SIZE.get(size ?? '') ?? []),
  );
  if (types.length === 0) return null;
  const common = commonDpt(types);
  if (common === null) return undefined;
  // An object that states no type agrees with the main type at most.
  return stated.every((list) => list.length > 0) ? common : mainType(common);
}

/**
 * Gives each address without a type the one of its linked communication objects. It reads the programs that this
 * needs, or with `allPrograms` those of all devices.
 */
export async function inferTypes(
  installations: readonly Installation[],
  catalog: Catalog,
  collector: Collector,
  allPrograms: boolean,
): Promise<void> {
  const linked = new Map<CollectedAddress, ObjectInstance[]>();
  const owners = new Map<ObjectInstance, DeviceInstance>();
  for (const { devices, addresses } of installations) {
    for (const device of devices) {
      for (const object of device.objects) {
        for (const id of object.links) {
          const entry = addresses.get(id);
          if (!entry || entry.dpt !== null) continue;
          if (!linked.has(entry)) linked.set(entry, []);
          linked.get(entry)!.push(object);
          owners.set(object, device);
        }
      }
    }
  }
  // An address whose objects all got their type in the project needs no program.
  const needed = new Set([...linked.values()].filter((objects) => objects.some(({ dpt }) => !dpt)).flat());
  const wanted = new Map([...owners].filter(([object]) => needed.has(object)));
  const devices = installations
    .flatMap((installation) => installation.devices)
    .map((device) =>
      allPrograms ? device : { ...device, objects: device.objects.filter((object) => needed.has(object)) },
    );
  for (const { message } of await catalog.loadPrograms(devices, needed)) {
    collector.warn('MISSING_PRODUCT', null, `left out the product data of a device, because ${message}`);
  }
  const definitions = new Map<ObjectInstance, ObjectDefinition>();
  for (const [object, device] of wanted) {
    const definition = catalog.definition(object, device);
    if (definition) definitions.set(object, definition);
  }
  const unknown = [...wanted].filter(([object]) => !object.dpt && !definitions.has(object));
  for (const { address, name, id } of new Set(unknown.map(([, device]) => device))) {
    const message = `the project lacks product data for objects of the device ${address ?? show(name || id)}`;
    collector.warn('MISSING_PRODUCT', null, message);
  }
  for (const [entry, objects] of linked) {
    const dpt = agreedType(
      objects.map((object) => {
        const { dpt, size } = definitions.get(object) ?? {};
        return { dpt: object.dpt || dpt, size };
      }),
    );
    entry.dpt = dpt ?? null;
    if (dpt === undefined) {
      collector.warn(
        'CONFLICTING_DPT',
        null,
        `${collector.label(entry)} is linked to objects of different types; left untyped`,
      );
    }
  }
}
