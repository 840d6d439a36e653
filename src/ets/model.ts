import type { GroupAddressInfo } from '../frames/directory';

/** One group address of an address book. */
export interface GroupAddress extends GroupAddressInfo {
  readonly description: string;
}

/** What `new AddressBook()` takes for one group address. */
export interface AddressEntry {
  /** In any style, or as its number. */
  readonly address: string | number;
  readonly name: string;
  /** `'9.001'`, `'DPT9.001'`, `'DPST-9-1'`, or a main type such as `'9'`. */
  readonly dpt?: string | null;
  readonly description?: string;
  readonly ranges?: readonly string[];
}

export interface Device {
  /** The individual address, or `null` when none is assigned. */
  readonly address: string | null;
  /** The name given in the project, else the product's. */
  readonly name: string;
  readonly description: string;
  readonly manufacturer: string;
  readonly product: string;
  readonly orderNumber: string;
  /** The name of the room that it is placed in. */
  readonly room: string | null;
  /** The group addresses that its communication objects are linked to. */
  readonly groupAddresses: readonly string[];
}

/** A room, or any other part of the building view: `type` tells them apart. */
export interface Room {
  readonly name: string;
  /** As ETS calls it: `Room`, `Floor`, `Building`, `Corridor`, `DistributionBoard` and so on. */
  readonly type: string;
  readonly description: string;
  /** Names of the parts that hold it, outermost first. */
  readonly path: readonly string[];
  /** Individual addresses of the devices placed directly in it. */
  readonly devices: readonly string[];
  readonly functions: readonly BuildingFunction[];
}

/** Group addresses that belong together, such as those of one dimmable light. */
export interface BuildingFunction {
  readonly name: string;
  /** Such as `switchable light`. */
  readonly type: string;
  readonly room: string;
  readonly groupAddresses: readonly { readonly address: string; readonly role: string }[];
}

export type ImportWarningCode =
  | 'BAD_ROW'
  | 'DUPLICATE_ADDRESS'
  | 'BAD_DPT'
  | 'CONFLICTING_DPT'
  | 'MISSING_PRODUCT'
  | 'DOUBTFUL_ENCODING'
  | 'NO_DPT'
  | 'NO_SUBTYPE';

/** Something in a file that was skipped or is incomplete. The rest was loaded. */
export interface ImportWarning {
  readonly code: ImportWarningCode;
  readonly message: string;
  /** Counted from 1. `null` in a project, which has no lines that a user could open. */
  readonly line: number | null;
}
