import { EventEmitter } from 'eventemitter3';
import { KnxError, messageOf } from '../common/errors';
import { createLogger } from '../common/log';
import { show } from '../common/text';
import { resolveDpt, type DptId } from '../dpt';
import { encodeGroupRead, encodeGroupValue } from '../frames/apdu';
import type { AddressDirectory } from '../frames/directory';
import { Bus } from './bus';
import type { Context } from './context';
import { Directory } from './directory';
import { FaultState } from './faults';
import { Gateway } from './gateway';
import { joinMulticast, type Membership } from './group';
import { buildHouse, type House } from './house';
import { MAX_WAIT } from './limits';
import type { Router } from './router';
import { between, checkArgument, whole } from './rules';
import { bind, Server, unbind, type Sockets } from './server';
import { settingsOf, type Settings } from './settings';
import { telegramOf } from './telegram';
import type {
  Faults,
  SimulatorEvents,
  SimulatorOptions,
  SimulatorStats,
  TunnelInfo,
  VirtualValue,
  VirtualValueOptions,
} from './types';
import { payloadOf, Values } from './values';

/** A KNXnet/IP gateway with a virtual bus behind it. `startSimulator` makes one. */
export class Simulator extends EventEmitter<SimulatorEvents> {
  readonly host: string;
  /** The same for UDP and TCP. */
  readonly port: number;
  /** Whether it demands KNX IP Secure of tunnels, and of routing. */
  readonly security: { readonly tunnelling: boolean; readonly routing: boolean };
  /** Names and types of all that it serves. A connection takes it as its `addressBook`. */
  readonly addressBook: AddressDirectory;
  readonly #context: Context;
  readonly #bus: Bus;
  readonly #gateway: Gateway;
  readonly #server: Server;
  readonly #values: Values;
  readonly #house: House | undefined;
  #membership: Membership | undefined;
  #downtime: NodeJS.Timeout | undefined;
  #closing: Promise<void> | undefined;

  /** @internal */
  static async start(options: SimulatorOptions): Promise<Simulator> {
    let settings = settingsOf(options);
    if (options.secure !== undefined) {
      const { withSecurity } = await import('./security');
      settings = await withSecurity(settings, options, options.secure);
    }
    const faults = new FaultState();
    faults.set(settings.faults);
    const sockets = await bind(settings);
    let simulator: Simulator | undefined;
    try {
      simulator = new Simulator(settings, faults, sockets);
      await simulator.#join(settings);
      return simulator;
    } catch (error) {
      await (simulator ? simulator.close() : unbind(sockets));
      throw error;
    }
  }

  private constructor(settings: Settings, faults: FaultState, sockets: Sockets) {
    super();
    const stats = { telegrams: 0, repeated: 0, duplicates: 0, skipped: 0, overflowed: 0 };
    const context = (this.#context = { faults, stats, report: (error: unknown) => this.#report(error) });
    const directory = (this.addressBook = new Directory(settings.addressBook));
    const bus = (this.#bus = new Bus(context, settings.security?.devices));
    this.#gateway = new Gateway(settings, context, bus, {
      opened: (tunnel) => this.#tell('tunnelOpened', tunnel),
      closed: (tunnel, reason) => this.#tell('tunnelClosed', tunnel, reason),
    });
    this.#values = new Values(context, bus, directory);
    bus.listen((transmission) => {
      if (this.listenerCount('telegram') > 0) this.#tell('telegram', telegramOf(transmission, directory));
    });
    this.#house = settings.house && buildHouse(settings.house, this.#values, directory, context);
    this.#server = new Server(sockets, context, this.#gateway, settings.security?.tunnelling);
    this.security = { tunnelling: !!settings.security?.tunnelling, routing: !!settings.security?.routing };
    this.host = settings.host;
    this.port = this.#server.udp.local.port;
  }

  /** The tunnels that are open now. */
  get tunnels(): TunnelInfo[] {
    return this.#gateway.tunnels.map(({ info }) => info);
  }

