import type { ManagementApdu } from '../../frames/management';
import { OBJECT_TYPE, PID } from '../../frames/properties';
import { uint16 } from '../../frames/read';
import type { DeviceFaults } from './types';

/** What a device is, whichever way its family stores it. */
export interface Identity {
  readonly mask: number;
  readonly manufacturerId: number;
  readonly serial: Buffer;
  readonly orderNumber: string;
  readonly application: {
    readonly manufacturerId: number;
    readonly number: number;
    readonly version: number;
  };
}

/** What changes while it runs. */
export interface DeviceState {
  address: number;
  programmingMode: boolean;
  faults: DeviceFaults;
}

/** Each property as its elements. */
type InterfaceObject = ReadonlyMap<number, readonly Buffer[]>;

const NOTHING = Buffer.alloc(0);
const SYSTEM_STATE = 0x0060;
const MEMORY_SIZE = 0x20000;
const MAX_APDU_LENGTH = 15;
const FREE_ACCESS = 3;
const ADDRESS_VOID = 0xfd;
const ACCESS_DENIED = 0xfc;
/** The type of a property of n bytes is this plus n. */
const GENERIC_TYPE = 16;

/** Answers the requests that read a device, and the two writes that switch its programming mode. */
export class Firmware {
  readonly #identity: Identity;
  readonly #state: DeviceState;
  /** The mask version without its medium. */
  readonly #model: number;

  constructor(identity: Identity, state: DeviceState) {
    this.#identity = identity;
    this.#state = state;
    this.#model = identity.mask & 0xfff;
  }

  get isSystemB(): boolean {
    return this.#model === 0x7b0;
  }

  /** `undefined` for a request that has no response, or that this family does not know. */
  answer(request: ManagementApdu): ManagementApdu | undefined {
    switch (request.service) {
      case 'DeviceDescriptor_Read':
        // Type 63 means "I have no such descriptor".
        return request.type === 0
          ? { service: 'DeviceDescriptor_Response', type: 0, data: word(this.#identity.mask) }
          : { service: 'DeviceDescriptor_Response', type: 0x3f, data: NOTHING };
      case 'Memory_Read': {
        const data = this.#memory(request.address, request.count, 3);
        return { service: 'Memory_Response', count: data.length, address: request.address, data };
      }
      case 'Memory_Write':
        if (request.address === SYSTEM_STATE && request.data.length === 1)
          this.#setSystemState(request.data.readUInt8(0));
        return undefined;
      case 'ADC_Read':
        return { service: 'ADC_Response', channel: request.channel, count: 0, sum: 0 };
      default:
        return this.#isSystem1 ? undefined : this.#answerNewer(request);
    }
  }

  get #isSystem1(): boolean {
    return this.#model >> 4 === 1;
  }

  get #secured(): boolean {
    return this.#state.faults.toolKey === true;
  }

