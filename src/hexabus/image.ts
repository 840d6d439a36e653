import { show } from '../common/text';
import { addressFromBytes, addressToBytes } from './address';
import { HexabusError } from './errors';
import { codeOfType, textOf, typeOfCode, type DataType, type DateTime } from './values';

export const CHUNK_SIZE = 64;
export const MAX_NAME_BYTES = 30;
export const AT = { target: 0, name: 16, machineId: 80 };
export const NAME_ONLY_SIZE = AT.machineId;
export const IMAGE_SIZE = 1616;
export const MACHINE_ID_SIZE = 16;
export const MAX_STATES = 256;

/** Each table is a count and that many rows. */
export const TABLES = {
  conditions: { offset: 96, rowSize: 30, capacity: 17 },
  timeTransitions: { offset: 608, rowSize: 17, capacity: 30 },
  transitions: { offset: 1120, rowSize: 17, capacity: 29 },
};

/** In the order of their codes. */
export const OPERATORS = ['==', '<=', '>=', '<', '>', '!='] as const;
export type Operator = (typeof OPERATORS)[number];

/** In the order of their bits. */
export const TIME_FIELDS: readonly (keyof DateTime)[] = [
  'hour',
  'minute',
  'second',
  'day',
  'month',
  'year',
  'weekday',
];

/** The source of a device's own values. */
export const OWN_ADDRESS = '::1';
export const ANY_ADDRESS = '::';

const ALWAYS = 255;
const AFTER = 0x80;
const TIMEOUT_OPERATOR = 0x80;

/** A value in a program. Only an image from elsewhere has no data type, which means "do nothing". */
export interface Constant {
  datatype: DataType | undefined;
  number: number;
}

export type Condition =
  | { kind: 'endpoint'; address: string; eid: number; operator: Operator; value: Constant }
  | { kind: 'timeout'; seconds: number }
  | { kind: 'time'; field: keyof DateTime; after: boolean; limit: number };

export interface Transition {
  from: number;
  /** An index into the conditions; undefined is `true`. */
  condition: number | undefined;
  eid: number;
  value: Constant;
  good: number;
  bad: number;
}

export interface Tables {
  machineId: Buffer;
  /** A row that no device could satisfy is undefined. */
  conditions: (Condition | undefined)[];
  timeTransitions: Transition[];
  transitions: Transition[];
}

function writeConstant(into: Buffer, { datatype, number }: Constant): void {
  into[0] = datatype ? codeOfType(datatype, 'A') : 0;
  if (datatype === 'Float') into.writeFloatLE(number, 1);
  else into.writeUInt32LE(number, 1);
}

function readConstant(bytes: Buffer): Constant {
  const datatype = typeOfCode(bytes[0]!, 'A');
  if (datatype === 'Float') return { datatype, number: bytes.readFloatLE(1) };
  return { datatype, number: bytes.readUIntLE(1, datatype === 'Bool' || datatype === 'UInt8' ? 1 : 4) };
}

function writeCondition(row: Buffer, condition: Condition): void {
  const fill = (address: string, eid: number, operator: number, value: Constant): void => {
    row.set(addressToBytes(address));
    row.writeUInt32LE(eid, 16);
    row[20] = operator;
    writeConstant(row.subarray(21), value);
  };
  if (condition.kind === 'endpoint') {
    fill(condition.address, condition.eid, OPERATORS.indexOf(condition.operator), condition.value);
  } else if (condition.kind === 'timeout') {
    fill(OWN_ADDRESS, 0, TIMEOUT_OPERATOR, { datatype: 'Timestamp', number: condition.seconds });
  } else {
    const operator = (1 << TIME_FIELDS.indexOf(condition.field)) | (condition.after ? AFTER : 0);
    fill(OWN_ADDRESS, 0, operator, { datatype: 'DateTime', number: condition.limit });
  }
}

function readCondition(row: Buffer): Condition | undefined {
  const code = row[20]!;
  const value = readConstant(row.subarray(21));
  if (value.datatype === 'Timestamp') {
    return code === TIMEOUT_OPERATOR ? { kind: 'timeout', seconds: value.number } : undefined;
  }
  if (value.datatype === 'DateTime') {
    const field = TIME_FIELDS.find((_, bit) => code & (1 << bit));
    return field && { kind: 'time', field, after: code >= AFTER, limit: value.number };
  }
  const operator = OPERATORS[code];
  const address = addressFromBytes(row.subarray(0, 16));
  return operator && { kind: 'endpoint', address, eid: row.readUInt32LE(16), operator, value };
}

