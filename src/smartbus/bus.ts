// A bus and its devices refer to each other, so they stand together.
import type { Socket } from 'node:dgram';
import { createLogger } from '../common/log';
import { fromDecimal, isObject, whole } from '../common/options';
import { show } from '../common/text';
import { type DeviceAddress, formatAddress, parseAddress, PC } from './address';
import { Command as CommandBetween } from './command';
import { debugWriter } from './debug';
import { Dispatcher } from './dispatch';
import { Emitter } from './emitter';
import { check, SmartBusError } from './errors';
import { faultOf, type Frame, type FrameFault, readFrame, writeFrame } from './frame';
import {
  type Channel as ChannelOf,
  channelOf,
  type DataAndCallback,
  fromPositional,
  OlderCommand,
  olderDeviceArguments,
  ownAddress,
} from './legacy';
import { BusTransport, type SendCallback } from './transport';
import { type DataOf, type KnownOpcode, opcodeOf, type ReplyTo } from './opcodes';
import { type BusOptions, settingsOf } from './options';
import { type Content, payloadOf } from './payload';
import { type AnswerOptions, Requests } from './requests';
import { withOwnClose } from './socket';

/** For types only: `new Bus<'older'>(...)` says that the bus has an address of its own. */
export type ApiStyle = 'current' | 'older';

/** One frame of the bus. */
export type Command<Code extends number = number> = CommandBetween<Code, Device>;

/** One output of a dimmer or relay. */
export type Channel = ChannelOf<Device>;

export interface SendOptions<Code extends number = number> extends DeviceSendOptions<Code> {
  sender: DeviceAddress;
}

export type BusEvents = {
  listening: [];
  close: [];
  /** The bus cannot go on; `close` follows. */
  error: [error: Error];
  command: [command: Command];
  broadcast: [command: Command];
} & { [Code in KnownOpcode]: [command: Command<Code>] } & Record<number, [command: Command]>;

/** Counts of datagrams since the bus was made. */
export interface BusStats {
  received: number;
  /** Skipped: not a SmartBus frame. */
  badHeader: number;
  /** Skipped: the length byte disagrees with the datagram. */
  badLength: number;
  badCrc: number;
  /** Skipped: a sound frame from a host that is not this bus's gateway. */
  otherHost: number;
  /** Received, but a listener failed on a payload that is too short for its opcode. */
  shortPayload: number;
}

const REQUEST_OPTIONS = [
  'target',
  'command',
  'data',
  'payload',
  'unchecked',
  'timeout',
  'retries',
  'signal',
  'match',
];

const log = createLogger('warn');

/** Stands for the bus's own address as a sender. */
const OWN = Symbol('own address');

/** An HDL SmartBus, reached through an IP gateway. */
export class Bus<Style extends ApiStyle = 'current'> extends Emitter<BusEvents> {
  readonly gateway: string;
  readonly port: number;
  /** Buses of one process with the same local port share it; its `close` ends only this bus. */
  readonly socket: Socket;
  /** Every device that was asked for or heard, by address. */
  readonly devices: Record<string, Device<Style>> = {};
  /** The four bytes that name this host in each frame. */
  address: Buffer = Buffer.alloc(4);
  readonly stats: BusStats = {
    received: 0,
    badHeader: 0,
    badLength: 0,
    badCrc: 0,
    otherHost: 0,
    shortPayload: 0,
  };
  /** Older API: the bus's own address and device type. */
  declare readonly subnet?: number;
  declare readonly id?: number;
  declare readonly type?: number;

  readonly #transport: BusTransport;
  readonly #older: boolean;
  readonly #devices = new Map<number, Device>();
  readonly #requests = new Requests();
  readonly #debug = debugWriter();
  readonly #dispatcher: Dispatcher;
  #closed = false;

