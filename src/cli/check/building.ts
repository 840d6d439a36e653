import { planBuilding, type BuildingPlan } from '../../building';
import { CodedError } from '../../common/errors';
import { describeDevice } from '../../devices/kinds';
import type { AddressBook } from '../../ets';
import type { CheckOptions } from '../../management/check/check';
import type { DeviceOfBuilding } from '../../management/check/installation';
import { planOf } from '../plan';
import { say } from '../say';
import { placeOf } from '../settings';

function devicesOf({ devices }: BuildingPlan, book: AddressBook): DeviceOfBuilding[] {
  return devices.map(({ id, name, room, kind, sure, options }) => {
    const { addresses, momentary = false } = describeDevice(kind, options, book);
    return { id, name, room, kind, sure, momentary, addresses };
  });
}

/** The devices of the project's own plan and of a building file, as plain data for a check. */
export async function buildingOf(
  book: AddressBook,
  file?: string,
): Promise<Pick<CheckOptions, 'planned' | 'building'>> {
  const planned = devicesOf(planBuilding(book), book);
  if (file === undefined) return { planned };
  try {
    return { planned, building: devicesOf((await planOf({ building: file }))!, book) };
  } catch (error) {
    // A file that the settings name for other commands must not keep anyone from finding a fault.
    if (placeOf('building') === undefined || !(error instanceof CodedError)) throw error;
    say(`knxwire: going on without the building file: ${error.message}`);
    return { planned };
  }
}
