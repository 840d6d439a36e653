import { guarded, logThrown } from '../common/emitter';
import { KnxError } from '../common/errors';
import type { Logger } from '../common/log';
import { check, FUNCTION, milliseconds, rule, SIGNAL, whole, type Rule } from '../common/options';
import { aborted, onAbort } from '../common/wait';
import { portOf, type Connection } from '../connection';
import { formatIndividualAddress, parseIndividualAddress } from '../frames/address';
import { LAST_ELEMENT, readMemory, readProperty } from './access';
import { findBySerial, setAddress, setAddressBySerial } from './addressing';
import { Client } from './client';
import { readGatewayInfo } from './gateway-info';
import { readInfo } from './info';
import { blink, FIND_TIMEOUT, findInProgrammingMode } from './programming-mode';
import { RemoteDevice } from './remote-device';
import { restart } from './restart';
import { addressesToScan, scan } from './scan';
import type {
  AddressChange,
  BlinkOptions,
  CallOptions,
  DeviceInfo,
  FindOptions,
  FoundDevice,
  GatewayInfo,
  ReadPropertyOptions,
  RestartResult,
  ScanOptions,
  SetAddressOptions,
  WatchOptions,
} from './types';
import { DeviceWatch } from './watch';

const CALL = { signal: SIGNAL };
const BYTE = whole(0, 0xff);
const MEMORY_SIZE = 0x1000000;
const MAX_MEMORY_READ = 0x10000;

/** As ETS and the labels on devices show it: twelve hex digits, with any separators. */
export const SERIAL_NUMBER: Rule<number> = {
  expected: "twelve hex digits such as '00fa:01020304'",
  read(value) {
    const digits = typeof value === 'string' ? value.replace(/[\s:-]/g, '') : '';
    return /^[\da-f]{12}$/i.test(digits) ? Number.parseInt(digits, 16) : undefined;
  },
};

/** An individual address that a device can have. */
export function deviceAddress(address: string): number {
  const number = parseIndividualAddress(address);
  if (number === 0) throw new KnxError('INVALID_ADDRESS', 'no device can have the address 0.0.0');
  return number;
}

/** Asks the devices of a bus about themselves, beside the group traffic of a connection. */
export class Management {
  readonly #client: Client;
  readonly #log: Logger;
  readonly #closed = new AbortController();
  readonly #underWay = new Set<Promise<unknown>>();
  #closing: Promise<void> | undefined;

  constructor(connection: Connection) {
    this.#client = Client.acquire(portOf(connection));
    this.#log = connection.log;
  }

  /** Whether anything answers at an individual address. */
  async isOccupied(address: string, options: CallOptions = {}): Promise<boolean> {
    return this.#withDevice(address, check.options(options, CALL), (device) => device.exists());
  }

  /** Finds the devices of a line such as `'1.1'`, in about 45 seconds. `'couplers'` finds the lines themselves. */
  async scan(line: string, options: ScanOptions = {}): Promise<FoundDevice[]> {
    const addresses = addressesToScan(line);
    const checked = check.options(options, { ...CALL, onProgress: FUNCTION });
    return this.#call(checked, (signal) =>
      scan(this.#client, addresses, signal, (progress) =>
        guarded(logThrown(this.#log, 'a listener of device management'), () =>
          options.onProgress?.(progress),
        ),
      ),
    );
  }

  /** What a device says of itself. It changes nothing. */
  async info(address: string, options: CallOptions = {}): Promise<DeviceInfo> {
    return this.#withDevice(address, check.options(options, CALL), readInfo);
  }

  /** Restarts a device, which keeps its configuration. Its outputs may switch. */
  async restart(address: string, options: CallOptions = {}): Promise<RestartResult> {
    return this.#withDevice(address, check.options(options, CALL), restart);
  }

  /** Blinks a device's programming LED, and switches it off afterwards, also after an abort. */
  async blink(address: string, options: BlinkOptions = {}): Promise<void> {
    const number = deviceAddress(address);
    const { duration = 10_000, ...call } = check.options(options, { ...CALL, duration: milliseconds(1) });
    return this.#call(call, (signal) => blink(this.#client, number, duration, signal));
  }

  /** The addresses of the devices in programming mode. New devices all have 15.15.255, which then comes once for each. */
  async find(options: FindOptions = {}): Promise<string[]> {
    const { timeout = FIND_TIMEOUT, ...call } = check.options(options, { ...CALL, timeout: milliseconds(1) });
    const found = await this.#call(call, (signal) => findInProgrammingMode(this.#client, timeout, signal));
    return found.map(formatIndividualAddress);
  }

  /** The address of the device with a serial number, or `null` if it does not answer. */
  async findBySerialNumber(serialNumber: string, options: CallOptions = {}): Promise<string | null> {
    const serial = check.argument('the serial number', serialNumber, SERIAL_NUMBER);
    const found = await this.#call(check.options(options, CALL), (signal) =>
      findBySerial(this.#client, serial, signal),
    );
    return found === undefined ? null : formatIndividualAddress(found);
  }

