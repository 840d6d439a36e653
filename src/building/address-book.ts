// What a building knows of its group addresses, where there is no project.
import { addTo } from '../common/lists';
import type { AddressDescription } from '../devices/description';
import { describeDevice } from '../devices/kinds';
import { addressName } from '../devices/naming';
import { AddressBook } from '../ets/address-book';
import { styleOf } from '../ets/style';
import { parseGroupAddress } from '../frames/address';
import type { BuildingPlan, PlannedDevice } from './plan';

interface Described {
  readonly device: Pick<PlannedDevice, 'name' | 'room' | 'sure'>;
  readonly description: { readonly addresses: readonly AddressDescription[] };
}

/** Names each address after its device: "Kitchen/Ceiling brightness status". */
export function bookOfDevices(devices: readonly Described[]): AddressBook {
  const uses = new Map<number, (AddressDescription & Pick<Described, 'device'>)[]>();
  for (const { device, description } of devices) {
    // Only a project can tell which address a name means.
    for (const use of description.addresses.filter(({ address }) => styleOf(address)))
      addTo(uses, parseGroupAddress(use.address), { ...use, device });
  }
  const entries = [...uses].map(([address, all]) => {
    const own = all.filter(({ role }) => role !== 'listen');
    const named = own.length > 0 ? own : all;
    const first = named[0]!;
    const levels = first.device.room?.split('/') ?? [];
    const name = addressName([...levels.slice(-1), first.device.name].join('/'), first);
    const others = new Set(named.map(({ device }) => device)).size - 1;
    return {
      address,
      name: others > 0 ? `${name} and ${others} more` : name,
      // Nothing is decoded or sent by a guess.
      dpt: [first, ...all].find(({ dpt, device }) => dpt && device.sure)?.dpt,
      ranges: levels,
    };
  });
  return new AddressBook(entries);
}

/** The same for a plan. Its hidden devices are left out, as in every front end. */
export function bookOfPlan({ devices }: BuildingPlan): AddressBook {
  const shown = devices.filter(({ hidden }) => !hidden);
  return bookOfDevices(
    shown.map((device) => ({ device, description: describeDevice(device.kind, device.options) })),
  );
}
