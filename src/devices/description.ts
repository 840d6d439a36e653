import type { DeviceKind } from './kind-names';
import type { Purpose } from './purpose';

export type { DeviceKind };

/** What a value is like: enough to choose a control for it. */
export interface ValueDescription {
  /** `unknown` is a sensor whose type is still to come from the address book. */
  readonly type:
    'boolean' | 'number' | 'choice' | 'text' | 'colour' | 'record' | 'time' | 'date' | 'datetime' | 'unknown';
  readonly unit?: string;
  /** A command beyond `min` or `max` is refused. */
  readonly min?: number;
  readonly max?: number;
  readonly step?: number;
  /** What the value on the bus is multiplied by, for a sensor that has a factor. */
  readonly factor?: number;
  /** A range for a slider, where the limits may be missing. */
  readonly usual?: { readonly min: number; readonly max: number; readonly step: number };
  readonly choices?: readonly (string | number)[];
  /** Words for values, by number; for a boolean, 0 and 1. */
  readonly labels?: Readonly<Record<number, string>>;
  /** The fields of a colour or a record. */
  readonly fields?: readonly (ValueDescription & { readonly name: string })[];
  /** Only where the value is exactly that of a datapoint type, as a sensor's is. */
  readonly dpt?: string;
}

export interface AddressDescription {
  /** As it was given. Once the device is bound, the three-level address. */
  readonly address: string;
  /** The option that gave it; `ga` for the addresses at the top of the options. */
  readonly option: string;
  readonly role: 'command' | 'status' | 'listen';
  readonly dpt: string | null;
}

/** Something that a device shows. Its name is a key of `values`. */
export interface PartDescription extends ValueDescription {
  readonly name: string;
  /** Whether there is a command of the same name. */
  readonly settable: boolean;
  /** No status reports it, so its value follows from the commands and may be wrong: a cover without feedback. */
  readonly assumed?: true;
  /** The bus has the opposite of its value, so the words of its type do not fit. */
  readonly inverted?: true;
  /** The type that the options or the address book give a one-bit part, whose words may say more than "on": 1.019 has "Open". */
  readonly listedDpt?: string;
  readonly addresses: readonly AddressDescription[];
}

/** Something that a device can be told. Its name is a key for `set`. */
export interface CommandDescription {
  readonly name: string;
  /** An `absolute` command sets a part: that of its name, or for `colour` the lamp's colour. A `step` or a `toggle` acts again each time that it arrives. */
  readonly effect: 'absolute' | 'step' | 'toggle' | 'action';
  /** A command without a value takes `true`. */
  readonly value?: ValueDescription;
  readonly addresses: readonly AddressDescription[];
}

/** A device as plain data. It lists only what the device's options provide. */
export interface DeviceDescription {
  readonly kind: DeviceKind;
  readonly name: string;
  readonly purpose?: Purpose;
  /** It takes commands and is a door, a lock or the like: it must never act as one of a group. */
  readonly guarded?: true;
  readonly parts: readonly PartDescription[];
  readonly commands: readonly CommandDescription[];
  /** Its events beside `change` and `error`. */
  readonly events: readonly string[];
  /** Its values are things that happen, like a press or a scene call, and no state to keep. */
  readonly momentary?: true;
  /** A push button: a binary sensor that is `momentary`. */
  readonly button?: true;
  /** It offers values to the bus, so it sends and answers reads without being told. */
  readonly serves?: true;
  /** The addresses that it reads by itself to learn its state. */
  readonly reads: readonly string[];
  readonly addresses: readonly AddressDescription[];
}
