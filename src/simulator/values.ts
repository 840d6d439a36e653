import { KnxError } from '../common/errors';
import { guarded } from '../common/emitter';
import { ANYTHING, BOOLEAN, FUNCTION, TEXT, type Rule } from '../common/options';
import { resolveDpt, type DatapointType, type DptId, type DptValue } from '../dpt';
import { formatGroupAddress, parseIndividualAddress } from '../frames/address';
import { decodeApdu, encodeGroupValue, SHORT_BITS, widthOf } from '../frames/apdu';
import { lData } from '../frames/cemi';
import type { Bus, Transmission } from './bus';
import { check } from './check';
import type { Context } from './context';
import type { Directory } from './directory';
import { knownType } from '../dpt/traits';
import { firstValue, valueIn } from './first-value';
import { MAX_QUEUED } from './limits';
import type { VirtualValue, VirtualValueOptions } from './types';

/** 1.1.100: the device behind `simulator.write`, the address book's values and, by default, a user's. */
const DEFAULT_SOURCE = 0x1164;

const RULES: Record<keyof VirtualValueOptions, Rule<unknown>> = {
  address: ANYTHING,
  dpt: ANYTHING,
  name: TEXT,
  value: ANYTHING,
  source: TEXT,
  readable: BOOLEAN,
  writable: BOOLEAN,
  onWrite: FUNCTION,
  onRead: FUNCTION,
};

interface Payload {
  readonly data: Buffer;
  readonly bits: number;
}

/** How a group object behaves. Without a handler it answers reads and takes writes. */
export interface ObjectHandlers {
  answers?(): boolean;
  takes?(): boolean;
  /** Called before anyone looks at its value. */
  refresh?(): void;
  /** Called before a read is answered. */
  read?(): unknown;
  written?(value: unknown, data: Buffer): unknown;
}

/** A group object. Without a type it keeps whatever was written last. */
interface Slot extends ObjectHandlers {
  readonly type: DatapointType | undefined;
  readonly source: number;
  payload: Payload | undefined;
}

/** One group address of a virtual device. Several devices may have an object on the same address. */
export interface GroupObject {
  readonly value: unknown;
  set(this: void, value: unknown): void;
  send(this: void, value: unknown): void;
  unlink(this: void): void;
}

export function payloadOf(type: DatapointType, data: Buffer): Payload {
  return { data, bits: widthOf(type, data) };
}

/** The group objects of all virtual devices. */
export class Values {
  /** Who sends for a group address, given the object's own source. None if that device is off the bus. */
  senders = (_destination: number, source: number): readonly number[] => [source];
  readonly #context: Context;
  readonly #bus: Bus;
  readonly #directory: Directory;
  readonly #linked = new Map<number, readonly Slot[]>();
  /** The addresses of `add`, which no other object may share. */
  readonly #exclusive = new Set<number>();
  /** Those of the address book and the keyring, made when first used. */
  readonly #listed = new Map<number, Slot>();
  #closed = false;

