import { OBJECT, whole } from '../common/options';
import { hex, show } from '../common/text';
import { check, checkEid } from './checks';
import { HexabusError } from './errors';
import {
  checkDataType,
  checkGeneration,
  codeOfType,
  decodeValue,
  encodeValue,
  GENERATIONS,
  sizeOfType,
  typeOfCode,
  type DataType,
  type Generation,
  type TypedValue,
} from './values';

export interface ErrorPacket {
  type: 'error';
  code: number;
  flags?: number;
}

export interface QueryPacket {
  type: 'query';
  eid: number;
  flags?: number;
}

export interface EndpointQueryPacket {
  type: 'epquery';
  eid: number;
  flags?: number;
}

export interface EndpointInfoPacket {
  type: 'epinfo';
  eid: number;
  /** The endpoint's data type; the description itself is always text. */
  datatype: DataType | 'Undefined';
  description: string;
  flags?: number;
}

export type InfoPacket<T extends DataType = DataType> = {
  type: 'info';
  eid: number;
  flags?: number;
} & TypedValue<T>;

export type WritePacket<T extends DataType = DataType> = {
  type: 'write';
  eid: number;
  flags?: number;
} & TypedValue<T>;

/** `flags` is 0 when left out, and always present in a decoded packet. */
export type Packet =
  ErrorPacket | InfoPacket | QueryPacket | WritePacket | EndpointInfoPacket | EndpointQueryPacket;

type PacketType = Packet['type'];

const MAGIC = Buffer.from('HX0C');
const PACKET_CODES = { error: 0x00, info: 0x01, query: 0x02, write: 0x04, epinfo: 0x09, epquery: 0x0a };
const PACKET_TYPES = Object.keys(PACKET_CODES) as PacketType[];
const UNDEFINED_CODES = { A: 0x00, B: 0xff };
const AT = { type: 4, flags: 5, body: 6, datatype: 10, value: 11 };
const CRC_SIZE = 2;

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x8408 : crc >>> 1;
  return crc;
});

/** CRC-16/KERMIT. */
export function crc16(bytes: Uint8Array): number {
  let crc = 0;
  for (const byte of bytes) crc = (crc >>> 8) ^ CRC_TABLE[(crc ^ byte) & 0xff]!;
  return crc;
}

function encodeDataType(
  packet: InfoPacket | WritePacket | EndpointInfoPacket,
  generation?: Generation,
): number {
  const { type, datatype } = packet;
  if (datatype === 'UInt32') return codeOfType(datatype, 'A');
  if (type !== 'epinfo' || datatype !== 'Undefined') checkDataType(datatype);
  if (generation === undefined) {
    throw new HexabusError(
      'GENERATION_UNKNOWN',
      `the code of ${datatype} depends on the generation: set it to 'A' or 'B'`,
    );
  }
  return datatype === 'Undefined' ? UNDEFINED_CODES[generation] : codeOfType(datatype, generation);
}

function encodeBody(packet: Packet, generation?: Generation): Buffer[] {
  if (packet.type === 'error')
    return [Buffer.of(check.argument('the error code', packet.code, whole(0, 255)))];
  const eid = encodeValue('UInt32', checkEid(packet.eid));
  if (packet.type === 'query' || packet.type === 'epquery') return [eid];
  const value =
    packet.type === 'epinfo'
      ? encodeValue('String', packet.description)
      : encodeValue(packet.datatype, packet.value);
  return [eid, Buffer.of(encodeDataType(packet, generation)), value];
}

/** The datagram of a packet. The generation may be left out where both would give the same bytes. */
export function encodePacket(packet: Packet, generation?: Generation): Buffer {
  check.argument('the packet', packet, OBJECT);
  if (generation !== undefined) checkGeneration(generation);
  if (!PACKET_TYPES.includes(packet.type)) {
    throw new HexabusError(
      'INVALID_ARGUMENT',
      `unknown packet type ${show(packet.type)}; there are: ${PACKET_TYPES.join(', ')}`,
    );
  }
  const flags = check.argument('the flags', packet.flags ?? 0, whole(0, 255));
  const bytes = Buffer.concat([
    MAGIC,
    Buffer.of(PACKET_CODES[packet.type], flags),
    ...encodeBody(packet, generation),
  ]);
  // High byte first, unlike in Kermit itself.
  return Buffer.concat([bytes, encodeValue('UInt16', crc16(bytes))]);
}

/** What can be said of a datagram before its generation is known. */
export interface Envelope {
  bytes: Buffer;
  type: PacketType;
  /** Absent in an ERROR. */
  eid?: number;
  /** The generations in which its type code, size and CRC fit: at least one. */
  fits: Generation[];
}

function readPacketType(bytes: Buffer): PacketType {
  const magic = bytes.subarray(0, MAGIC.length);
  if (!magic.equals(MAGIC)) {
    throw new HexabusError('BAD_MAGIC', `not a Hexabus packet: it starts with [${hex(magic)}], not HX0C`);
  }
  if (bytes.length <= AT.body) throw new HexabusError('MALFORMED_PACKET', 'the packet ends in its header');
  const type = PACKET_TYPES.find((name) => PACKET_CODES[name] === bytes[AT.type]);
  if (!type) throw new HexabusError('UNKNOWN_PACKET_TYPE', `unknown packet type ${bytes[AT.type]}`);
  return type;
}

