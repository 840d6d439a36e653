import { type AddressStyle, formatGroupAddress, parseIndividualAddress } from '../../frames/address';
import type { Device, Room } from '../model';
import type { Catalog } from './catalog';
import type { Installation } from './installation';

/** The devices and rooms of an installation, with its ids resolved. Links that lead nowhere are left out. */
export function describeBuilding(
  installation: Installation,
  catalog: Catalog,
  style: AddressStyle,
): { devices: Device[]; rooms: Room[] } {
  const numberOf = (id: string): number[] => {
    const entry = installation.addresses.get(id);
    return entry ? [entry.address] : [];
  };
  const format = (address: number): string => formatGroupAddress(address, style);
  const addressOfDevice = new Map(installation.devices.map(({ id, address }) => [id, address]));
  const roomOfDevice = new Map(
    installation.spaces.flatMap(({ name, deviceIds }) => deviceIds.map((id) => [id, name])),
  );

  const devices = installation.devices.map((device): Device => {
    const product = catalog.product(device);
    const linked = new Set(device.objects.flatMap(({ links }) => links.flatMap(numberOf)));
    return {
      address: device.address,
      name: device.name || product.product,
      description: device.description,
      ...product,
      room: roomOfDevice.get(device.id) ?? null,
      groupAddresses: [...linked].sort((a, b) => a - b).map(format),
    };
  });
  const rooms = installation.spaces.map(({ deviceIds, functions, ...space }): Room => ({
    ...space,
    devices: deviceIds
      .flatMap((id) => addressOfDevice.get(id) ?? [])
      .sort((a, b) => parseIndividualAddress(a) - parseIndividualAddress(b)),
    functions: functions.map(({ name, type, links }) => ({
      name,
      type: catalog.functionType(type),
      room: space.name,
      groupAddresses: links.flatMap(({ id, role }) =>
        numberOf(id).map((number) => ({ address: format(number), role })),
      ),
    })),
  }));
  return { devices, rooms };
}
