import type { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import type { DptId, DptInput, DptValue } from '../dpt';
import type { ApciName } from '../frames/apdu';

/** A value of a type that the compiler does not know, or the `null` of "no value". */
export type KnxValue = number | bigint | string | boolean | Date | object | null;

/** What a datapoint of this type holds. */
export type ValueOf<Id> = unknown extends DptValue<Id> ? NonNullable<KnxValue> : DptValue<Id>;

/** What a datapoint of this type can be given. */
export type InputOf<Id> = unknown extends DptInput<Id> ? KnxValue : DptInput<Id>;

export type WriteResult = Awaited<ReturnType<Connection['writeRaw']>>;

/** A value, with its bytes if it has been on the bus or is on its way there. */
export interface Sample {
  readonly value: unknown;
  readonly bytes?: Buffer;
}

export interface DatapointOptions<Id extends DptId = string> {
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
