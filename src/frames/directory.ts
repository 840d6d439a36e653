import type { AddressStyle } from './address';

/** What is known about one group address. */
export interface GroupAddressInfo {
  /** As ETS shows it, in the project's style. */
  readonly address: string;
  readonly name: string;
  /** `'9.001'`, `'9'`, or `null` when it has no type. */
  readonly dpt: string | null;
  /** Names of the ranges that hold it, outermost first. */
  readonly ranges: readonly string[];
}

/** What connections, the monitor and the simulator need of an address book. `knxwire/ets` makes one. */
export interface AddressDirectory {
  readonly style: AddressStyle;
  readonly addresses: readonly GroupAddressInfo[];
  /** The entry of a group address, given in any style or as its number. */
  get(address: string | number): GroupAddressInfo | undefined;
  /**
   * The number of a group address or of a name. A well-formed address need not be in the book.
   * Throws `INVALID_ADDRESS`, `UNKNOWN_NAME` (with near names) or `AMBIGUOUS_NAME` (with the candidates).
   */
  resolve(addressOrName: string | number): number;
}

/** What a project says of a device, for people. */
export interface DeviceTexts {
  readonly name: string;
  readonly description?: string;
  readonly room?: string | null;
  readonly product?: string;
}

/** What a device goes by. Many installers give no name, and a project may lack the product's too. */
export function deviceName({ name, description = '', room, product = '' }: DeviceTexts): string {
  return name.trim() ? name : description.trim().split(/[\r\n]/, 1)[0] || room || product;
}