  /**
   * Gives an address to the one device in programming mode, which then restarts, or to the one with `serialNumber`.
   * It makes sure first that the address is free, and afterwards that the device has taken it.
   */
  async setAddress(address: string, options: SetAddressOptions = {}): Promise<AddressChange> {
    const number = deviceAddress(address);
    const { serialNumber, ...call } = check.options(options, { ...CALL, serialNumber: SERIAL_NUMBER });
    // A serial number that was looked up in vain must not turn into "whichever device listens".
    if (serialNumber === undefined && 'serialNumber' in options)
      check.argument('the option serialNumber', undefined, SERIAL_NUMBER, 'INVALID_OPTION');
    const previous = await this.#call(call, (signal) =>
      serialNumber === undefined
        ? setAddress(this.#client, number, signal)
        : setAddressBySerial(this.#client, number, serialNumber, signal),
    );
    return { address: formatIndividualAddress(number), previous: formatIndividualAddress(previous) };
  }

  /** The bytes of a property of one of the device's interface objects. Object 0 is the device itself. */
  async readProperty(
    address: string,
    object: number,
    property: number,
    options: ReadPropertyOptions = {},
  ): Promise<Buffer> {
    check.argument('the object', object, BYTE);
    check.argument('the property', property, BYTE);
    const elements = whole(1, LAST_ELEMENT);
    const {
      start = 1,
      count,
      ...call
    } = check.options(options, { ...CALL, start: elements, count: elements });
    check.option('count', count, whole(1, LAST_ELEMENT + 1 - start));
    return this.#withDevice(address, call, (device) => readProperty(device, object, property, start, count));
  }

  /** Up to 65,536 bytes of a device's memory. */
  async readMemory(
    address: string,
    start: number,
    length: number,
    options: CallOptions = {},
  ): Promise<Buffer> {
    check.argument('the start', start, whole(0, MEMORY_SIZE - 1));
    check.argument('the length', length, whole(1, Math.min(MAX_MEMORY_READ, MEMORY_SIZE - start)));
    return this.#withDevice(address, check.options(options, CALL), (device) =>
      readMemory(device, start, length),
    );
  }

  /** Keeps asking devices whether they are alive, until it is stopped. */
  watch(addresses: readonly string[], options: WatchOptions = {}): DeviceWatch {
    check.argument('the addresses', addresses, rule('an array of individual addresses', Array.isArray));
    const numbers = addresses.map(deviceAddress);
    const checked = check.options(options, { interval: milliseconds(1), misses: whole(1, 1000) });
    if (this.#closing) throw closed();
    const watch = new DeviceWatch(
      this.#client,
      numbers,
      { interval: 60_000, misses: 3, ...checked },
      this.#log,
    );
    const forget = onAbort(this.#closed.signal, () => watch.stop());
    void this.#track(watch.finished).then(forget);
    return watch;
  }

  /** What the gateway of a tunnel says of itself. Nothing is sent to the bus. */
  async gatewayInfo(options: CallOptions = {}): Promise<GatewayInfo> {
    return this.#call(check.options(options, CALL), (signal) => readGatewayInfo(this.#client.port, signal));
  }

  /** Ends all calls and watches, and waits until they have tidied up. Call it before you close the connection. */
  close(): Promise<void> {
    this.#closed.abort();
    return (this.#closing ??= Promise.allSettled(this.#underWay).then(() => this.#client.release()));
  }

  /** The same as `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #withDevice<T>(
    address: string,
    options: CallOptions,
    task: (device: RemoteDevice) => Promise<T>,
  ): Promise<T> {
    const number = deviceAddress(address);
    return this.#call(options, (signal) => RemoteDevice.use(this.#client, number, signal, task));
  }

  /** Runs a task with a signal that follows both the caller's and `close`. */
  async #call<T>({ signal }: CallOptions, task: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.#closing) throw closed();
    if (signal?.aborted) throw aborted(signal, 'the call');
    const stop = new AbortController();
    const forgets = [
      onAbort(this.#closed.signal, () => stop.abort(closed())),
      signal && onAbort(signal, () => stop.abort(aborted(signal, 'the call'))),
    ];
    try {
      return await this.#track(task(stop.signal));
    } catch (error) {
      const stopped = stop.signal.aborted && error instanceof KnxError && error.code === 'ABORTED';
      throw stopped ? stop.signal.reason : error;
    } finally {
      for (const forget of forgets) forget?.();
    }
  }

  #track<T>(work: Promise<T>): Promise<T> {
    this.#underWay.add(work);
    return work.finally(() => this.#underWay.delete(work));
  }
}

function closed(): KnxError {
  return new KnxError('CLOSED', 'device management was closed');
}
