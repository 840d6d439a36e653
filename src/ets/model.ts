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

/** What a communication object does with telegrams. */
export interface ObjectFlags {
  /** Without it, the object takes no part in the bus. */
  readonly communication: boolean;
  /** It answers a read of its sending address. */
  readonly read: boolean;
  /** It takes the value of a write. */
  readonly write: boolean;
  /** It sends on its own. */
  readonly transmit: boolean;
  /** It takes the value of another device's answer. */
  readonly update: boolean;
  readonly readOnInit: boolean;
}

/** An input or output of a device that is linked to group addresses. */
export interface CommunicationObject {
  /** As ETS shows it. `null` without product data, and in a module, where it depends on parameters. */
  readonly number: number | null;
  /** Whose it is, such as `Channel A`. */
  readonly text: string;
  /** What it does, such as `Switch`. */
  readonly functionText: string;
  /** What the installer wrote about it. */
  readonly description: string;
  /** The size of its value in bits; `null` without product data. */
  readonly bits: number | null;
  readonly dpt: string | null;
  /** `null` without product data. */
  readonly flags: ObjectFlags | null;
  /** The `id` of its channel. */
  readonly channel: string | null;
  /** Its standard meanings, such as `knx:dpa.417.52`, where the manufacturer states them. */
  readonly semantics: readonly string[];
  /** The first is its sending address. It only listens to the others. */
  readonly groupAddresses: readonly string[];
}

/** A part of a device that does one job, such as one output of an actuator. */
export interface DeviceChannel {
  /** Unique within its device. */
  readonly id: string;
  readonly text: string;
  /** Its standard functional blocks, such as `knx:fb.417`. */
  readonly semantics: readonly string[];
}

/** The program that ETS loads into a device. */
export interface Application {
  /** The manufacturer of the program, who need not be the one that sells the device. */
  readonly manufacturerId: number;
  readonly number: number;
  /** One byte: ETS shows 0x12 as 1.2. */
  readonly version: number;
}

export interface DeviceDetails extends Device {
  /** The manufacturer's number at the KNX Association. */
  readonly manufacturerId: number | null;
  readonly application: Application | null;
  /** As `00fa:12345678`, where ETS has seen the device or was told. */
  readonly serialNumber: string | null;
  /** Whether it is commissioned with KNX Secure, and so takes management only with its key. */
  readonly secure: boolean;
  /** The individual addresses that it has beside its own, such as those of an interface's tunnels. */
  readonly additionalAddresses: readonly string[];
  /** Its room and the parts that hold the room, outermost first. Empty when it is placed nowhere. */
  readonly roomPath: readonly string[];
  /** Those that have a linked object. */
  readonly channels: readonly DeviceChannel[];
  readonly objects: readonly CommunicationObject[];
}

export interface FunctionDetails extends BuildingFunction {
  /** Such as `FT-6`. Unlike `type`, it tells the old form of a function from the new one. */
  readonly typeId: string;
  /** Its room and the parts that hold the room, outermost first. */
  readonly roomPath: readonly string[];
}

/** A row of an ESF file that has a fifth column. */
export interface ListeningAddress {
  readonly address: string;
  /** The further addresses that an object of this address obeys, such as central ones. */
  readonly listensTo: readonly string[];
}

/** The devices and functions of a project with all that is known of them. An export has none. */
export interface ProjectDetails {
  readonly devices: readonly DeviceDetails[];
  readonly functions: readonly FunctionDetails[];
  /** Only from an ESF file that lists further addresses. */
  readonly listening?: readonly ListeningAddress[];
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
