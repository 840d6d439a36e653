import { listTypes, lookUp, numbersOf, resolveDpt } from './registry';
import type { DatapointType } from './types';

export interface DptBasetype {
  bitlength: number;
  valuetype: 'basic' | 'composite';
  desc: string;
  range?: [number, number];
  signedness?: 'signed' | 'unsigned';
}

export interface DptSubtype {
  name: string;
  desc: string;
  unit?: string;
  /** Labels by value. */
  enc?: Record<number, string>;
  range?: [number, number];
  /** The range of values that is spread over the bits. */
  scalar_range?: [number, number];
  /** `G` for general use, `FB` for use in functional blocks. */
  use?: string;
  force_encoding?: string;
}

/** A type as `knx` describes it. */
export interface ResolvedDpt {
  /** The main type, such as `'DPT9'`. */
  id: string;
  basetype: DptBasetype;
  /** By number, such as `'001'`. */
  subtypes: Record<string, DptSubtype>;
  subtypeid?: string;
  /** Undefined if the subtype is not listed. */
  subtype?: DptSubtype | undefined;
  /** Undefined for the plain integer types, as in `knx`; `populateAPDU` serves every type. */
  formatAPDU: ((value: unknown) => Buffer) | undefined;
  /** Undefined where `formatAPDU` is; `dptlib.fromBuffer` serves every type. */
  fromBuffer: ((bytes: Uint8Array) => unknown) | undefined;
}

const SIGNED = [6, 8, 13, 29];
const UNSIGNED = [5, 7, 12];
const BASIC_KINDS = ['boolean', 'number', 'enumeration', 'text', 'colour'];
const PLAIN_INTEGERS = [5, 6, 7, 8, 12, 13, 15, 17];

// Where `knx` words a thing otherwise, and not wrongly, its callers keep getting its words.
const LONG_UNITS: Record<string, string> = { ms: 'milliseconds', s: 'seconds', min: 'minutes', h: 'hours' };
const WORDING: Record<string, Partial<DptSubtype>> = {
  '1.002': { enc: { 0: 'false', 1: 'true' } },
  '1.003': { enc: { 0: 'disable', 1: 'enable' } },
  '1.012': { enc: { 0: 'Not inverted', 1: 'inverted' } },
  '1.015': { enc: { 0: 'no action(dummy)', 1: 'reset command(trigger)' } },
  '1.016': { enc: { 0: 'no action(dummy)', 1: 'acknowledge command(trigger)' } },
  '1.017': { enc: { 0: 'trigger', 1: 'trigger' } },
  '1.018': { enc: { 0: 'not occupied', 1: 'occupied' } },
  '1.019': { enc: { 0: 'closed', 1: 'open' } },
  '1.021': { enc: { 0: 'logical function OR', 1: 'logical function AND' } },
  '1.022': { enc: { 0: 'scene A', 1: 'scene B' } },
  '1.023': { enc: { 0: 'only move Up/Down mode (shutter)', 1: 'move Up/Down + StepStop mode (blind)' } },
  '2.001': { enc: { 0: 'No control', 1: 'No control', 2: 'Off', 3: 'On' } },
  '2.002': { enc: { 0: 'false', 1: 'true' } },
  '2.003': { enc: { 0: 'Disabled', 1: 'Enabled' } },
  '4.001': { range: [0, 127] },
  '5.001': { scalar_range: [0, 100] },
  '5.003': { scalar_range: [0, 360] },
  '5.005': { unit: 'ratio' },
  '5.006': { unit: 'tariff' },
  '7.011': { use: 'FB SAB' },
  '14.038': { unit: '\u2126' },
  '16.000': { force_encoding: 'US-ASCII' },
  '16.001': { force_encoding: 'ISO-8859-1' },
};
const GENERAL_USE = /^(?:1\.0(?:0[12389]|1[05-9])|2\.002|7\.00\d|(?:4|16|17)\.\d+)$/;
const MAINS_WITH_USE = [1, 2, 4, 7, 16, 17];

function rangeOf({ min, max }: DatapointType): { range?: [number, number] } {
  return min === undefined || max === undefined ? {} : { range: [min, max] };
}

function basetypeOf(type: DatapointType): DptBasetype {
  return {
    bitlength: type.bits,
    valuetype: BASIC_KINDS.includes(type.kind) ? 'basic' : 'composite',
    desc: type.description,
    ...rangeOf(type),
    ...(SIGNED.includes(type.main) && { signedness: 'signed' }),
    ...(UNSIGNED.includes(type.main) && { signedness: 'unsigned' }),
  };
}

function subtypeOf(type: DatapointType): DptSubtype {
  const { id, main, name, description, unit } = type;
  const labels = main === 2 ? type.fields?.[1]?.labels : type.labels;
  return {
    name,
    desc: description,
    ...(unit !== undefined && { unit: main === 7 || main === 8 ? (LONG_UNITS[unit] ?? unit) : unit }),
    ...(labels && { enc: { ...labels } }),
    ...rangeOf(type),
    ...(MAINS_WITH_USE.includes(main) && { use: GENERAL_USE.test(id) ? 'G' : 'FB' }),
    ...(WORDING[id] && structuredClone(WORDING[id])),
  };
}

const subOf = (type: DatapointType): string | undefined => type.id.split('.')[1];

/** What `dptlib.resolve(id)` of `knx` gives: a copy that is the caller's to change. */
export function legacyView(id: unknown): ResolvedDpt {
  const type = resolveDpt(id);
  const subtypeid = numbersOf(id)?.sub ?? subOf(type);
  const subtype = subOf(type) === undefined ? undefined : subtypeOf(type);
  const plain = type.kind === 'number' && PLAIN_INTEGERS.includes(type.main);
  let subtypes: Record<string, DptSubtype> | undefined;
  return {
    id: `DPT${type.main}`,
    basetype: basetypeOf(sameWidth(type)),
    // Made when asked for: every Datapoint has a view, and DPT 14 has over eighty subtypes.
    get subtypes() {
      return (subtypes ??= Object.fromEntries(
        listTypes(type.main)
          .filter((one) => subOf(one) !== undefined)
          .map((one) => [subOf(one), one === type ? subtype : subtypeOf(one)]),
      ));
    },
    set subtypes(value) {
      subtypes = value;
    },
    ...(subtypeid !== undefined && { subtypeid, subtype }),
    formatAPDU: plain ? undefined : (value) => type.encode(value),
    fromBuffer: plain ? undefined : (bytes) => type.decode(bytes),
  };
}

/** The main type, unless a user's subtype has none or departs from its width. */
function sameWidth(type: DatapointType): DatapointType {
  const main = lookUp(type.main);
  return main?.bits === type.bits ? main : type;
}
