import { toJson } from '../../common/text';
import { describeChecked } from '../check';
import type { BuildingPlan, PlannedDevice } from '../plan';
import { groupBy } from '../planner/text';

const HEAD = `// Written by \`knxwire building --typescript\`. Write it again when the building changes.
import type { Connection } from 'knxwire';
import { Building, type BuildingPlan, type BuildingRoom, type DeviceClasses, type DeviceOfKind } from 'knxwire/building';`;

const TAIL = `type Kind = keyof DeviceClasses;
type Set<K extends Kind> = DeviceClasses[K]['set'];
type Changes<K extends Kind> = Parameters<Set<K>>[0];
type Lacking<K extends Kind, Commands> = Exclude<keyof Changes<K>, Commands> & string;

/** The methods that give a command, where they are not named after it. */
interface Methods {
  on: 'switchOn' | 'switchOff' | 'write';
  dim: 'stopDimming';
  locked: 'lock' | 'unlock';
}
type MethodsOf<C extends string> = Exclude<C, 'on'> | \`set\${Capitalize<C>}\` | Methods[C & keyof Methods];

/** A device with only those commands that its addresses provide. A doubtful one has none. */
type Limited<K extends Kind, Commands> = Omit<DeviceOfKind<K>, 'set' | MethodsOf<Lacking<K, Commands>>> &
  ([Commands] extends [never]
    ? unknown
    : {
        set(
          changes: Omit<Changes<K>, Lacking<K, Commands>> & { [Command in Lacking<K, Commands>]?: never },
          options?: Parameters<Set<K>>[1],
        ): ReturnType<Set<K>>;
      });

export type DeviceName = keyof Devices;

/** A \`Building\` that takes only the names of this one. */
export interface House extends Omit<Building, 'device' | 'room'> {
  device<Name extends DeviceName>(name: Name): Devices[Name];
  room(name: RoomName): BuildingRoom;
}

export function openBuilding(connection: Connection): House {
  return new Building(plan, connection) as unknown as House;
}`;

/** These have one value or none, and not a choice of commands. */
const WHOLE = new Set(['Sensor', 'BinarySensor', 'Weather', 'ExposedValue']);

/** For each path, those of its ends that no other path has. As for a `Building`, letter case does not count. */
function uniqueEnds<Thing>(things: readonly Thing[], pathOf: (thing: Thing) => string): Map<Thing, string[]> {
  const ends = things.flatMap((thing) =>
    pathOf(thing)
      .split('/')
      .map((_, from, levels) => ({ thing, end: levels.slice(from).join('/'), whole: from === 0 })),
  );
  const unique = [
    ...groupBy(ends, ({ end }) =>
      end
        .toLowerCase()
        .replace(/\s*\/\s*/g, '/')
        .replace(/\s+/g, ' '),
    ).values(),
  ].flatMap((same) => {
    const whole = same.filter((each) => each.whole && each.end.includes('/'));
    return same.length === 1 ? same : whole.length === 1 ? whole : [];
  });
  return new Map(
    [...groupBy(unique, ({ thing }) => thing)].map(([thing, found]) => [thing, found.map(({ end }) => end)]),
  );
}

function typeOf({ kind, sure, options }: PlannedDevice): string {
  if (WHOLE.has(kind)) return `DeviceOfKind<"${kind}">`;
  const commands = sure ? describeChecked(kind, options).commands.map(({ name }) => `"${name}"`) : [];
  return `Limited<"${kind}", ${commands.join(' | ') || 'never'}>`;
}

/** A module that holds the plan, and in which a wrong name or command does not compile. */
export function buildingModule(plan: BuildingPlan): string {
  const { devices } = plan;
  const ids = new Set(devices.map(({ id }) => id));
  const names = uniqueEnds(devices, ({ room, name }) => (room === null ? name : `${room}/${name}`));
  const members = devices.flatMap((device) => [
    `  "${device.id}": ${typeOf(device)};\n`,
    ...(names.get(device) ?? [])
      .filter((name) => !ids.has(name))
      .map((name) => `  ${toJson(name)}: Devices["${device.id}"];\n`),
  ]);
  const levels = new Set(
    devices.flatMap(
      ({ room }) => room?.split('/').map((_, last, all) => all.slice(0, last + 1).join('/')) ?? [],
    ),
  );
  const rooms = [...uniqueEnds([...levels], (path) => path).values()].flat();
  return `${HEAD}

export const plan: BuildingPlan = {
  format: "${plan.format}",
  version: ${plan.version},
  devices: [
${devices.map((device) => `    ${toJson(device)},\n`).join('')}  ],
  unused: ${toJson(plan.unused)},
};

/** Each device under its id, and under the names that only it has. */
export interface Devices {
${members.join('')}}

export type RoomName =${rooms.map((room) => `\n  | ${toJson(room)}`).join('') || ' never'};

${TAIL}
`;
}