  constructor(context: Context, bus: Bus, directory: Directory) {
    this.#context = context;
    this.#bus = bus;
    this.#directory = directory;
    bus.listen((transmission) => this.#hear(transmission));
  }

  add<Id extends DptId>(options: VirtualValueOptions<Id>): VirtualValue<Id> {
    check.options(options, RULES);
    const destination = this.#directory.resolve(options.address);
    const address = formatGroupAddress(destination, this.#directory.style);
    if (this.#linked.has(destination)) throw this.#taken(destination);
    if (options.dpt === undefined)
      throw new KnxError('DPT_REQUIRED', `the virtual value ${address} needs a dpt`);
    const type = resolveDpt(options.dpt);
    const source = options.source === undefined ? DEFAULT_SOURCE : parseIndividualAddress(options.source);
    const handlers: ObjectHandlers = {
      answers: () => options.readable !== false,
      takes: () => options.writable !== false,
      read: () => options.onRead?.(),
      written: (value) => options.onWrite?.(value as DptValue<Id>),
    };
    const object = this.link(destination, type, source, handlers, options.value);
    this.#exclusive.add(destination);
    this.#directory.add(destination, type.id, options.name);
    return {
      address,
      get value() {
        return object.value as DptValue<Id>;
      },
      set: object.set,
      send: object.send,
      remove: object.unlink,
    };
  }

  /** Puts a group object on an address. The address leaves the address book with its last object. */
  link(
    destination: number,
    type: DatapointType,
    source: number,
    handlers: ObjectHandlers,
    first?: unknown,
  ): GroupObject {
    const address = formatGroupAddress(destination, this.#directory.style);
    if (this.#exclusive.has(destination)) throw this.#taken(destination);
    const data = first === undefined ? firstValue(type) : type.encode(first);
    if (!data) throw new KnxError('INVALID_OPTION', `the virtual value ${address} needs a first value`);
    const slot = { ...handlers, type, source, payload: payloadOf(type, data) };
    const all = (): readonly Slot[] => this.#linked.get(destination) ?? [];
    this.#linked.set(destination, [...all(), slot]);
    return {
      get value() {
        return type.decode(slot.payload.data);
      },
      set(value) {
        slot.payload = payloadOf(type, type.encode(value));
      },
      send: (value) => {
        if (!all().includes(slot)) throw new KnxError('DISPOSED', `the virtual value ${address} was removed`);
        const { data, bits } = (slot.payload = payloadOf(type, type.encode(value)));
        this.transmit(destination, encodeGroupValue('GroupValue_Write', data, bits), slot);
      },
      unlink: () => {
        if (!all().includes(slot)) return;
        const others = all().filter((each) => each !== slot);
        if (others.length > 0) return void this.#linked.set(destination, others);
        this.#linked.delete(destination);
        this.#exclusive.delete(destination);
        this.#directory.remove(destination);
      },
    };
  }

  /** What a read would be answered with; undefined where nothing is held. */
  valueOf(destination: number): unknown {
    const slots = this.#slotsOf(destination);
    const slot = slots.find((each) => each.answers?.() !== false) ?? slots[0];
    slot?.refresh?.();
    const { type, payload } = slot ?? {};
    return payload && (type ? type.decode(payload.data) : Buffer.from(payload.data));
  }

  /** Writes to an address of known type as a wall switch does, so that every object on it hears. */
  press(address: string, value: unknown, source: string): void {
    const destination = this.#directory.resolve(address);
    const type = resolveDpt(this.#directory.get(destination)!.dpt!);
    const payload = payloadOf(type, type.encode(value));
    const tpdu = encodeGroupValue('GroupValue_Write', payload.data, payload.bits);
    this.transmit(destination, tpdu, { type, payload, source: parseIndividualAddress(source) });
  }

  /** Sends as a device. Throws `CLOSED` or `QUEUE_FULL`. */
  transmit(destination: number, tpdu: Buffer, sender?: Slot): void {
    if (this.#closed) throw new KnxError('CLOSED', 'the simulator is closed');
    if (this.#submit(destination, tpdu, sender)) return;
    throw new KnxError('QUEUE_FULL', `${MAX_QUEUED} telegrams already wait for the simulator's bus`);
  }

  close(): void {
    this.#closed = true;
  }

  #taken(destination: number): KnxError {
    const address = formatGroupAddress(destination, this.#directory.style);
    return new KnxError(
      'INVALID_ADDRESS',
      `${address} already has a virtual value; the house's go with house: false`,
    );
  }

  /** A response comes from each of an object's senders, and a write from the first. */
  #submit(destination: number, tpdu: Buffer, sender?: Slot, most = 1): boolean {
    const sources = sender ? this.senders(destination, sender.source).slice(0, most) : [DEFAULT_SOURCE];
    return sources.every((source) => {
      const frame = lData({ code: 'L_Data.ind', source, destination, tpdu });
      return this.#bus.submit({ frame, origin: 'device', sender });
    });
  }

  #slotsOf(destination: number): readonly Slot[] {
    const linked = this.#linked.get(destination);
    if (linked) return linked;
    const known = this.#listed.get(destination);
    if (known) return [known];
    const info = this.#directory.get(destination);
    if (!info && !this.#bus.hasKey(destination)) return [];
    const type = knownType(info?.dpt);
    const data = type && firstValue(type);
    const slot = { type, source: DEFAULT_SOURCE, payload: data && payloadOf(type, data) };
    this.#listed.set(destination, slot);
    return [slot];
  }

  #hear({ frame: carried, decrypted: frame = carried, sender, replayed }: Transmission): void {
    if (!frame?.group) return;
    const slots = this.#slotsOf(frame.destination).filter((slot) => slot !== sender);
    const apdu = slots.length > 0 ? decodeApdu(frame.tpdu) : undefined;
    if (replayed) {
      // Devices note the value and do nothing else, since what they did is in the recording too.
      if (apdu?.service !== 'GroupValue_Write' && apdu?.service !== 'GroupValue_Response') return;
      for (const slot of slots) this.#take(slot, Buffer.from(apdu.data), frame.tpdu.length === 2, false);
    } else if (apdu?.service === 'GroupValue_Write') {
      for (const slot of slots)
        if (slot.takes?.() !== false) this.#take(slot, Buffer.from(apdu.data), frame.tpdu.length === 2);
    } else if (apdu?.service === 'GroupValue_Read') {
      // As in a well-made project, only one object of an address has the read flag.
      const slot = slots.find((each) => each.answers?.() !== false);
      if (slot) this.#answer(frame.destination, slot);
    }
  }

  #answer(destination: number, slot: Slot): void {
    slot.refresh?.();
    guarded(this.#context.report, () => slot.read?.());
    if (!slot.payload) return;
    const { data, bits } = slot.payload;
    this.#submit(destination, encodeGroupValue('GroupValue_Response', data, bits), slot, Infinity);
  }

  #take(slot: Slot, data: Buffer, short: boolean, act = true): void {
    const { type } = slot;
    if (!type) {
      slot.payload = { data, bits: short ? SHORT_BITS : data.length * 8 };
      return;
    }
    // Like a real device, it ignores a value of another width; and "no value" is nothing to act on.
    const value = short === type.bits <= SHORT_BITS ? valueIn(type, data) : undefined;
    if (value === undefined || value === null) return;
    if (short) data[0] = data.readUInt8(0) & ((1 << type.bits) - 1);
    slot.payload = payloadOf(type, data);
    if (act) guarded(this.#context.report, () => slot.written?.(value, data));
  }
}
