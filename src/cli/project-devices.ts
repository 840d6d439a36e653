import { KnxError } from '../common/errors';
import { show } from '../common/text';
import type { AddressBook, DeviceDetails } from '../ets';
import { formatIndividualAddress } from '../frames/address';
import type { AddressDirectory } from '../frames/directory';
import { deviceAddress } from '../management/management';

export type PlacedDevice = DeviceDetails & { readonly address: string };

/** The devices of a project that have an individual address. An export has none. */
export class ProjectDevices {
  readonly all: readonly PlacedDevice[];
  readonly #byAddress: ReadonlyMap<string, PlacedDevice>;

  constructor(book: AddressDirectory | undefined) {
    const devices = (book as Partial<AddressBook> | undefined)?.details?.devices ?? [];
    this.all = devices.filter(
      (device): device is PlacedDevice => device.address !== null && device.address !== '0.0.0',
    );
    this.#byAddress = new Map(this.all.map((device) => [device.address, device]));
  }

  get(address: string): PlacedDevice | undefined {
    return this.#byAddress.get(address);
  }

  /** `1.1.5 (Switch actuator)`, or the address alone. */
  label(address: string): string {
    const name = this.get(address)?.name;
    return name ? `${address} (${name})` : address;
  }

  /** The individual address that a user means by an address or by a device's name. */
  resolve(text: string): string {
    if (!/\p{L}/u.test(text)) return formatIndividualAddress(deviceAddress(text));
    if (this.all.length === 0)
      throw new KnxError(
        'INVALID_ADDRESS',
        `${show(text)} is no individual address; names need an ETS project, with --project`,
      );
    const key = text.trim().toLowerCase();
    const [found, ...others] = this.all.filter(({ name }) => name.trim().toLowerCase() === key);
    if (!found) throw new KnxError('UNKNOWN_NAME', `no device of the project is named ${show(text)}`);
    if (others.length === 0) return found.address;
    const addresses = [found, ...others].map(({ address }) => address).join(' or ');
    throw new KnxError('AMBIGUOUS_NAME', `${show(text)} could be ${addresses}: use the address`);
  }

  /** The lines that have a device, such as `1.1`. */
  get lines(): string[] {
    return [...new Set(this.all.map(({ address }) => address.slice(0, address.lastIndexOf('.'))))];
  }

  /** The project knows its own manufacturers, also those that we have no name for. */
  manufacturer(id: number): string | undefined {
    return this.all.find(({ manufacturerId }) => manufacturerId === id)?.manufacturer || undefined;
  }
}

/** As in ETS and in catalogues: `0x00B0 version 3.2`. */
export function applicationText({ number, version }: { number: number; version: number }): string {
  return `0x${number.toString(16).toUpperCase().padStart(4, '0')} version ${version >> 4}.${version & 0x0f}`;
}
