import { lData, type LData } from '../frames/cemi';
import { Queue } from '../server/queue';
import type { Context } from './context';
import { MAX_QUEUED } from './limits';
import type { SimulatorTelegram } from './types';

/** Devices that answer each other without end must leave the sockets their turn. */
const MOST_IN_ONE_TURN = 1000;

export interface Transmission {
  /** An L_Data.ind. */
  readonly frame: LData;
  /** For an address with a key: what devices read in the telegram, or `null` if they refuse it. */
  readonly decrypted?: LData | null;
  readonly origin: SimulatorTelegram['origin'];
  /** It comes from a recording, which also holds the answers to it. */
  readonly replayed?: boolean;
  /** Does not hear its own telegram. */
  readonly sender?: object;
  /** Called when the telegram's turn has come, before anyone hears it. False keeps it off the bus. */
  readonly confirm?: () => boolean;
}

/** Data Secure, as the virtual devices use it. */
export interface BusSecurity {
  hasKey(group: number): boolean;
  /** The transmission as the bus carries it; `undefined` if a device cannot secure it. */
  carry(transmission: Transmission, context: Context): Transmission | undefined;
}

/** A virtual device that deals in whole frames. */
export interface BusDevice {
  /** Every frame on the bus but its own, as it travels: a Data Secure frame is still encrypted. */
  hear(frame: LData): void;
  /** Whether it acknowledges frames to this individual address. Their confirmation is negative if nobody does. */
  acknowledges?(address: number): boolean;
}

/** A device's place on the bus. */
export interface Attachment {
  /** Sends after what already waits. False when there is no room, or the device is detached. */
  send(frame: Pick<LData, 'source' | 'destination' | 'tpdu'> & Partial<LData>): boolean;
  detach(): void;
}

/** The medium: one telegram at a time, heard by all in the same order. */
export class Bus {
  readonly #context: Context;
  readonly #security: BusSecurity | undefined;
  readonly #listeners: ((transmission: Transmission) => void)[] = [];
  readonly #devices = new Set<BusDevice>();
  readonly #waiting = new Queue<Transmission>(MAX_QUEUED);
  #buffered = 0;
  #carrying = false;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(context: Context, security?: BusSecurity) {
    this.#context = context;
    this.#security = security;
  }

  hasKey(group: number): boolean {
    return this.#security?.hasKey(group) ?? false;
  }

  /** How many telegrams from the IP side wait in the gateway's buffer. */
  get buffered(): number {
    return this.#buffered;
  }

  /** How many telegrams wait for the bus. */
  get backlog(): number {
    return this.#waiting.size;
  }

  listen(listener: (transmission: Transmission) => void): void {
    this.#listeners.push(listener);
  }

  attach(device: BusDevice): Attachment {
    this.#devices.add(device);
    return {
      send: (fields) =>
        this.#devices.has(device) &&
        this.submit({ frame: lData({ ...fields, code: 'L_Data.ind' }), origin: 'device', sender: device }),
      detach: () => void this.#devices.delete(device),
    };
  }

  /** Whether an attached device acknowledges frames to this individual address. */
  acknowledges(address: number): boolean {
    return [...this.#devices].some((device) => device.acknowledges?.(address));
  }

  /** False when there is no room for the telegram. */
  submit(transmission: Transmission): boolean {
    if (this.#closed) return false;
    const buffered = transmission.origin !== 'device';
    const full = buffered && this.#buffered >= this.#context.faults.now.buffer;
    if (full || !this.#waiting.push(transmission)) {
      this.#context.stats.overflowed++;
      return false;
    }
    if (buffered) this.#buffered++;
    this.#run();
    return true;
  }

  /** Forgets what the gateway held. */
  clearBuffer(): void {
    this.#buffered = 0;
    for (const waiting of this.#waiting.drain()) if (waiting.origin === 'device') this.#waiting.push(waiting);
  }

  /** Starts the current telegram's time anew, after `busDelay` has changed. */
  retime(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#run();
  }

  close(): void {
    this.#closed = true;
    this.#waiting.drain();
    clearTimeout(this.#timer);
  }

  #run(): void {
    if (this.#carrying || this.#timer) return;
    for (let count = 0; this.#waiting.size > 0; count++) {
      const { busDelay } = this.#context.faults.now;
      if (busDelay > 0 || count === MOST_IN_ONE_TURN) {
        this.#timer = setTimeout(() => {
          this.#timer = undefined;
          this.#carryOne();
          this.#run();
        }, busDelay);
        return;
      }
      this.#carryOne();
    }
  }

  #carryOne(): void {
    const transmission = this.#waiting.shift();
    if (!transmission) return;
    if (transmission.origin !== 'device') this.#buffered--;
    this.#carrying = true;
    try {
      if (transmission.confirm?.() === false || this.#context.faults.now.busOutage) return;
      const carried = this.#security ? this.#security.carry(transmission, this.#context) : transmission;
      if (!carried) return;
      this.#context.stats.telegrams++;
      for (const listener of this.#listeners) listener(carried);
      for (const device of this.#devices) if (device !== carried.sender) this.#tell(device, carried.frame);
    } finally {
      this.#carrying = false;
    }
  }

  #tell(device: BusDevice, frame: LData): void {
    try {
      device.hear(frame);
    } catch (error) {
      this.#context.report(error);
    }
  }
}