/** Where the CRC begins; undefined if this generation does not know the data type. */
function crcOffset(bytes: Buffer, type: PacketType, generation: Generation): number | undefined {
  if (type === 'error') return AT.body + 1;
  const code = bytes[AT.datatype];
  if (type === 'query' || type === 'epquery' || code === undefined) return AT.datatype;
  const datatype = typeOfCode(code, generation);
  if (type !== 'epinfo') return datatype && AT.value + sizeOfType(datatype);
  return datatype || code === UNDEFINED_CODES[generation] ? AT.value + sizeOfType('String') : undefined;
}

/** Checks a datagram's framing. Bytes after the CRC are ignored. */
export function openEnvelope(bytes: Buffer): Envelope {
  const type = readPacketType(bytes);
  const details = { packetType: type };
  const known = GENERATIONS.flatMap((generation) => {
    const end = crcOffset(bytes, type, generation);
    return end === undefined ? [] : [{ generation, end }];
  });
  if (known.length === 0) {
    throw new HexabusError('UNKNOWN_DATATYPE', `unknown data type ${bytes[AT.datatype]}`, { details });
  }
  const whole = known.filter(({ end }) => end + CRC_SIZE <= bytes.length);
  if (whole.length === 0) {
    throw new HexabusError('MALFORMED_PACKET', `the ${type} packet ends after ${bytes.length} bytes`, {
      details,
    });
  }
  // The size decides before the CRC does: the start of a long value can look like a short one and its CRC.
  const exact = whole.filter(({ end }) => end + CRC_SIZE === bytes.length);
  const intact = ({ end }: { end: number }): boolean =>
    crc16(bytes.subarray(0, end)) === bytes.readUInt16BE(end);
  const fitting = exact.some(intact) ? exact : whole.filter(intact);
  if (fitting.length === 0)
    throw new HexabusError('BAD_CRC', `the ${type} packet fails its CRC`, { details });
  const eid = type === 'error' ? undefined : bytes.readUInt32BE(AT.body);
  return { bytes, type, eid, fits: fitting.map(({ generation }) => generation) };
}

/** A generation in which the packet can be read without guessing, if there is one. */
export function safeGeneration({ bytes, type, fits }: Envelope): Generation | undefined {
  if (fits.length === 1 || type === 'error' || type === 'query' || type === 'epquery') return fits[0];
  const [inA, inB] = GENERATIONS.map((generation) => typeOfCode(bytes[AT.datatype]!, generation));
  if (inA === inB) return 'A';
  // No Bool exceeds 1.
  return type !== 'epinfo' && inA === 'Bool' && bytes[AT.value]! > 1 ? 'B' : undefined;
}

function readValue(datatype: DataType, { bytes, type, eid }: Envelope): unknown {
  try {
    return decodeValue(datatype, bytes.subarray(AT.value, AT.value + sizeOfType(datatype)));
  } catch (cause) {
    if (!(cause instanceof HexabusError)) throw cause;
    throw new HexabusError('MALFORMED_PACKET', `bad ${type} packet for EID ${eid}: ${cause.message}`, {
      cause,
      details: { packetType: type },
    });
  }
}

/** The data type that a generation reads in an INFO, WRITE or EPINFO. */
export const datatypeIn = ({ bytes }: Envelope, generation: Generation): DataType | 'Undefined' =>
  typeOfCode(bytes[AT.datatype]!, generation) ?? 'Undefined';

export function readEnvelope(envelope: Envelope, generation = safeGeneration(envelope)): Packet {
  const { bytes, type, eid = 0, fits } = envelope;
  if (generation === undefined) {
    const [A, B] = GENERATIONS.map((each) => datatypeIn(envelope, each));
    throw new HexabusError(
      'AMBIGUOUS_DATATYPE',
      `the ${type} packet for EID ${eid} means ${A} in generation A and ${B} in B: set the generation`,
      { details: { packetType: type, eid } },
    );
  }
  if (!fits.includes(generation)) {
    throw new HexabusError(
      'WRONG_GENERATION',
      `the ${type} packet for EID ${eid} is of generation ${fits[0]}, not ${generation}`,
      { details: { packetType: type, eid } },
    );
  }
  const flags = bytes[AT.flags]!;
  if (type === 'error') return { type, flags, code: bytes[AT.body]! };
  if (type === 'query' || type === 'epquery') return { type, flags, eid };
  const datatype = datatypeIn(envelope, generation);
  if (type === 'epinfo')
    return { type, flags, eid, datatype, description: readValue('String', envelope) as string };
  return { type, flags, eid, datatype, value: readValue(datatype as DataType, envelope) } as Packet;
}

/** Reads a datagram. Without a generation, a packet that the two read differently is an error. */
export function decodePacket(bytes: Uint8Array, generation?: Generation): Packet {
  if (!(bytes instanceof Uint8Array)) {
    throw new HexabusError('INVALID_ARGUMENT', `the datagram must be a Uint8Array, not ${show(bytes)}`);
  }
  if (generation !== undefined) checkGeneration(generation);
  return readEnvelope(openEnvelope(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)), generation);
}
