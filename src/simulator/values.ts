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
import { firstValue, typeOf, valueIn } from './first-value';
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

/** A group object. Without a type it keeps whatever was written last. */
interface Slot extends Pick<VirtualValueOptions, 'readable' | 'writable' | 'onRead'> {
  readonly type: DatapointType | undefined;
  readonly source: number;
  payload: Payload | undefined;
  onWrite?(value: unknown): unknown;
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
  readonly #added = new Map<number, Slot>();
  /** Those of the address book and the keyring, made when first used. */
  readonly #listed = new Map<number, Slot>();
  #closed = false;

  constructor(context: Context, bus: Bus, directory: Directory) {
    this.#context = context;
    this.#bus = bus;
    this.#directory = directory;
    bus.listen((transmission) => this.#hear(transmission));
  }

  add<Id extends DptId>(options: VirtualValueOptions<Id>, ranges?: readonly string[]): VirtualValue<Id> {
    check.options(options, RULES);
    const destination = this.#directory.resolve(options.address);
    const address = formatGroupAddress(destination, this.#directory.style);
    if (this.#added.has(destination)) {
      throw new KnxError(
        'INVALID_ADDRESS',
        `${address} already has a virtual value; the house's go with house: false`,
      );
    }
    if (options.dpt === undefined)
      throw new KnxError('DPT_REQUIRED', `the virtual value ${address} needs a dpt`);
    const type = resolveDpt(options.dpt);
    const data = options.value === undefined ? firstValue(type) : type.encode(options.value);
    if (!data) throw new KnxError('INVALID_OPTION', `the virtual value ${address} needs a first value`);
    const source = options.source === undefined ? DEFAULT_SOURCE : parseIndividualAddress(options.source);
    const slot = { ...options, type, source, payload: payloadOf(type, data) };
    this.#added.set(destination, slot);
    this.#directory.add(destination, type.id, options.name, ranges);

    const present = (): boolean => this.#added.get(destination) === slot;
    return {
      address,
      get value() {
        return type.decode(slot.payload.data) as DptValue<Id>;
      },
      set(value) {
        slot.payload = payloadOf(type, type.encode(value));
      },
      send: (value) => {
        if (!present()) throw new KnxError('DISPOSED', `the virtual value ${address} was removed`);
        const { data, bits } = (slot.payload = payloadOf(type, type.encode(value)));
        this.transmit(destination, encodeGroupValue('GroupValue_Write', data, bits), slot);
      },
      remove: () => {
        if (!present()) return;
        this.#added.delete(destination);
        this.#directory.remove(destination);
      },
    };
  }

  /** What a read would be answered with; undefined where nothing is held. */
  valueOf(destination: number): unknown {
    const { type, payload } = this.#slotOf(destination) ?? {};
    return payload && (type ? type.decode(payload.data) : Buffer.from(payload.data));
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

  /** A response comes from each of an object's senders, and a write from the first. */
  #submit(destination: number, tpdu: Buffer, sender?: Slot, most = 1): boolean {
    const sources = sender ? this.senders(destination, sender.source).slice(0, most) : [DEFAULT_SOURCE];
    return sources.every((source) => {
      const frame = lData({ code: 'L_Data.ind', source, destination, tpdu });
      return this.#bus.submit({ frame, origin: 'device', sender });
    });
  }

  #slotOf(destination: number): Slot | undefined {
    const known = this.#added.get(destination) ?? this.#listed.get(destination);
    if (known) return known;
    const info = this.#directory.get(destination);
    if (!info && !this.#bus.hasKey(destination)) return undefined;
    const type = typeOf(info?.dpt);
    const data = type && firstValue(type);
    const slot = { type, source: DEFAULT_SOURCE, payload: data && payloadOf(type, data) };
    this.#listed.set(destination, slot);
    return slot;
  }

  #hear({ frame: carried, decrypted: frame = carried, sender }: Transmission): void {
    if (!frame) return;
    const slot = frame.group ? this.#slotOf(frame.destination) : undefined;
    if (!slot || slot === sender) return;
    const apdu = decodeApdu(frame.tpdu);
    if (apdu?.service === 'GroupValue_Write' && slot.writable !== false) {
      this.#take(slot, apdu.data, frame.tpdu.length === 2);
    } else if (apdu?.service === 'GroupValue_Read' && slot.readable !== false) {
      guarded(this.#context.report, () => slot.onRead?.());
      if (!slot.payload) return;
      const { data, bits } = slot.payload;
      this.#submit(frame.destination, encodeGroupValue('GroupValue_Response', data, bits), slot, Infinity);
    }
  }

  #take(slot: Slot, data: Buffer, short: boolean): void {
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
    guarded(this.#context.report, () => slot.onWrite?.(value));
  }
}
