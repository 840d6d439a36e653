import type { KnxError } from '../common/errors';
import type { DptId, DptText, DptInput, DptValue } from '../dpt';
import type { ApciName } from '../frames/apdu';
import type { Purpose } from './purpose';

/** A value of a type that the compiler does not know, or the `null` of "no value". */
export type KnxValue = number | bigint | string | boolean | Date | object | null;

/** What a datapoint of this type holds. */
export type ValueOf<Id> = unknown extends DptValue<Id> ? NonNullable<KnxValue> : DptValue<Id>;

/** What a datapoint of this type can be given. */
export type InputOf<Id> = unknown extends DptInput<Id> ? KnxValue : DptInput<Id>;

export interface DatapointOptions<Id extends DptId = DptText> {
  /** A group address, or its name in the connection's address book. */
  ga: string;
  /** By default that of the address book, else `DPT1.001`. */
  dpt?: Id;
  /** Read the value once connected, and again after each reconnect. */
  autoread?: boolean;
  /** For dates and times, instead of the connection's. */
  timeZone?: string;
}

export interface DatapointEvents<Value> {
  /** Every telegram to the address. Only a write or a response has a value. */
  event: [evt: ApciName, value?: Value | null];
  /** As in `knx`, `current_value` is still the old one while the listeners run. */
  change: [oldValue: Value | null, newValue: Value | null, ga: string];
  /** A telegram does not fit the type. `details` has its `source`, `destination` and `data`. */
  error: [error: KnxError];
}

/** Where one function of a device is commanded and reported. Each address may also be a name. */
export interface Addresses {
  /** Takes the commands. Without `status_ga`, it also gives the state. */
  ga?: string;
  /** Gives the state. Of several, the first is read and the others are only listened to. */
  status_ga?: string | readonly string[];
  /** Further addresses that the actuator takes commands on, such as a central "off". Never written or read. */
  listen_ga?: string | readonly string[];
  /** Where the function allows several types. By default that of the address book, else the usual one. */
  dpt?: DptId;
  /** The bus has 0 for on, or counts a position from the other end. */
  invert?: boolean;
}

/** A string is short for `{ ga }`. */
export type AddressOption = string | Addresses;

/** The options of every device. */
export interface DeviceOptions {
  /** By default its first address. */
  name?: string;
  /** What it is for. Front ends choose icons and words by it, and guard doors, locks and the like. */
  purpose?: Purpose;
  /**
   * Read the state once connected, and again when the link or the bus comes back. Default `true`.
   * With `'status'`, an address that takes commands is never read, not even for a toggle.
   */
  autoread?: boolean | 'status';
  /** A value that was silent for so many milliseconds is read again, and is unknown if nobody answers. */
  maxAge?: number;
  /**
   * A new absolute value takes the place of an older one that still waits to be sent. Default `false`. With `'auto'`,
   * on and off are never merged, and a command whose value was not sent gives `'replaced'`.
   */
  latest?: boolean | 'auto';
  /** Refuse a value that would be changed to fit its type. By default it is the connection's `strict`. */
  strict?: boolean;
}

export interface SetOptions {
  /** The command leaves within so many milliseconds, or fails with `EXPIRED`. */
  deadline?: number;
  /** Milliseconds that the command waits while no telegram gets through. After that it fails with `EXPIRED`. */
  maxStall?: number;
  /** Takes the command back while it still waits. */
  signal?: AbortSignal;
}
