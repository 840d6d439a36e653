// The API of smart-bus 0.5 and of its fork, as translations into the current one.
import { EventEmitter } from 'node:events';
import type { DeviceAddress } from './address';
import type { Bus, SendOptions } from './bus';
import { Command } from './command';
import type { Device } from './device';
import { SmartBusError, wholeNumber } from './errors';
import type { SendCallback } from './link';
import { type DataOf, type InputOf, opcodeOf } from './opcodes';
import { decode, isShort } from './payload';

/** What follows the opcode in the older forms of `send`. */
export type DataAndCallback<Code extends number> =
  [data?: InputOf<Code> | Uint8Array, callback?: SendCallback] | [callback: SendCallback];

/** Stands for the bus's own address as a sender. */
export const OWN = Symbol('own address');

export function sendPositional(
  bus: Bus,
  sender: DeviceAddress | typeof OWN,
  [target, command, ...rest]: unknown[],
): void {
  const [data, callback] = typeof rest[0] === 'function' ? [undefined, rest[0]] : rest;
  const options = (): SendOptions =>
    ({ sender: sender === OWN ? ownDevice(bus) : sender, target, command, data }) as SendOptions;
  bus.transmit(options, callback as SendCallback | undefined);
}

function ownDevice(bus: Bus): Device {
  if (bus.subnet !== undefined && bus.id !== undefined)
    return bus.controller({ subnet: bus.subnet, id: bus.id });
  throw new SmartBusError(
    'INVALID_ARGUMENT',
    "this form of send needs a bus with an address of its own, such as new Bus({ gateway, device: '1.50' })",
  );
}

/** Here `data` is one object for all listeners, and the raw payload if the opcode has no layout. */
export class OlderCommand extends Command {
  #decoded: { payload: Buffer; data: DataOf<number> } | undefined;

  override get data(): DataOf<number> {
    const { code, payload } = this;
    if (payload.length > 0 && !opcodeOf(code)?.codec) return payload as unknown as DataOf<number>;
    if (this.#decoded?.payload !== payload) this.#decoded = { payload, data: super.data };
    return this.#decoded.data;
  }

  override set data(data: object | undefined) {
    super.data = data;
  }
}

export function olderDeviceArguments(command: Command): [unknown, Device] {
  return [command.data, command.target];
}

/** One output of a dimmer or relay. */
export class Channel extends EventEmitter<{ status: [data: DataOf<0x0032>] }> {
  readonly device: Device;
  readonly number: number;
  /** The level that the device last reported. */
  level: number | undefined;

  /** @internal */
  constructor(device: Device, number: number) {
    super();
    this.device = device;
    this.number = number;
  }

  /** Sets the level, over `time` seconds. */
  control(level: number, callback?: SendCallback): void;
  control(level: number, options?: { time?: number }, callback?: SendCallback): void;
  control(level: number, options?: { time?: number } | SendCallback, callback?: SendCallback): void {
    if (typeof options === 'function') return this.control(level, {}, options);
    this.device.send(0x0031, { channel: this.number, level, time: options?.time }, callback);
  }
}

const channels = new WeakMap<Device, Map<number, Channel>>();

export function channelOf(device: Device, given: number | string): Channel {
  const numeric = typeof given === 'string' && /^\d+$/.test(given) ? Number(given) : given;
  const number = wholeNumber('channel', numeric, [0, 255], 'INVALID_ARGUMENT');
  const known = channels.get(device) ?? new Map<number, Channel>();
  const channel = known.get(number) ?? new Channel(device, number);
  channels.set(device, known.set(number, channel));
  return channel;
}

/** With an address of its own the bus follows every channel, so that one asked for later knows its level. */
export function updateChannel({ code, sender, payload }: Command): void {
  if (code !== 0x0032 || isShort(code, payload)) return;
  const data = decode(code, payload) as DataOf<0x0032>;
  if (!data.success) return;
  const channel =
    sender.bus.subnet === undefined
      ? channels.get(sender)?.get(data.channel)
      : channelOf(sender, data.channel);
  if (!channel) return;
  channel.level = data.level;
  channel.emit('status', data);
}
