import { OBJECT_TYPE, PID } from '../frames/properties';
import { accessProperty, checkNotSecured, readMemoryPart, type Reading } from './access';
import { manufacturerName } from './manufacturers';
import { familyOf, formatMask, hasSystemState, usualApplicationObject, type Layout } from './masks';
import { SYSTEM_STATE } from './programming-mode';
import type { RemoteDevice } from './remote-device';
import type { ApplicationId, DeviceInfo, LoadState, RunState } from './types';

// In the order of their codes.
const LOAD_STATES: readonly LoadState[] = [
  'unloaded',
  'loaded',
  'loading',
  'error',
  'unloading',
  'completing',
];
const RUN_STATES: readonly RunState[] = [
  'halted',
  'running',
  'ready',
  'terminated',
  'starting',
  'shutting down',
];
/** In the system state of System 1: the application may run. */
const USER_PROGRAM_ENABLED = 0x20;
/** How far the application object is looked for. The objects of a device may have gaps between them. */
const LAST_OBJECT = 7;

/** The bytes of each fact, as far as the device gave them. */
type Facts = Partial<
  Record<
    | 'manufacturer'
    | 'serial'
    | 'order'
    | 'hardware'
    | 'firmware'
    | 'maxApdu'
    | 'application'
    | 'load'
    | 'run'
    | 'mode',
    Buffer
  >
>;

/** Reads what a device offers. A service that it has ignored once is not tried again: each try takes seconds. */
class Reader {
  readonly #device: RemoteDevice;
  readonly #works = new Map<string, boolean>();

  constructor(device: RemoteDevice) {
    this.#device = device;
  }

  property(object: number | undefined, property: number): Promise<Buffer | undefined> {
    if (object === undefined) return Promise.resolve(undefined);
    return this.#read('property', () => accessProperty(this.#device, object, property));
  }

  memory(address: number, length: number): Promise<Buffer | undefined> {
    return this.#read('memory', () => readMemoryPart(this.#device, address, length));
  }

  async #read(service: string, read: () => Promise<Reading>): Promise<Buffer | undefined> {
    if (this.#works.get(service) === false) return undefined;
    const reading = await read();
    if (!this.#works.has(service)) this.#works.set(service, reading !== undefined);
    return reading ?? undefined;
  }
}

async function applicationObject(read: Reader, layout: Layout): Promise<number | undefined> {
  const usual = usualApplicationObject(layout) ?? 3;
  const candidates = new Set([usual, ...Array.from({ length: LAST_OBJECT }, (_, index) => index + 1)]);
  for (const object of candidates) {
    if (numberOf(await read.property(object, PID.OBJECT_TYPE), 2) === OBJECT_TYPE.APPLICATION) return object;
  }
  // The older families have it in a fixed place, whether or not they say so.
  return layout === 'system2' || layout === 'system7' ? usual : undefined;
}

async function readSystem1(read: Reader): Promise<Facts> {
  // The manufacturer has one byte here.
  const id = await read.memory(0x0104, 4);
  const application = id && Buffer.concat([Buffer.of(0), id]);
  const mode = await read.memory(SYSTEM_STATE, 1);
  const run = mode && Buffer.of(mode.readUInt8(0) & USER_PROGRAM_ENABLED ? 1 : 0);
  return { manufacturer: application?.subarray(0, 2), application, mode, run };
}

async function readMask0700(read: Reader): Promise<Facts> {
  return {
    serial: await read.memory(0xb61a, 6),
    order: await read.memory(0xb607, 9),
    application: await read.memory(0xb6e5, 5),
    load: await read.memory(0xb6ec, 1),
    run: await read.memory(0x0101, 1),
    mode: await read.memory(SYSTEM_STATE, 1),
  };
}

async function readProperties(read: Reader, layout: Layout): Promise<Facts> {
  const facts: Facts = {
    manufacturer: await read.property(0, PID.MANUFACTURER),
    serial: await read.property(0, PID.SERIAL_NUMBER),
    order: await read.property(0, PID.ORDER_INFO),
    hardware: await read.property(0, PID.HARDWARE_TYPE),
    firmware: await read.property(0, PID.FIRMWARE_REVISION),
    maxApdu: await read.property(0, PID.MAX_APDU_LENGTH),
    mode: await read.property(0, PID.PROGRAMMING_MODE),
  };
  const object = await applicationObject(read, layout);
  facts.application = await read.property(object, PID.PROGRAM_VERSION);
  facts.load = await read.property(object, PID.LOAD_STATE);
  facts.run = await read.property(object, PID.RUN_STATE);
  if (layout === 'system7') facts.load ??= await read.memory(0xb6ec, 1);
  if (hasSystemState(layout)) facts.mode ??= await read.memory(SYSTEM_STATE, 1);
  return facts;
}

/** An unsigned number, if the bytes have that size. */
export function numberOf(bytes: Buffer | undefined, size: number): number | null {
  return bytes?.length === size ? bytes.readUIntBE(0, size) : null;
}

/** Six bytes as hex digits. All zeros mean that there is none. */
export function identifierOf(bytes: Buffer | undefined): string | null {
  return bytes?.length === 6 && bytes.some(Boolean) ? bytes.toString('hex') : null;
}

function orderNumberOf(bytes: Buffer | undefined): string | null {
  if (!bytes?.some((byte) => byte !== 0 && byte !== 0xff)) return null;
  const text = bytes.toString('latin1').replaceAll('\0', ' ').trim();
  return /^[ -~]{3,}$/.test(text) ? text : bytes.toString('hex');
}

export function runStateOf(bytes: Reading): RunState | null {
  return (bytes && RUN_STATES[bytes.readUInt8(0)]) ?? null;
}

export function applicationOf(bytes: Buffer | undefined): ApplicationId | null {
  if (bytes?.length !== 5 || !bytes.some(Boolean)) return null;
  return {
    manufacturerId: bytes.readUInt16BE(0),
    number: bytes.readUInt16BE(2),
    version: bytes.readUInt8(4),
  };
}

export async function readInfo(device: RemoteDevice): Promise<DeviceInfo> {
  const mask = await device.connect();
  await checkNotSecured(device);
  const { family, layout } = familyOf(mask);
  const read = new Reader(device);
  const facts = await (layout === 'system1'
    ? readSystem1(read)
    : layout === 'mask0700'
      ? readMask0700(read)
      : readProperties(read, layout));
  // No manufacturer has the number 0.
  const manufacturerId = numberOf(facts.manufacturer, 2) || null;
  return {
    address: device.name,
    mask: formatMask(mask),
    family,
    manufacturerId,
    manufacturer: manufacturerName(manufacturerId),
    serialNumber: identifierOf(facts.serial),
    orderNumber: orderNumberOf(facts.order),
    hardwareType: identifierOf(facts.hardware),
    firmwareRevision: numberOf(facts.firmware, 1),
    maxApduLength: numberOf(facts.maxApdu, 2),
    application: applicationOf(facts.application),
    loadState: (facts.load && LOAD_STATES[facts.load.readUInt8(0)]) ?? null,
    runState: runStateOf(facts.run),
    programmingMode: facts.mode ? (facts.mode.readUInt8(0) & 1) === 1 : null,
  };
}
