import { uint16 } from './read';

/** The types of interface objects. */
export const OBJECT_TYPE = {
  DEVICE: 0,
  ADDRESS_TABLE: 1,
  ASSOCIATION_TABLE: 2,
  APPLICATION: 3,
  CEMI_SERVER: 8,
  GROUP_OBJECT_TABLE: 9,
  KNXNET_IP: 11,
  SECURITY: 17,
} as const;

/** Property identifiers. Those below 51 mean the same in every object, and the others here are the device object's. */
export const PID = {
  OBJECT_TYPE: 1,
  LOAD_STATE: 5,
  RUN_STATE: 6,
  FIRMWARE_REVISION: 9,
  SERIAL_NUMBER: 11,
  MANUFACTURER: 12,
  PROGRAM_VERSION: 13,
  ORDER_INFO: 15,
  VERSION: 25,
  PROGRAMMING_MODE: 54,
  MAX_APDU_LENGTH: 56,
  SUBNET_ADDRESS: 57,
  DEVICE_ADDRESS: 58,
  IO_LIST: 71,
  HARDWARE_TYPE: 78,
  DEVICE_DESCRIPTOR: 83,
} as const;

/** The properties of the KNXnet/IP object. */
export const IP_PID = {
  PROJECT_ID: 51,
  INDIVIDUAL_ADDRESS: 52,
  TUNNEL_ADDRESSES: 53,
  IP_METHOD: 54,
  IP_ADDRESS: 57,
  SUBNET_MASK: 58,
  DEFAULT_GATEWAY: 59,
  MAC_ADDRESS: 64,
  MULTICAST_ADDRESS: 66,
  TTL: 67,
  DEVICE_STATE: 69,
  OVERFLOWS_TO_IP: 72,
  OVERFLOWS_TO_KNX: 73,
  SENT_TO_IP: 74,
  SENT_TO_KNX: 75,
  FRIENDLY_NAME: 76,
} as const;

/** The properties of the cEMI server object. */
export const CEMI_SERVER_PID = { MEDIUM_TYPE: 51, COMMUNICATION_MODE: 52 } as const;

const CODES = {
  'M_PropRead.req': 0xfc,
  'M_PropRead.con': 0xfb,
  'M_PropWrite.req': 0xf6,
  'M_PropWrite.con': 0xf5,
  'M_PropInfo.ind': 0xf7,
} as const;

/** Why an interface refuses a property: the one byte of a confirmation whose count is 0. */
export const PROPERTY_ERROR = { READ_ONLY: 5, NO_SUCH_PROPERTY: 7, INDEX_OUT_OF_RANGE: 9 } as const;

/** A cEMI message about a property of the interface itself. It never reaches the bus. */
export interface PropertyMessage {
  readonly code: keyof typeof CODES;
  readonly objectType: number;
  /** Counts from 1. */
  readonly instance: number;
  readonly property: number;
  /** How many elements. In a confirmation 0 is a refusal, and `data` then holds its reason. */
  readonly count: number;
  /** The first element. Element 0 is the number of elements. */
  readonly start: number;
  readonly data: Buffer;
}

const FIXED_SIZE = 7;
const NAMES = new Map<number, PropertyMessage['code']>(
  Object.entries(CODES).map(([name, code]) => [code, name as PropertyMessage['code']]),
);

/** Gives `undefined` for any other cEMI message, and for one that is cut short. */
export function decodePropertyMessage(cemi: Buffer): PropertyMessage | undefined {
  const code = cemi.length < FIXED_SIZE ? undefined : NAMES.get(cemi.readUInt8(0));
  if (!code) return undefined;
  const range = cemi.readUInt16BE(5);
  return {
    code,
    objectType: cemi.readUInt16BE(1),
    instance: cemi.readUInt8(3),
    property: cemi.readUInt8(4),
    count: range >> 12,
    start: range & 0xfff,
    data: Buffer.from(cemi.subarray(FIXED_SIZE)),
  };
}

export function encodePropertyMessage(message: PropertyMessage): Buffer {
  const { code, objectType, instance, property, count, start, data } = message;
  const range = uint16((count << 12) | start);
  return Buffer.from([CODES[code], ...uint16(objectType), instance, property, ...range, ...data]);
}
