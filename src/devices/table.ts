import { invalidOption } from '../common/errors';
import {
  BOOLEAN,
  check,
  loose,
  milliseconds,
  oneOf,
  placed,
  rule,
  TEXT,
  type Rule,
  type Rules,
} from '../common/options';
import { LATEST } from '../connection/connection';
import { checkTimeZone, type DatapointType } from '../dpt';
import type { Coding } from './codings';
import type { CommandDescription, DeviceKind, ValueDescription } from './description';
import { purposesOf, type Purpose } from './purpose';

export const ADDRESS_KEYS = ['ga', 'status_ga', 'listen_ga', 'dpt', 'invert'] as const;
export type AddressKey = (typeof ADDRESS_KEYS)[number];

/** The group addresses of a part. */
export interface Wiring {
  /**
   * Which way its values go. A `command` address is never read, since an actuator may take the answer for a
   * command. A `served` one holds a value of our own.
   */
  readonly flow: 'both' | 'report' | 'command' | 'served';
  /** The types that it can have, the usual one first. Without any, the user or the address book must name one. */
  readonly types: readonly string[];
  /** Other main types that have the same bytes as the usual one. */
  readonly alike?: readonly number[];
  /** The option that gives the addresses, if it is not named as the part is. */
  readonly option?: string;
  /** For the main function, whose keys stand at the top of the options. */
  readonly top?: readonly AddressKey[];
  /** What messages call it, if the option's name would not explain a wrong type. */
  readonly called?: string;
  /** A percentage that takes `invert`. One-bit parts always do. */
  readonly invertible?: boolean;
  /** Its reports are events, whatever its type. It is never read, since the answer would look like one. */
  readonly momentary?: boolean;
  /** What it serves is a state, whatever its type. */
  readonly alwaysState?: boolean;
  /** The default of `invert`. */
  readonly invert?: boolean;
  /** A one-bit part that goes by the subtype that it is given, such as 1.019 for a window. */
  readonly keepsSubtype?: boolean;
  /** Throws if the other options do not fit the type, once that is known. */
  readonly check?: ((type: DatapointType) => void) | undefined;
  /** For a value that is not simply that of its type. */
  readonly coding?: (type: DatapointType) => Coding | undefined;
}

/** One row of a device's table: a value that it shows, a command that it takes, or both. */
export interface Row {
  readonly wiring?: Wiring;
  /** `dpt` stands for whatever its datapoint type holds. */
  readonly value?: ValueDescription | 'dpt';
  /** What the options change in the description of a `dpt` value. */
  readonly adjust?: (value: ValueDescription) => ValueDescription;
  /** Whether it is a key of the state always, or only if the options provide it. */
  readonly state?: 'always' | 'provided';
  /** Makes it a command. */
  readonly effect?: CommandDescription['effect'];
  /** Other rows whose addresses can give its value. */
  readonly from?: readonly string[];
  /** Other rows whose addresses can carry its command. */
  readonly by?: readonly string[];
  /** Without a status address its value is only assumed, since things happen to it that no command shows. */
  readonly assumed?: boolean;
  /** A command must be a whole number. */
  readonly whole?: boolean;
}

export type Rows = Readonly<Record<string, Row>>;

/** All that is declared of a kind of device. Its options, state, `set` and description follow from it. */
export interface Table<Options = never> {
  readonly kind: DeviceKind;
  /** The options that are not addresses. */
  readonly settings?: Rules;
  /** In the order in which `set` sends them. The settings among `options` have been checked. */
  rows(options: Partial<Options>): Rows;
  /** The row whose value is the whole state, where that is not an object. */
  readonly single?: string;
  readonly events?: readonly string[];
}

/** The settings of every kind. */
const COMMON_SETTINGS = {
  name: TEXT,
  autoread: loose(oneOf<boolean | 'status'>(true, false, 'status')),
  // A shorter age was surely meant as seconds, and would fill the bus with reads.
  maxAge: loose(milliseconds(1000)),
  latest: LATEST,
  strict: loose(BOOLEAN),
};

export function purposeRule(kind: DeviceKind): Rule<Purpose> {
  const purposes = purposesOf(kind);
  return loose(purposes.length > 0 ? oneOf(...purposes) : rule(`left out for a ${kind}`, () => false));
}

/** The rules for all options of a kind that are not addresses. */
export function settingsOf({ kind, settings }: Table): Rules {
  return { ...settings, ...COMMON_SETTINGS, purpose: purposeRule(kind) };
}

/** The names of all the options of a kind. */
export function optionNames(table: Table, rows: Rows): string[] {
  const wired = Object.entries(rows).flatMap(([name, { wiring }]) =>
    wiring ? (wiring.top ?? wiring.option ?? name) : [],
  );
  return [...wired, ...Object.keys(settingsOf(table))];
}

/** Throws unless the options are an object with only such names. */
export function checkOptionNames(table: Table, options: unknown): void {
  check.keys(options, optionNames(table, table.rows({} as never)), 'option', `a ${table.kind}`);
}

export function above(least: number): Rule<number> {
  return {
    expected: `a number above ${least}`,
    read: (value) =>
      typeof value === 'number' && Number.isFinite(value) && value > least ? value : undefined,
  };
}

/** A `check` for an option that only a number can have. */
export function needsNumber(option: string): (type: DatapointType) => void {
  return ({ kind, id }) => {
    if (kind !== 'number')
      throw placed(invalidOption(`${option} is for a number, and DPT ${id} is none`), [option]);
  };
}

export const TIME_ZONE: Rule<string> = {
  expected: 'a time zone, such as Europe/Berlin',
  read: (zone) => (checkTimeZone(zone as string), zone as string),
};

export const PERCENT_TYPES = ['5.001', '5.004'];
export const ON_OFF: ValueDescription = { type: 'boolean' };
export const PERCENT: ValueDescription = { type: 'number', unit: '%', min: 0, max: 100, step: 1 };
