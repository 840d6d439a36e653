export interface DptOptions {
  /** The IANA zone of the clocks on the bus, such as `'Europe/Berlin'`. Default: that of the process. */
  timeZone?: string | undefined;
}

/** Hears that a value is not sent as it was given: "2.9 becomes 2". Rounding to a type's resolution does not count. */
export type Altered = (how: string) => void;

/** What sort of value a type holds: enough to choose a control for it. */
export type DptKind =
  'boolean' | 'number' | 'enumeration' | 'text' | 'time' | 'date' | 'datetime' | 'colour' | 'record';

/** What is known about the values of a type, or of one field of it. */
export interface DptTraits {
  readonly kind: DptKind;
  readonly unit?: string | undefined;
  readonly min?: number | undefined;
  readonly max?: number | undefined;
  /** The smallest difference between two values. That of DPT 9 grows with the value. */
  readonly step?: number | undefined;
  /** Words for values, by number; for a boolean, 0 and 1. */
  readonly labels?: Readonly<Record<number, string>> | undefined;
}

export interface DptField extends DptTraits {
  readonly name: string;
  /** May be left out when encoding. */
  readonly optional: boolean;
}

export interface DptInfo extends DptTraits {
  /** `'9.001'`, or `'9'` for a main type. */
  readonly id: string;
  readonly main: number;
  /** The standard's name, such as `'DPT_Value_Temp'`. */
  readonly name: string;
  /** A few words for a menu. */
  readonly description: string;
  readonly unit: string | undefined;
  /** Width on the bus; the least width if `variableLength`. Six or fewer travel inside the APCI byte. */
  readonly bits: number;
  readonly variableLength: boolean;
  /** The fields of a record or a colour, or the plain fields of a date or time. */
  readonly fields: readonly DptField[] | undefined;
}

/** A type at work. Each method throws a `KnxError` that names the type, the value and the cause. */
export interface DatapointType extends DptInfo {
  encode(value: unknown, options?: DptOptions, altered?: Altered): Buffer;
  decode(bytes: Uint8Array, options?: DptOptions): unknown;
  decodeFields(bytes: Uint8Array): unknown;
  format(value: unknown, options?: DptOptions): string;
  parse(text: string, options?: DptOptions): unknown;
}