  /** Takes options or `hdl://host[:port]`, and starts to listen at once. */
  constructor(options: BusOptions | string) {
    super();
    const settings = settingsOf(options);
    this.gateway = settings.gateway;
    this.port = settings.port;
    this.#older = settings.own !== undefined;
    if (settings.own !== undefined) {
      ({ subnet: this.subnet, id: this.id, type: this.type } = this.controller(settings.own));
    }
    this.#dispatcher = new Dispatcher(this, log, this.#older ? olderDeviceArguments : (command) => [command]);
    this.#transport = new BusTransport(settings, {
      listening: () => this.emit('listening'),
      received: (datagram) => this.#receive(datagram),
      failed: (error) => {
        this.#requests.close(error);
        this.emit('error', error);
      },
      closed: () => {
        this.#closed = true;
        this.#requests.close();
        this.emit('close');
      },
    });
    this.socket = withOwnClose(this.#transport.socket, (callback) => this.close(callback));
  }

  /**
   * Programs send from another address through `Object.create(bus)` with a `subnet` and an `id` of its own.
   * Such an object has none of the private members, so methods look for the bus behind it.
   */
  static #behind(view: object): Bus {
    let bus = view;
    while (!(#transport in bus)) bus = Object.getPrototypeOf(bus) as object;
    return bus as Bus;
  }

  /** The one `Device` of an address. A `type` other than 0 replaces the stored one. */
  device(address: DeviceAddress): Device<Style>;
  /** Older API. */
  device(subnet: number, id: number): Device<Style>;
  device(address: DeviceAddress | number, id?: number): Device<Style> {
    // Not by the second argument alone: `addresses.map(bus.device, bus)` passes an index there.
    const pair = id !== undefined && !isObject(address) && !String(address).includes('.');
    return Bus.#behind(this).#resolve(pair ? { subnet: address, id } : address) as Device<Style>;
  }

  /** A device of the type "PC", for the program to send from. */
  controller(address: DeviceAddress): Device<Style> {
    const device = this.device(address);
    device.type = PC;
    return device;
  }

  /** Sends a command once. Failures go to `callback`, or without one to stderr; they are not thrown. */
  send<Code extends number>(options: SendOptions<Code>, callback?: SendCallback): void;
  /** Older API: sends from the bus's own address. */
  send<Code extends number>(target: DeviceAddress, code: Code, ...rest: DataAndCallback<Code>): void;
  send(...args: unknown[]): void {
    const [first, second] = args;
    if (!isObject(first) || typeof fromDecimal(second) === 'number')
      return this.transmitPositional(OWN, args);
    this.transmit(() => first as unknown as SendOptions, second as SendCallback | undefined);
  }

  /** Older API: sends from any address. */
  sendAs<Code extends number>(
    sender: DeviceAddress,
    target: DeviceAddress,
    code: Code,
    ...rest: DataAndCallback<Code>
  ): void {
    this.transmitPositional(sender, [target, code, ...rest]);
  }

  /** Allows sending to a broadcast address, and accepts frames from every host, this one included. */
  setBroadcast(on: boolean): void {
    Bus.#behind(this).#transport.setBroadcast(Boolean(on));
  }

  /** Closes after what was sent so far has left. Requests that still wait are rejected. */
  close(callback?: () => void): void {
    const bus = Bus.#behind(this);
    if (typeof callback === 'function') {
      if (bus.#closed) process.nextTick(callback);
      else bus.once('close', callback);
    }
    bus.#requests.close();
    bus.#transport.close();
  }

  /** Whether this bus would accept a datagram. */
  validate(datagram: Buffer): boolean {
    return Bus.#behind(this).#faultOf(datagram) === undefined;
  }

  /** The command in a datagram, if this bus would accept it. Nothing is emitted. */
  parse(datagram: Buffer): Command | undefined {
    const bus = Bus.#behind(this);
    return bus.#faultOf(datagram) ? undefined : bus.#commandOf(readFrame(datagram));
  }

  /** @internal `options` is a function so that its errors reach the callback too. */
  transmit(options: () => SendOptions, callback?: SendCallback): void {
    const done: SendCallback =
      typeof callback === 'function'
        ? callback
        : (error) => error && log.error('a SmartBus command was not sent: %s', error.message);
    try {
      const bus = Bus.#behind(this);
      const command = bus.#outgoing(options());
      bus.#write(command, writeFrame(bus.address, command.frame), done);
      bus.#requests.supersede(command.frame);
    } catch (error) {
      done(error as Error);
    }
  }

  /** @internal */
  transmitPositional(from: DeviceAddress | typeof OWN, args: unknown[]): void {
    const [options, callback] = fromPositional(args);
    const sender = (): DeviceAddress =>
      from === OWN ? { ...ownAddress(this), type: this.type ?? PC } : from;
    this.transmit(() => ({ ...options, sender: sender() }) as SendOptions, callback);
  }

  /** @internal */
  async requestFrom(sender: DeviceAddress, options: RequestOptions): Promise<Command> {
    check.keys(options, REQUEST_OPTIONS);
    const command = this.#outgoing({ ...options, sender });
    const { data, payload } = options;
    if (!payload && isObject(data) && !ArrayBuffer.isView(data))
      opcodeOf(command.code)?.codec?.checkSpelling(data);
    const datagram = writeFrame(this.address, command.frame);
    const write = (done: SendCallback): void => this.#write(command, datagram, done);
    return this.#requests.add(command.frame, options as AnswerOptions, write) as Promise<Command>;
  }

  #outgoing(options: SendOptions): Command {
    const command = fromDecimal(options.command) as number;
    const payload = payloadOf({ ...options, command });
    return new CommandBetween(command, this.#resolve(options.sender), this.#resolve(options.target), payload);
  }

  #write(command: Command, datagram: Buffer, done: SendCallback): void {
    this.#transport.send(datagram, done);
    this.#debug?.(command.toString());
  }

  #resolve(address: unknown): Device {
    if (address instanceof Device) return address as Device;
    const device = this.#deviceAt(parseAddress(address));
    if (isObject(address) && address.type) {
      device.type = check.argument('type', fromDecimal(address.type), whole(0, 0xffff));
    }
    return device;
  }

  #deviceAt(address: number): Device {
    let device = this.#devices.get(address);
    if (!device) {
      device = new Device(this as Bus, address);
      this.#devices.set(address, device);
      this.devices[device.address] = device as Device<Style>;
    }
    return device;
  }

  #faultOf(datagram: Buffer): FrameFault | 'otherHost' | undefined {
    if (!Buffer.isBuffer(datagram)) {
      throw new SmartBusError('INVALID_ARGUMENT', `a datagram must be a Buffer, not ${show(datagram)}`);
    }
    return faultOf(datagram) ?? (this.#transport.accepts(datagram) ? undefined : 'otherHost');
  }

  #commandOf(frame: Frame): Command {
    const sender = this.#deviceAt(frame.sender);
    if (frame.senderType !== 0) sender.type = frame.senderType;
    return new (this.#older ? OlderCommand<Device> : CommandBetween<number, Device>)(
      frame.code,
      sender,
      this.#deviceAt(frame.target),
      frame.payload,
    );
  }

  #receive(datagram: Buffer): void {
    const fault = this.#faultOf(datagram);
    this.stats[fault ?? 'received']++;
    if (fault) return;
    const frame = readFrame(datagram);
    const command = this.#commandOf(frame);
    this.#debug?.(command.toString());
    this.#requests.offer(frame, command);
    this.#dispatcher.dispatch(command);
  }
}