  get stats(): SimulatorStats {
    return { ...this.#context.stats };
  }

  /** The faults in force, with their defaults. */
  get faults(): Readonly<Required<Faults>> {
    return this.#context.faults.now;
  }

  /** Writes to the bus as a device would. The type may be left out where the address book has it. */
  write(address: string, value: unknown, dpt?: DptId): void {
    this.#send('GroupValue_Write', address, value, dpt);
  }

  /** Sends a response as a device would. */
  respond(address: string, value: unknown, dpt?: DptId): void {
    this.#send('GroupValue_Response', address, value, dpt);
  }

  /** Writes bytes. Six `bits` or fewer travel in the short form; the default is whole bytes. */
  writeRaw(address: string, data: Uint8Array, bits?: number): void {
    checkArgument('data', data, { expected: 'a Buffer', test: (bytes) => bytes instanceof Uint8Array });
    const tpdu = encodeGroupValue('GroupValue_Write', data, bits ?? data.length * 8);
    this.#values.transmit(this.addressBook.resolve(address), tpdu);
  }

  /** Sends a read request as a device would. Answers come as `telegram` events. */
  read(address: string): void {
    this.#values.transmit(this.addressBook.resolve(address), encodeGroupRead());
  }

  /** The value that an address holds now: bytes if it has no type, undefined if it holds none. */
  get(address: string): unknown {
    return this.#values.valueOf(this.addressBook.resolve(address));
  }

  /** Adds a group address that remembers writes and answers reads. A virtual device is a few of these. */
  addValue<Id extends DptId>(options: VirtualValueOptions<Id>): VirtualValue<Id> {
    return this.#values.add(options);
  }

  /** Replaces all faults; `setFaults({})` ends them. */
  setFaults(faults: Faults): void {
    const { busDelay } = this.faults;
    this.#context.faults.set(faults);
    if (this.faults.outage) this.#server.cutStreams();
    if (this.faults.busDelay !== busDelay) this.#bus.retime();
  }

  /** Ends every tunnel with a disconnect request. */
  hangUp(): void {
    for (const tunnel of this.#gateway.tunnels) tunnel.hangUp('hangUp');
  }

  /** Forgets tunnels and buffers without a word, and is deaf for `downtime` milliseconds. Devices keep their values. */
  reboot(downtime = 0): void {
    checkArgument('the downtime', downtime, between(0, MAX_WAIT));
    if (this.#closing) return;
    const { faults } = this.#context;
    clearTimeout(this.#downtime);
    faults.rebooting = downtime > 0;
    if (faults.rebooting) this.#downtime = setTimeout(() => (faults.rebooting = false), downtime);
    this.#bus.clearBuffer();
    this.#membership?.router?.reset();
    for (const tunnel of this.#gateway.tunnels) tunnel.end('reboot');
    this.#server.cutStreams();
  }

  /** Sends ROUTING_BUSY, which asks the group to wait that many milliseconds. */
  reportBusy(waitTime = 100): void {
    checkArgument('the wait time', waitTime, whole(0, 0xffff));
    this.#router().reportBusy(waitTime);
  }

  /** Sends ROUTING_LOST_MESSAGE, as if that many more telegrams had been lost. */
  reportLost(count = 1): void {
    checkArgument('the count', count, whole(1, 0xffff));
    this.#router().reportLost(count);
  }

  /** Hangs up, and frees sockets and timers. Closing twice is harmless. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #join(settings: Settings): Promise<void> {
    if (!settings.routing && !settings.discovery) return;
    this.#membership = await joinMulticast(settings, this.#context, this.#bus, (bytes, from) =>
      this.#gateway.receive(bytes, from, this.#server.udp),
    );
  }

  async #close(): Promise<void> {
    clearTimeout(this.#downtime);
    this.#house?.stop();
    this.#values.close();
    this.#bus.close();
    // A listener may have called us from within a telegram or a tunnel's end: let that finish.
    await Promise.resolve();
    for (const tunnel of this.#gateway.tunnels) tunnel.hangUp('closed');
    await Promise.all([this.#server.close(), this.#membership?.close()]);
  }

  #send(
    service: 'GroupValue_Write' | 'GroupValue_Response',
    address: string,
    value: unknown,
    dpt?: DptId,
  ): void {
    const destination = this.addressBook.resolve(address);
    const id = dpt ?? this.addressBook.get(destination)?.dpt;
    if (id === undefined || id === null) {
      throw new KnxError(
        'DPT_REQUIRED',
        `the simulator knows no type for ${show(address)}: pass one, such as '9.001'`,
      );
    }
    const type = resolveDpt(id);
    const { data, bits } = payloadOf(type, type.encode(value));
    this.#values.transmit(destination, encodeGroupValue(service, data, bits));
  }

  #router(): Router {
    if (this.#membership?.router) return this.#membership.router;
    throw new KnxError('INVALID_OPTION', 'only a router can report that: start the simulator with routing');
  }

  #tell<Name extends keyof SimulatorEvents>(
    name: Name,
    ...args: EventEmitter.EventArgs<SimulatorEvents, Name>
  ): void {
    try {
      this.emit(name, ...args);
    } catch (error) {
      this.#report(error);
    }
  }

  #report(error: unknown): void {
    let unheard = error;
    try {
      if (this.emit('error', error)) return;
    } catch (failure) {
      unheard = failure;
    }
    createLogger('error').error('simulator: %s', messageOf(unheard));
  }
}

/** Starts a simulator. By default it listens on a free port of 127.0.0.1 and has the virtual house. */
export function startSimulator(options: SimulatorOptions = {}): Promise<Simulator> {
  return Simulator.start(options);
}
