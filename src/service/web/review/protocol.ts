// What the Review view and its routes tell each other. The page imports these types too.
import type { CommandDescription, DeviceKind } from '../../../devices/description';
import type { Purpose } from '../../../devices/purpose';
import type { Row } from '../protocol';

/** An address in its place in a device. */
export interface Wire {
  readonly address: string;
  /** Such as `brightness`; `ga` for the main function. */
  readonly option: string;
  readonly role: 'command' | 'status' | 'listen';
}

export interface ReviewDevice {
  readonly id: string;
  readonly name: string;
  readonly room: string | null;
  readonly kind: DeviceKind;
  readonly purpose?: Purpose | undefined;
  readonly hidden?: boolean | undefined;
  readonly favourite?: boolean | undefined;
  readonly sure: boolean;
  readonly why: string;
  readonly guarded: boolean;
  /** Doubtful devices that one decision fits have the same. A hidden one has none. */
  readonly pattern?: string | undefined;
  readonly wires: readonly Wire[];
}

/** A device that the bus has shown, and that the file does not have like this. */
export interface Proposal {
  /** It is another if anything of the device is. */
  readonly key: string;
  readonly device: ReviewDevice;
  /** The ids of the doubtful devices that it takes the place of. */
  readonly replaces: readonly string[];
}

export interface ReviewState {
  /** The building file. Without one, nothing else is given. */
  readonly file?: string;
  /** Why the file cannot be read now. */
  readonly problem?: string;
  /** A decision names the version that it was made on. */
  readonly version?: string;
  readonly cursor?: string;
  /** These two are left out if the cursor is still the one that was given. */
  readonly devices?: readonly ReviewDevice[];
  readonly proposals?: readonly Proposal[];
  /** The decision that can be undone, in words. */
  readonly undo?: string | undefined;
  /** How many values the bus has shown, or why they are not gathered. */
  readonly evidence?: number | 'noProject' | 'tooLarge';
  readonly readOnly?: boolean;
}

export interface SeenAddress {
  readonly address: string;
  readonly name: string;
  readonly last?: Row | undefined;
}

export interface DeviceDetails {
  readonly addresses: readonly (SeenAddress & Wire)[];
  /** The options whose command and status can be swapped. */
  readonly swaps: readonly string[];
  /** Where the address of another device can go in a merge. */
  readonly places: readonly string[];
  /** The commands that can be tried. */
  readonly trials: readonly CommandDescription[];
}

export interface WatchState {
  /** Whether telegrams are still taken in. */
  readonly listening: boolean;
  readonly moved: readonly SeenAddress[];
  /** The ids of the devices that have the chosen addresses. */
  readonly owners: readonly string[];
  /** The device that the chosen addresses make, unless the file has it, or would lose something by it. */
  readonly offer?: Proposal | undefined;
}
