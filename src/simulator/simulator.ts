import { EventEmitter } from 'eventemitter3';
import { KnxError } from '../common/errors';
import { between, rule, whole } from '../common/options';
import { show } from '../common/text';
import { resolveDpt, type DptId } from '../dpt';
import { encodeGroupRead, encodeGroupValue } from '../frames/apdu';
import type { AddressDirectory } from '../frames/directory';
import type { CemiMessage } from '../recording';
import type { ServerOwner, TunnelInfo } from '../server/contracts';
import { DeviceManagement } from '../server/device-management';
import type { Router } from '../server/router';
import { Server } from '../server/server';
import { bind, unbind, type Sockets } from '../server/sockets';
import { Actuators } from './actuators';
import type { ActuatorOptions, VirtualActuator } from './actuators/types';
import { Bus, type BusSecurity } from './bus';
import { check } from './check';
import type { Context } from './context';
import { Directory } from './directory';
import { guardListeners } from './emitter';
import { FaultState } from './faults';
import { buildHouse, type House } from './house';
import { MAX_QUEUED, MAX_WAIT } from './limits';
import { Population } from './management/population';
import type { VirtualDevice, VirtualDeviceOptions } from './management/types';
import { VirtualMedium } from './medium';
import { FaultyNetwork } from './network';
import { replay, type ReplayOptions } from './replay';
import { settingsOf, type Settings } from './settings';
import { telegramOf } from './telegram';
import { buildTwin } from './twin';
import type {
  Faults,
  SimulatorEvents,
  SimulatorOptions,
  SimulatorStats,
  VirtualValue,
  VirtualValueOptions,
} from './types';
import { payloadOf, Values } from './values';
import { Waiters, type WaitForOptions } from './wait-for';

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
  readonly #network: FaultyNetwork;
  readonly #server: Server;
  readonly #values: Values;
  readonly #population: Population;
  readonly #actuators: Actuators;
  readonly #waiters: Waiters;
  #house: House | undefined;
  readonly #ending = new AbortController();
  #downtime: NodeJS.Timeout | undefined;
  #closing: Promise<void> | undefined;

  /** @internal */
  static async start(options: SimulatorOptions): Promise<Simulator> {
    let settings = settingsOf(options);
    let security: BusSecurity | undefined;
    if (options.secure !== undefined) {
      const [{ withSecurity }, { SecureDevices }] = await Promise.all([
        import('../server/security'),
        import('./secure-devices'),
      ]);
      const { credentials, settings: secured } = await withSecurity(settings, options, options.secure);
      settings = secured;
      if (credentials.groupKeys.size > 0) security = new SecureDevices(credentials, settings.tunnels);
    }
    const faults = new FaultState();
    faults.set(settings.faults);
    const sockets = await bind(settings);
    let simulator: Simulator | undefined;
    try {
      simulator = new Simulator(settings, faults, sockets, security);
      simulator.#furnish(settings);
      await simulator.#network.answerFrom(faults.now.answerFrom);
      await simulator.#server.join();
      return simulator;
    } catch (error) {
      await (simulator ? simulator.close() : unbind(sockets));
      throw error;
    }
  }

  private constructor(settings: Settings, faults: FaultState, sockets: Sockets, security?: BusSecurity) {
    super();
    const stats = { telegrams: 0, repeated: 0, duplicates: 0, skipped: 0, overflowed: 0 };
    const report = guardListeners(this as unknown as EventEmitter<string>);
    const context = (this.#context = { faults, stats, report });
    const directory = (this.addressBook = new Directory(settings.addressBook));
    const bus = (this.#bus = new Bus(context, security));
    const owner: ServerOwner = {
      medium: new VirtualMedium(
        context,
        bus,
        (address) => settings.routing || !!server.tunnelling.at(address),
        settings.busMonitor,
      ),
      network: (this.#network = new FaultyNetwork(context)),
      get quirks() {
        return faults.quirks;
      },
      stats,
      maxQueued: MAX_QUEUED,
      opened: ({ info }) => this.emit('tunnelOpened', info),
      closed: ({ info }, reason) => this.emit('tunnelClosed', info, reason),
      report,
    };
    let sentToKnx = 0;
    const management = new DeviceManagement({
      maxConnections: 1,
      // A secure interface keeps device management for its management user, whom the simulator does not have.
      grantsSecureUsers: false,
      stats,
      describe: (transport) => server.responder.describe(transport),
      // One count covers all queues. It stands for the one toward the bus, which fills first.
      counters: () => ({
        sentToKnx,
        sentToIp: stats.telegrams - sentToKnx,
        overflowsToKnx: stats.overflowed,
        overflowsToIp: 0,
      }),
    });
    const server: Server = (this.#server = new Server(
      sockets,
      settings,
      owner,
      settings.diagnosis ? [management] : [],
    ));
    bus.listen(({ frame, sender, origin }) => {
      if (origin !== 'device') sentToKnx++;
      server.indicate(frame, sender);
    });
    this.#population = new Population(bus, directory, faults.now.seed);
    this.#population.addProject(settings.addressBook, settings.diagnosis);
    if (settings.house) this.#population.addHouse();
    this.#values = new Values(context, bus, directory);
    this.#values.senders = (destination, source) => this.#population.senders(destination, source);
    bus.listen((transmission) => {
      if (this.listenerCount('telegram') > 0) this.emit('telegram', telegramOf(transmission, directory));
    });
    this.#actuators = new Actuators(context, this.#values, directory);
    this.#waiters = new Waiters(bus, this.#values, directory);
    this.security = { tunnelling: !!settings.security?.tunnelling, routing: !!settings.security?.routing };
    this.host = settings.host;
    this.port = this.#server.udp.local.port;
  }

  /** The tunnels that are open now. */
  get tunnels(): TunnelInfo[] {
    return this.#server.tunnelling.tunnels.map(({ info }) => info);
  }

  /** The devices that answer device management: those of the house or the project, and those that were added. */
  get devices(): VirtualDevice[] {
    return this.#population.devices;
  }

  /** The virtual actuators: those of the house, and those that were added. */
  get actuators(): VirtualActuator[] {
    return this.#actuators.all;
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
    check.argument(
      'data',
      data,
      rule('a Buffer', (bytes) => bytes instanceof Uint8Array),
    );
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

  /** Adds a device that answers device management at its individual address. */
  addDevice(options: VirtualDeviceOptions): VirtualDevice {
    return this.#population.add(options);
  }

  /** The device that has an individual address now. */
  device(address: string): VirtualDevice {
    return this.#population.at(address);
  }

  /** Adds the other end of a device, made from that device's kind and options. */
  addActuator(options: ActuatorOptions): VirtualActuator {
    return this.#actuators.add(options);
  }

  /** Finds a virtual actuator by name; one of a twin also by id or as `Room/Name`. Throws `UNKNOWN_NAME` or `AMBIGUOUS_NAME`. */
  actuator(name: string): VirtualActuator {
    return this.#actuators.find(name);
  }

  /**
   * Waits until an address has a value, or one that passes a test, and gives that value. Without either it waits
   * for the next one on the bus. Rejects with `READ_TIMEOUT`.
   */
  waitFor<Value = unknown>(
    address: string,
    wanted?: Value | ((value: Value) => unknown),
    options: WaitForOptions = {},
  ): Promise<Value> {
    return this.#waiters.waitFor(address, wanted, options) as Promise<Value>;
  }

  /** Plays the group telegrams of a recording, as `readRecording` gives it, and resolves with their number. */
  replay(
    messages: Iterable<CemiMessage> | AsyncIterable<CemiMessage>,
    options: ReplayOptions = {},
  ): Promise<number> {
    const backlog = (): number =>
      Math.max(this.#bus.backlog, ...this.#server.tunnelling.tunnels.map(({ channel }) => channel.backlog));
    return replay(messages, options, { bus: this.#bus, closing: this.#ending.signal, backlog });
  }

  /** Replaces all faults; `setFaults({})` ends them. */
  setFaults(faults: Faults): void {
    const { busDelay, busOutage, answerFrom } = this.faults;
    this.#context.faults.set(faults);
    const now = this.faults;
    if (now.outage) this.#server.cutStreams();
    if (now.busOutage !== busOutage) {
      this.#actuators.power(!now.busOutage);
      this.#server.busChanged();
    }
    if (now.busDelay !== busDelay) this.#bus.retime();
    if (now.answerFrom !== answerFrom && !this.#closing) {
      this.#network.answerFrom(now.answerFrom).catch(this.#context.report);
    }
  }

  /** Ends every tunnel with a disconnect request. */
  hangUp(): void {
    this.#server.hangUp('hangUp');
  }

  /** Forgets tunnels and buffers without a word, and is deaf for `downtime` milliseconds. Devices keep their values. */
  reboot(downtime = 0): void {
    check.argument('the downtime', downtime, between(0, MAX_WAIT));
    if (this.#closing) return;
    const { faults } = this.#context;
    clearTimeout(this.#downtime);
    faults.rebooting = downtime > 0;
    if (faults.rebooting) this.#downtime = setTimeout(() => (faults.rebooting = false), downtime);
    this.#bus.clearBuffer();
    this.#server.reset();
  }

  /** Sends ROUTING_BUSY, which asks the group to wait that many milliseconds. */
  reportBusy(waitTime = 100): void {
    check.argument('the wait time', waitTime, whole(0, 0xffff));
    this.#router().reportBusy(waitTime);
  }

  /** Sends ROUTING_LOST_MESSAGE, as if that many more telegrams had been lost. */
  reportLost(count = 1): void {
    check.argument('the count', count, whole(1, 0xffff));
    this.#router().reportLost(count);
  }

  /** Hangs up, and frees sockets and timers. Closing twice is harmless. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** The user's actuators come first, since they displace those of the house. */
  #furnish({ actuators, building, house, twinSpeed }: Settings): void {
    if (building) buildTwin(building, this.#actuators, this.addressBook, twinSpeed);
    for (const options of actuators) this.#actuators.add(options);
    this.#house = house && buildHouse(house, this.#actuators, this.#values, this.addressBook, this.#context);
  }

  async #close(): Promise<void> {
    this.#ending.abort();
    clearTimeout(this.#downtime);
    this.#house?.stop();
    this.#actuators.close();
    this.#waiters.close();
    this.#population.close();
    this.#values.close();
    this.#bus.close();
    // A listener may have called us from within a telegram or a tunnel's end: let that finish.
    await Promise.resolve();
    await this.#server.close();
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
    if (this.#server.router) return this.#server.router;
    throw new KnxError('INVALID_OPTION', 'only a router can report that: start the simulator with routing');
  }
}

/** Starts a simulator. By default it listens on a free port of 127.0.0.1 and has the virtual house. */
export function startSimulator(options: SimulatorOptions = {}): Promise<Simulator> {
  return Simulator.start(options);
}
