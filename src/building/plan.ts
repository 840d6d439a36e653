import type { DeviceKind } from '../devices/description';
import type { Purpose } from '../devices/purpose';
import { formatGroupAddress } from '../frames/address';

export const FORMAT = 'knxwire-building';
export const VERSION = 1;

/** One device of a building, as plain data. */
export interface PlannedDevice {
  /** Made of its first address, so that renaming keeps it. */
  readonly id: string;
  readonly name: string;
  /** The levels are parted by slashes: `Ground floor/Kitchen`. */
  readonly room: string | null;
  /** A class of `Devices`. */
  readonly kind: DeviceKind;
  /** What it is for. */
  readonly purpose?: Purpose;
  /** Programs have it, and front ends do not. */
  readonly hidden?: boolean;
  /** Front ends show it first. */
  readonly favourite?: boolean;
  /** `false` if it rests on a guess. Such a device is shown, and takes no command. */
  readonly sure: boolean;
  /** What it rests on, and after "but" what is in doubt. */
  readonly why: string;
  /** Those of its class's constructor. */
  readonly options: Readonly<Record<string, unknown>>;
}

/** The devices of a building. It is also what a building file holds. */
export interface BuildingPlan {
  readonly format: 'knxwire-building';
  readonly version: 1;
  readonly devices: readonly PlannedDevice[];
  /** The group addresses that no device has. */
  readonly unused: readonly string[];
}

/** A plan as a person may write it: a device needs only `kind` and `options`. */
export interface BuildingSource extends Partial<Omit<BuildingPlan, 'devices'>> {
  readonly devices: readonly (Partial<PlannedDevice> & Pick<PlannedDevice, 'kind' | 'options'>)[];
}

/** The id of a device, from the number of its first address. Scenes share an address, so theirs have their number too. */
export function idOf(address: number, scene?: number): string {
  return formatGroupAddress(address).replaceAll('/', '-') + (scene === undefined ? '' : `-${scene}`);
}
