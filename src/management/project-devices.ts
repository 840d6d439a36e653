import { KnxError } from '../common/errors';
import { foldName, show } from '../common/text';
import type { AddressBook, DeviceDetails } from '../ets';
import { formatIndividualAddress } from '../frames/address';
import { deviceName, type AddressDirectory } from '../frames/directory';
import { deviceAddress } from './management';

export type PlacedDevice = DeviceDetails & { readonly address: string };

/** What a user may call a device. A name beats the description of another device, and so on. */
const CALLED: readonly ((device: PlacedDevice) => string)[] = [
  ({ name }) => name,
  deviceName,
  ({ description }) => description,
  ({ room }) => room ?? '',
  ({ product }) => product,
];
const MOST_CANDIDATES = 8;

/** `1.1` for `1.1.5`. */
export function lineOf(address: string): string {
  return address.slice(0, address.lastIndexOf('.'));
}

/** The devices of a project that have an individual address. An export has none. */
export class ProjectDevices {
  readonly all: readonly PlacedDevice[];
  readonly #book: AddressDirectory | undefined;
  readonly #byAddress: ReadonlyMap<string, PlacedDevice>;

  constructor(book: AddressDirectory | undefined) {
    this.#book = book;
    const devices = (book as Partial<AddressBook> | undefined)?.details?.devices ?? [];
    this.all = devices.filter(
      (device): device is PlacedDevice => device.address !== null && device.address !== '0.0.0',
    );
    this.#byAddress = new Map(this.all.map((device) => [device.address, device]));
  }

  get(address: string): PlacedDevice | undefined {
    return this.#byAddress.get(address);
  }

  /** What a device goes by, or `null` if the project has nothing for it. */
  nameOf(address: string): string | null {
    const device = this.get(address);
    return (device && deviceName(device)) || null;
  }

  /** The group addresses that a device is linked to. */
  groupAddressesOf({ groupAddresses }: PlacedDevice): { address: string; name: string }[] {
    return groupAddresses.map((address) => ({ address, name: this.#book?.get(address)?.name ?? '' }));
  }

  /** `1.1.5 (Switch actuator)`, or the address alone. */
  label(address: string): string {
    const name = this.nameOf(address);
    return name ? `${address} (${name})` : address;
  }

  /** The individual address that a user means by an address or by a device's name, description, room or product. */
  resolve(text: string): string {
    if (!/\p{L}/u.test(text)) return formatIndividualAddress(deviceAddress(text));
    if (this.all.length === 0)
      throw new KnxError(
        'INVALID_ADDRESS',
        `${show(text)} is no individual address; names need an ETS project, with --project`,
      );
    const key = foldName(text);
    const [found, ...others] =
      CALLED.map((call) => this.all.filter((device) => foldName(call(device)) === key)).find(
        ({ length }) => length > 0,
      ) ?? [];
    if (!found) throw new KnxError('UNKNOWN_NAME', `no device of the project is named ${show(text)}`);
    if (others.length === 0) return found.address;
    const candidates = [found, ...others].slice(0, MOST_CANDIDATES).map(({ address }) => this.label(address));
    if (others.length >= MOST_CANDIDATES) candidates.push('another');
    throw new KnxError(
      'AMBIGUOUS_NAME',
      `${show(text)} could be ${candidates.join(' or ')}: use the address`,
    );
  }

  /** The lines that have a device, such as `1.1`. */
  get lines(): string[] {
    return [...new Set(this.all.map(({ address }) => lineOf(address)))];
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