  #answerNewer(request: ManagementApdu): ManagementApdu | undefined {
    switch (request.service) {
      case 'PropertyValue_Read':
      case 'PropertyValue_Write': {
        const { object, property, start } = request;
        const data =
          request.service === 'PropertyValue_Write' && !this.#write(request) ? NOTHING : this.#read(request);
        const count = data.length > 0 ? request.count : 0;
        return { service: 'PropertyValue_Response', object, property, count, start, data };
      }
      case 'PropertyDescription_Read':
        return this.#describe(request);
      case 'Authorize_Request':
        return { service: 'Authorize_Response', level: 0 };
      case 'MemoryExtended_Read': {
        if (!this.isSystemB) return undefined;
        const data = this.#memory(request.address, request.count, 5);
        const returnCode = data.length > 0 ? 0 : this.#secured ? ACCESS_DENIED : ADDRESS_VOID;
        return { service: 'MemoryExtended_ReadResponse', returnCode, address: request.address, data };
      }
      default:
        return undefined;
    }
  }

  #read({ object, property, start, count }: Omit<ManagementApdu<'PropertyValue_Read'>, 'service'>): Buffer {
    const elements = this.#objects()[object]?.get(property);
    if (!elements || (this.#secured && property !== PID.OBJECT_TYPE)) return NOTHING;
    if (start === 0) return count === 1 ? word(elements.length) : NOTHING;
    const data = Buffer.concat(elements.slice(start - 1, start - 1 + count));
    return start - 1 + count <= elements.length && data.length <= MAX_APDU_LENGTH - 5 ? data : NOTHING;
  }

  #write(request: ManagementApdu<'PropertyValue_Write'>): boolean {
    const { object, property, start, data } = request;
    if (object !== 0 || property !== PID.PROGRAMMING_MODE || start !== 1) return false;
    if (data.length !== 1 || this.#read(request).length === 0) return false;
    this.#state.programmingMode = (data.readUInt8(0) & 1) === 1;
    return true;
  }

  #describe(request: ManagementApdu<'PropertyDescription_Read'>): ManagementApdu {
    const properties = [...(this.#objects()[request.object] ?? [])];
    const found =
      request.property === 0 ? request.index : properties.findIndex(([id]) => id === request.property);
    const [property = request.property, elements] = properties[found] ?? [];
    return {
      service: 'PropertyDescription_Response',
      object: request.object,
      property,
      index: elements ? found : request.index,
      writable: Number(elements !== undefined && property === PID.PROGRAMMING_MODE),
      reserved: 0,
      type: elements?.[0] ? GENERIC_TYPE + elements[0].length : 0,
      exponent: 0,
      maxCount: elements?.length ?? 0,
      readLevel: elements ? FREE_ACCESS : 0,
      writeLevel: 0,
    };
  }

  #facts(): Record<'order' | 'application' | 'load' | 'run', Buffer> {
    const { orderNumber, application } = this.#identity;
    const { unloaded, halted } = this.#state.faults;
    const order = Buffer.alloc(10);
    order.write(orderNumber, 'latin1');
    const id = [...uint16(application.manufacturerId), ...uint16(application.number), application.version];
    return {
      order,
      application: unloaded ? Buffer.alloc(5) : Buffer.from(id),
      load: Buffer.of(unloaded ? 0 : 1),
      run: Buffer.of(unloaded || halted ? 0 : 1),
    };
  }

  #objects(): InterfaceObject[] {
    if (this.#model === 0x700) return [];
    const { serial, manufacturerId } = this.#identity;
    const { order, application, load, run } = this.#facts();
    const { DEVICE, ADDRESS_TABLE, ASSOCIATION_TABLE, GROUP_OBJECT_TABLE, APPLICATION } = OBJECT_TYPE;
    const types = [
      DEVICE,
      ADDRESS_TABLE,
      ASSOCIATION_TABLE,
      ...(this.isSystemB ? [GROUP_OBJECT_TABLE] : []),
      APPLICATION,
    ];
    return types.map((type) => {
      const properties = new Map<number, Buffer[]>([[PID.OBJECT_TYPE, [word(type)]]]);
      const add = (property: number, ...elements: Buffer[]): unknown => properties.set(property, elements);
      if (type !== DEVICE) add(PID.LOAD_STATE, load);
      if (type === APPLICATION) {
        add(PID.RUN_STATE, run);
        add(PID.PROGRAM_VERSION, application);
      }
      if (type !== DEVICE) return properties;
      add(PID.SERIAL_NUMBER, serial);
      add(PID.MANUFACTURER, word(manufacturerId));
      add(PID.ORDER_INFO, order);
      // Only newer devices can be secure, and those have the newer properties.
      if (!this.isSystemB && !this.#secured) return properties;
      add(PID.FIRMWARE_REVISION, Buffer.of(1));
      add(PID.PROGRAMMING_MODE, Buffer.of(Number(this.#state.programmingMode)));
      add(PID.MAX_APDU_LENGTH, word(MAX_APDU_LENGTH));
      add(PID.SUBNET_ADDRESS, Buffer.of(this.#state.address >> 8));
      add(PID.DEVICE_ADDRESS, Buffer.of(this.#state.address & 0xff));
      add(PID.IO_LIST, ...types.map(word));
      return properties;
    });
  }

  /** The parts of memory that are not zero. */
  #regions(): [address: number, bytes: Buffer][] {
    if (this.isSystemB) return [];
    const { order, application, load, run } = this.#facts();
    const regions: [number, Buffer][] = [[SYSTEM_STATE, Buffer.of(this.#systemState())]];
    if (this.#isSystem1) regions.push([0x0104, application.subarray(1)]);
    if (this.#model >> 4 === 0x70) regions.push([0xb6ec, load]);
    if (this.#model === 0x700)
      regions.push(
        [0xb61a, this.#identity.serial],
        [0xb607, order.subarray(0, 9)],
        [0xb6e5, application],
        [0x0101, run],
      );
    return regions;
  }

  /** Nothing if it refuses. `overhead` is what the response needs beside the data. */
  #memory(address: number, count: number, overhead: number): Buffer {
    if (this.#secured || count + overhead > MAX_APDU_LENGTH || address + count > MEMORY_SIZE) return NOTHING;
    const data = Buffer.alloc(count);
    for (const [start, bytes] of this.#regions()) {
      if (start < address + count && start + bytes.length > address)
        bytes.copy(data, Math.max(0, start - address), Math.max(0, address - start));
    }
    return data;
  }

  /** Its layers are on, then the application, the programming mode, and a bit that makes the parity even. */
  #systemState(): number {
    const bits = 0x0e | (this.#facts().run.readUInt8(0) << 5) | Number(this.#state.programmingMode);
    return hasEvenParity(bits) ? bits : bits | 0x80;
  }

  #setSystemState(byte: number): void {
    if (!this.isSystemB && !this.#secured && hasEvenParity(byte))
      this.#state.programmingMode = (byte & 1) === 1;
  }
}

function word(value: number): Buffer {
  return Buffer.from(uint16(value));
}

function hasEvenParity(byte: number): boolean {
  return byte.toString(2).replaceAll('0', '').length % 2 === 0;
}