function writeTransition(row: Buffer, { from, condition, eid, good, bad, value }: Transition): void {
  row.set([from, condition ?? ALWAYS]);
  row.writeUInt32LE(eid, 2);
  row.set([good, bad], 6);
  writeConstant(row.subarray(8), value);
}

function readTransition(row: Buffer): Transition {
  return {
    from: row[0]!,
    condition: row[1] === ALWAYS ? undefined : row[1],
    eid: row.readUInt32LE(2),
    good: row[6]!,
    bad: row[7]!,
    value: readConstant(row.subarray(8)),
  };
}

function rowsOf(image: Buffer, table: keyof typeof TABLES): Buffer[] {
  const { offset, rowSize, capacity } = TABLES[table];
  return Array.from({ length: Math.min(image[offset]!, capacity) }, (_, index) =>
    image.subarray(offset + 1 + index * rowSize, offset + 1 + (index + 1) * rowSize),
  );
}

/** The chunk that names a device. An empty name leaves the old one. */
export function nameChunk(name: string): Buffer {
  if (typeof name !== 'string' || /\p{Cc}/u.test(name) || Buffer.byteLength(name) > MAX_NAME_BYTES) {
    throw new HexabusError(
      'INVALID_ARGUMENT',
      `a device name is text of at most ${MAX_NAME_BYTES} bytes, not ${show(name)}`,
    );
  }
  const chunk = Buffer.alloc(CHUNK_SIZE);
  chunk.write(name);
  return chunk;
}

/** Without tables, an image that only names the device. The tables must fit. */
export function writeImage(target: string, name: string, tables?: Tables): Buffer {
  const image = Buffer.alloc(tables ? IMAGE_SIZE : NAME_ONLY_SIZE);
  image.set(addressToBytes(target), AT.target);
  image.set(nameChunk(name), AT.name);
  if (!tables) return image;
  image.set(tables.machineId, AT.machineId);
  image[TABLES.conditions.offset] = tables.conditions.length;
  rowsOf(image, 'conditions').forEach((row, index) => writeCondition(row, tables.conditions[index]!));
  for (const table of ['timeTransitions', 'transitions'] as const) {
    image[TABLES[table].offset] = tables[table].length;
    rowsOf(image, table).forEach((row, index) => writeTransition(row, tables[table][index]!));
  }
  return image;
}

/** Reads whatever a device's memory holds, as the device would: nothing is an error. */
export function readTables(image: Buffer): Tables {
  return {
    machineId: Buffer.from(image.subarray(AT.machineId, AT.machineId + MACHINE_ID_SIZE)),
    conditions: rowsOf(image, 'conditions').map(readCondition),
    timeTransitions: rowsOf(image, 'timeTransitions').map(readTransition),
    transitions: rowsOf(image, 'transitions').map(readTransition),
  };
}

export const readName = (image: Buffer): string => textOf(image.subarray(AT.name, AT.name + MAX_NAME_BYTES));

export const readTarget = (image: Buffer): string => addressFromBytes(image.subarray(AT.target, AT.name));

/** A copy of an image that is fit to upload. It has no magic or checksum, so this is all that can be checked. */
export function checkImage(bytes: Uint8Array): Buffer {
  const fail = (reason: string): never => {
    throw new HexabusError('INVALID_IMAGE', `not a Hexabus image: ${reason}`);
  };
  if (!(bytes instanceof Uint8Array)) fail(`expected bytes, found ${show(bytes)}`);
  const image = Buffer.from(bytes);
  if (image.length !== IMAGE_SIZE && image.length !== NAME_ONLY_SIZE) {
    fail(`it has ${image.length} bytes instead of ${IMAGE_SIZE}, or ${NAME_ONLY_SIZE} for a name alone`);
  }
  if (!image.subarray(AT.name, NAME_ONLY_SIZE).includes(0)) fail('the device name does not end');
  if (image.length === NAME_ONLY_SIZE) return image;
  for (const { offset, capacity } of Object.values(TABLES)) {
    if (image[offset]! > capacity) fail(`a table for ${capacity} rows claims ${image[offset]}`);
  }
  const { conditions, timeTransitions, transitions } = readTables(image);
  const dangling = ({ condition }: Transition): boolean => condition !== undefined && !conditions[condition];
  if ([...timeTransitions, ...transitions].some(dangling)) fail('a transition has no valid condition');
  return image;
}
