import { Eid } from '../eids';
import { HexabusError } from '../errors';
import { encodeValue, type DataType } from '../values';
import { fail } from './diagnostics';
import { Scanner } from './scanner';
import type { Source } from './source';

/** The data types that a program can use, by their names there. */
export const PROGRAM_TYPES = { BOOL: 'Bool', UINT8: 'UInt8', UINT32: 'UInt32', FLOAT: 'Float' } as const;
export type TypeName = keyof typeof PROGRAM_TYPES;
export const TYPE_NAMES = Object.keys(PROGRAM_TYPES) as TypeName[];

/** A type list may name these too, but no rule can use such an endpoint. */
const OTHER_TYPES = ['UNDEFINED', 'DATETIME', 'TIMESTAMP', '128STRING'];

export type TypeList = Map<number, TypeName>;

export const typeNameOf = (datatype: DataType | 'Undefined' | undefined): TypeName | undefined =>
  TYPE_NAMES.find((name) => PROGRAM_TYPES[name] === datatype);

const WELL_KNOWN: Record<TypeName, number[]> = {
  BOOL: [Eid.relay, Eid.button, Eid.uploadAck, Eid.liveness],
  UINT8: [Eid.programControl, Eid.shutter, Eid.keysHeld, Eid.keysClicked, Eid.presence],
  UINT32: [Eid.descriptor, Eid.power, Eid.infrared],
  FLOAT: [Eid.temperature, Eid.humidity, Eid.pressure, Eid.energyTotal, Eid.energyResettable, Eid.light],
};

export const wellKnownTypes = (): TypeList =>
  new Map(TYPE_NAMES.flatMap((name) => WELL_KNOWN[name].map((eid) => [eid, name] as const)));

/** Why a type cannot hold a number, if it cannot. */
export function misfit(type: TypeName, number: number): string | undefined {
  if (type === 'BOOL') return number === 0 || number === 1 ? undefined : `BOOL takes 0 or 1, not ${number}`;
  try {
    encodeValue(PROGRAM_TYPES[type], number);
    return undefined;
  } catch (error) {
    if (!(error instanceof HexabusError)) throw error;
    return error.message.replace(PROGRAM_TYPES[type], type);
  }
}

/** Lines like `3 FLOAT`. */
export function parseTypeList(source: Source): TypeList {
  const scanner = new Scanner(source);
  const types: TypeList = new Map();
  while (!scanner.done) {
    const { at } = scanner;
    const eid = scanner.unsigned('an EID');
    if (OTHER_TYPES.some((name) => scanner.accept(name))) continue;
    const type = scanner.expect(...TYPE_NAMES);
    if ((types.get(eid) ?? type) !== type) fail(at, `EID ${eid} is already listed as ${types.get(eid)}`);
    types.set(eid, type);
  }
  return types;
}

export function formatTypeList(types: TypeList): string {
  return [...types]
    .sort(([a], [b]) => a - b)
    .map(([eid, type]) => `${eid} ${type}\n`)
    .join('');
}
