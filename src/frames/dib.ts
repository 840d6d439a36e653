import { Parser } from 'binary-parser';
import { ipv4Bytes } from './hpai';
import { reader, splitStructure, uint16 } from './read';

export const DIB_TYPE = {
  DEVICE_INFO: 1,
  FAMILIES: 2,
  SECURED_FAMILIES: 6,
  TUNNELING_INFO: 7,
} as const;
/** A block that only our server gives. Our searches ask for those above. */
export const EXTENDED_DEVICE_DIB = 8;
export const FAMILY = { CORE: 2, DEVICE_MANAGEMENT: 3, TUNNELING: 4, ROUTING: 5, SECURITY: 9 } as const;

export interface DeviceInfo {
  /** 2 is twisted pair, 4 powerline, 16 radio, 32 IP. */
  medium: number;
  programmingMode: boolean;
  individualAddress: number;
  projectId: number;
  /** Six bytes as hex. */
  serialNumber: string;
  multicastAddress: string;
  /** Six bytes as hex. */
  macAddress: string;
  name: string;
}

export interface ServiceFamily {
  family: number;
  version: number;
}

export interface TunnelSlot {
  address: number;
  free: boolean;
  authorized: boolean;
  usable: boolean;
}

/** The description information blocks that we know; a gateway sends any of them, in any order. */
export interface Description {
  device?: DeviceInfo;
  families?: ServiceFamily[];
  securedFamilies?: ServiceFamily[];
  /** It is only encoded. */
  extendedDevice?: { busConnected: boolean; maxApduLength: number; maskVersion: number };
  tunnels?: { maxApduLength: number; slots: TunnelSlot[] };
}

const DEVICE_INFO_SIZE = 54;
const NAME_SIZE = 30;

const asHex = (bytes: Buffer): string => bytes.toString('hex');

const readDeviceInfo = reader<Omit<DeviceInfo, 'programmingMode'> & { status: number }>(
  'the device information',
  DEVICE_INFO_SIZE,
  new Parser()
    .seek(2)
    .uint8('medium')
    .uint8('status')
    .uint16be('individualAddress')
    .uint16be('projectId')
    .buffer('serialNumber', { length: 6, formatter: asHex })
    .buffer('multicastAddress', { length: 4, formatter: (bytes: Buffer) => bytes.join('.') })
    .buffer('macAddress', { length: 6, formatter: asHex })
    .buffer('name', {
      length: NAME_SIZE,
      formatter: (bytes: Buffer) => bytes.toString('latin1').split('\0')[0],
    }),
);

const readTunnelingInfo = reader<{ maxApduLength: number }>(
  'the tunnelling information',
  4,
  new Parser().seek(2).uint16be('maxApduLength'),
);

function records<T>(bytes: Buffer, size: number, read: (record: Buffer) => T): T[] {
  return Array.from({ length: Math.floor(bytes.length / size) }, (_, index) =>
    read(bytes.subarray(index * size)),
  );
}

function decodeFamilies(block: Buffer): ServiceFamily[] {
  return records(block.subarray(2), 2, (pair) => ({ family: pair.readUInt8(0), version: pair.readUInt8(1) }));
}

function decodeSlot(record: Buffer): TunnelSlot {
  const flags = record.readUInt8(3);
  return {
    address: record.readUInt16BE(0),
    free: !!(flags & 1),
    authorized: !!(flags & 2),
    usable: !!(flags & 4),
  };
}

export function decodeDescription(bytes: Buffer): Description {
  const description: Description = {};
  for (let rest = bytes, block; rest.length > 0;) {
    [block, rest] = splitStructure('a description block', rest);
    if (block[1] === DIB_TYPE.DEVICE_INFO) {
      const { status, ...device } = readDeviceInfo(block);
      description.device = { ...device, programmingMode: !!(status & 1) };
    } else if (block[1] === DIB_TYPE.FAMILIES) {
      description.families = decodeFamilies(block);
    } else if (block[1] === DIB_TYPE.SECURED_FAMILIES) {
      description.securedFamilies = decodeFamilies(block);
    } else if (block[1] === DIB_TYPE.TUNNELING_INFO) {
      description.tunnels = { ...readTunnelingInfo(block), slots: records(block.subarray(4), 4, decodeSlot) };
    }
  }
  return description;
}

function encodeDevice(device: DeviceInfo): number[] {
  const name = Buffer.alloc(NAME_SIZE);
  name.write(device.name, 'latin1');
  return [
    device.medium,
    Number(device.programmingMode),
    ...uint16(device.individualAddress),
    ...uint16(device.projectId),
    ...Buffer.from(device.serialNumber, 'hex'),
    ...ipv4Bytes(device.multicastAddress),
    ...Buffer.from(device.macAddress, 'hex'),
    ...name,
  ];
}

function encodeSlot({ address, free, authorized, usable }: TunnelSlot): number[] {
  // Reserved bits are ones here.
  return [...uint16(address), 0xff, 0xf8 | Number(free) | (Number(authorized) << 1) | (Number(usable) << 2)];
}

/** The most tunnel slots that fit one block. */
export const MAX_LISTED_SLOTS = 62;

export function encodeDescription(description: Description): number[] {
  const { device, families, securedFamilies, extendedDevice: extended, tunnels } = description;
  const block = (type: number, body?: number[]): number[] => (body ? [body.length + 2, type, ...body] : []);
  const pair = ({ family, version }: ServiceFamily): number[] => [family, version];
  return [
    ...block(DIB_TYPE.DEVICE_INFO, device && encodeDevice(device)),
    ...block(DIB_TYPE.FAMILIES, families?.flatMap(pair)),
    ...block(DIB_TYPE.SECURED_FAMILIES, securedFamilies?.flatMap(pair)),
    ...block(
      EXTENDED_DEVICE_DIB,
      extended && [
        Number(!extended.busConnected),
        0,
        ...uint16(extended.maxApduLength),
        ...uint16(extended.maskVersion),
      ],
    ),
    ...block(
      DIB_TYPE.TUNNELING_INFO,
      tunnels && [
        ...uint16(tunnels.maxApduLength),
        ...tunnels.slots.slice(0, MAX_LISTED_SLOTS).flatMap(encodeSlot),
      ],
    ),
  ];
}
