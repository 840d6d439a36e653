import { KnxError } from '../../common/errors';
import { ANYTHING, BOOLEAN, OBJECT, rule, TEXT, whole, type Rule } from '../../common/options';
import type { AddressBook } from '../../ets';
import { formatIndividualAddress, parseGroupAddress, parseIndividualAddress } from '../../frames/address';
import type { AddressDirectory } from '../../frames/directory';
import type { Bus } from '../bus';
import { check } from '../check';
import { seededRandom } from '../random';
import { checkFaults, ManagedDevice } from './device';
import type { VirtualDevice, VirtualDeviceOptions } from './types';

const KNX_ASSOCIATION = 250;
/** As many as there are individual addresses. */
const MAX_DEVICES = 0xffff;
/** 1.1.100 and 1.1.101, the sources of values and of actuators that name none. */
const UNNAMED_SOURCES = [0x1164, 0x1165];
const WORD = whole(0, 0xffff);

// Like a real installation, the house has devices of several ages.
const HOUSE: readonly VirtualDeviceOptions[] = [
  { address: '1.1.1', mask: '07B0', orderNumber: 'SWITCH-2', application: { number: 1, version: 0x10 } },
  { address: '1.1.2', mask: '0705', orderNumber: 'DIMMER-1', application: { number: 2, version: 0x21 } },
  { address: '1.1.3', mask: '0021', orderNumber: 'HEATING-1', application: { number: 3, version: 0x10 } },
  { address: '1.1.4', mask: '0012', application: { number: 4, version: 0x01 } },
  { address: '1.1.5', mask: '07B0', orderNumber: 'WEATHER', application: { number: 5, version: 0x12 } },
];

const hexDigits = (count: number): Rule<string> =>
  rule(
    `${count} hex digits`,
    (value) => typeof value === 'string' && value.length === count && /^[\da-f]+$/i.test(value),
  );

const RULES = {
  address: ANYTHING,
  mask: hexDigits(4),
  manufacturerId: WORD,
  serialNumber: hexDigits(12),
  orderNumber: TEXT,
  application: OBJECT,
  programmingMode: BOOLEAN,
  answers: rule<readonly string[]>('an array of group addresses', Array.isArray),
  faults: ANYTHING,
};

/** The devices of the simulator that answer device management, and which of them speaks for a group address. */
export class Population {
  readonly #bus: Pick<Bus, 'attach'>;
  readonly #directory: Pick<AddressDirectory, 'resolve'>;
  readonly #seed: number;
  readonly #all: ManagedDevice[] = [];
  /** Per group address: the devices that answer reads, and else one that the project links to it. */
  readonly #answering = new Map<number, ManagedDevice[]>();
  readonly #linked = new Map<number, ManagedDevice>();
  /** By the address that they were made with, which virtual values name as their source. */
  readonly #byFirstAddress = new Map<number, ManagedDevice>();
  #closed = false;

  constructor(bus: Pick<Bus, 'attach'>, directory: Pick<AddressDirectory, 'resolve'>, seed: number) {
    this.#bus = bus;
    this.#directory = directory;
    this.#seed = seed;
  }

  get devices(): VirtualDevice[] {
    return this.#all.filter(({ removed }) => !removed);
  }

  add(options: VirtualDeviceOptions): ManagedDevice {
    const given = check.options(options, RULES);
    const address = parseIndividualAddress(given.address);
    const { mask = '07B0', manufacturerId = KNX_ASSOCIATION, orderNumber = 'VIRTUAL' } = given;
    const applicationRules = { manufacturerId: WORD, number: WORD, version: whole(0, 0xff) };
    const application = {
      manufacturerId,
      number: 1,
      version: 0x10,
      ...check.options(given.application ?? {}, applicationRules),
    };
    const state = {
      address,
      programmingMode: given.programmingMode ?? false,
      faults: checkFaults(given.faults ?? {}),
    };
    const answers = new Set(given.answers?.map((name) => this.#directory.resolve(name)));
    if (this.#closed) throw new KnxError('CLOSED', 'the simulator is closed');
    if (this.#all.length >= MAX_DEVICES)
      throw new KnxError('OVERFLOW', `the simulator makes at most ${MAX_DEVICES} devices`);

    const serial = Buffer.alloc(6);
    if (given.serialNumber) serial.write(given.serialNumber, 'hex');
    else serial.writeUIntBE(manufacturerId * 2 ** 32 + this.#all.length + 1, 0, 6);
    const identity = { mask: Number.parseInt(mask, 16), manufacturerId, serial, orderNumber, application };
    const device = new ManagedDevice(
      this.#bus,
      identity,
      state,
      seededRandom(this.#seed, `device ${this.#all.length}`),
    );
    this.#all.push(device);
    if (this.#byFirstAddress.get(address)?.removed !== false) this.#byFirstAddress.set(address, device);
    for (const group of answers) this.#answering.set(group, [...(this.#answering.get(group) ?? []), device]);
    return device;
  }

  /** Adds the devices of an ETS project, as the project describes them. With `sending`, its values come from them. */
  addProject(book: AddressDirectory | undefined, sending: boolean): void {
    for (const planned of (book as Partial<AddressBook> | undefined)?.details?.devices ?? []) {
      const { address, manufacturerId, orderNumber, application, objects, groupAddresses } = planned;
      if (address === null) continue;
      const readable = objects.filter(({ flags }) => sending && flags?.read && flags.communication);
      const device = this.add({
        address,
        orderNumber,
        serialNumber: /^[\da-f]{12}$/i.exec(planned.serialNumber?.replace(':', '') ?? '')?.[0],
        faults: planned.secure ? { toolKey: true } : {},
        manufacturerId: manufacturerId ?? undefined,
        application: application ?? undefined,
        answers: readable.flatMap((object) => object.groupAddresses.slice(0, 1)),
      });
      if (!sending) continue;
      const transmitted = objects
        .filter(({ flags }) => flags?.transmit)
        .flatMap((object) => object.groupAddresses.slice(0, 1));
      for (const group of groupAddresses.map(parseGroupAddress))
        if (!this.#linked.has(group)) this.#linked.set(group, device);
      for (const group of transmitted) this.#linked.set(parseGroupAddress(group), device);
    }
  }

  /** Adds the devices that the values of the virtual house come from, where a project has none. */
  addHouse(): void {
    for (const device of HOUSE) {
      if (!this.#byFirstAddress.has(parseIndividualAddress(device.address))) this.add(device);
    }
  }

  at(address: string): VirtualDevice {
    const wanted = formatIndividualAddress(parseIndividualAddress(address));
    const found = this.devices.find((device) => device.address === wanted);
    if (found) return found;
    throw new KnxError('NO_DEVICE', `the simulator has no device at ${wanted}`);
  }

  /** Who sends for a group address whose value has this source. Nobody does for a device that is off the bus. */
  senders(destination: number, source: number): readonly number[] {
    const answering = this.#answering.get(destination) ?? [];
    const owner = UNNAMED_SOURCES.includes(source)
      ? (answering[0] ?? this.#linked.get(destination))
      : this.#byFirstAddress.get(source);
    const others = answering.filter((device) => device !== owner).map(({ groupSource }) => groupSource);
    return [owner ? owner.groupSource : source, ...others].filter((address) => address !== undefined);
  }

  close(): void {
    this.#closed = true;
    for (const device of this.#all) device.remove();
  }
}
