// What a purpose makes of a device in Home Assistant. It is here, and not in the bridge, because an update of a
// building file must warn of it: an entity that changes its platform is a new one there.
import type { DeviceKind } from '../devices/description';
import type { Purpose } from '../devices/purpose';
import { isGuarded } from './check';
import type { PlannedDevice } from './plan';

/** The platforms between which a purpose chooses. */
export type Platform = 'switch' | 'light' | 'fan' | 'valve';

/** The first is what a device is until a purpose is stated. `others` is for any purpose that is not listed. */
const CHOICES: Partial<
  Record<DeviceKind, { unstated: Platform; others: Platform } & Partial<Record<Purpose, Platform>>>
> = {
  BinarySwitch: { unstated: 'switch', light: 'light', fan: 'fan', valve: 'valve', others: 'switch' },
  Dimmer: { unstated: 'light', light: 'light', fan: 'fan', others: 'switch' },
};

/** By a device's options, which a copy of the device shares. A plan that is written to a file states its purposes. */
const inferred = new WeakMap<object, Purpose>();

/** Notes that the planner has given the device its purpose, and that no person has seen it. */
export function markInferred(device: PlannedDevice): PlannedDevice {
  if (device.purpose) inferred.set(device.options, device.purpose);
  return device;
}

/** `undefined` for a kind whose platform does not depend on its purpose. */
export function platformOf({ kind, purpose, options }: PlannedDevice): Platform | undefined {
  const choices = CHOICES[kind];
  const stated = purpose !== undefined && purpose !== inferred.get(options);
  return choices && (stated ? (choices[purpose] ?? choices.others) : choices.unstated);
}

/** What a person must know if a device of a building file gets another purpose. */
export function platformChange(old: PlannedDevice, device: PlannedDevice): string | undefined {
  if (old.purpose === device.purpose || !old.sure || !device.sure) return undefined;
  // In a file, every purpose is stated.
  const [before, after] = [old, device].map((each) => platformOf({ ...each, options: {} }));
  const changes = [
    before && after && before !== after ? `its ${before} becomes a ${after}, with a new entity id` : [],
    isGuarded(device) && !isGuarded(old) ? 'actions on its area leave it out from now on' : [],
  ].flat();
  return changes.length > 0 ? `in Home Assistant ${changes.join(', and ')}` : undefined;
}