export interface DeviceSendOptions<Code extends number = number> extends Content<Code> {
  target: DeviceAddress;
}

export interface RequestOptions<Code extends number = number>
  extends DeviceSendOptions<Code>, AnswerOptions<Command<ReplyTo<Code>>> {}

/** The commands that a device sends, by opcode. */
export type DeviceEvents<Style extends ApiStyle = 'current'> = {
  [Code in KnownOpcode]: Style extends 'older'
    ? [data: DataOf<Code>, target: Device]
    : [command: Command<Code>];
} & Record<number, Style extends 'older' ? [data: unknown, target: Device] : [command: Command]>;

/** One address of the bus. It emits the commands that come from there, under their opcodes. */
export class Device<Style extends ApiStyle = 'current'> extends Emitter<DeviceEvents<Style>> {
  readonly bus: Bus;
  readonly subnet: number;
  readonly id: number;
  /** As last given by the program or stated by the device. */
  type: number | undefined;

  /** @internal */
  constructor(bus: Bus, address: number) {
    super();
    this.bus = bus;
    this.subnet = address >> 8;
    this.id = address & 0xff;
  }

  /** Such as `'1.4'`. */
  get address(): string {
    return formatAddress(this.wire);
  }

  /** @internal */
  get wire(): number {
    return (this.subnet << 8) | this.id;
  }

  /** Sends a command from this device. */
  send<Code extends number>(options: DeviceSendOptions<Code>, callback?: SendCallback): void;
  /** Older API: sends a command to this device, from the bus's own address. */
  send<Code extends number>(code: Code, ...rest: DataAndCallback<Code>): void;
  send(first: DeviceSendOptions | number, ...rest: unknown[]): void {
    if (typeof first !== 'object') return this.bus.transmitPositional(OWN, [this, first, ...rest]);
    this.bus.transmit(() => ({ ...first, sender: this }), rest[0] as SendCallback | undefined);
  }

  /** Sends a command from this device, repeats it if need be, and resolves with the target's reply. */
  request<Code extends number>(options: RequestOptions<Code>): Promise<Command<ReplyTo<Code>>> {
    return this.bus.requestFrom(this, options as RequestOptions) as Promise<Command<ReplyTo<Code>>>;
  }

  /** Older API: one output of this device. */
  channel(number: number): Channel {
    return channelOf(this as Device, number);
  }

  /** The address, such as `'1.4'`. */
  override toString(): string {
    return this.address;
  }
}
