// The API of smart-bus 0.5 and of its fork, as translations into the current one.
import { EventEmitter } from 'node:events';
import { fromDecimal, whole } from '../common/options';
import { Command, type Party } from './command';
import { check, SmartBusError } from './errors';
import type { SendCallback } from './transport';
import { type DataOf, type InputOf, opcodeOf } from './opcodes';
import { decode, isShort } from './payload';

/** What follows the opcode in the older forms of `send`. */
export type DataAndCallback<Code extends number> =
  [data?: InputOf<Code> | Uint8Array, callback?: SendCallback] | [callback: SendCallback];

/** What the older API needs of a device. */
export interface OlderDevice extends Party {
  readonly bus: { readonly subnet?: number };
  send(code: 0x0031, ...rest: DataAndCallback<0x0031>): void;
}

/** The arguments of the older forms of `send`, as the options and the callback of the current one. */
export function fromPositional([target, command, ...rest]: unknown[]): [object, SendCallback | undefined] {
  const [data, callback] = typeof rest[0] === 'function' ? [undefined, rest[0]] : rest;
  return [{ target, command, data }, callback as SendCallback | undefined];
}

export function ownAddress({ subnet, id }: { subnet?: number; id?: number }): { subnet: number; id: number } {
  if (subnet !== undefined && id !== undefined) return { subnet, id };
  throw new SmartBusError(
    'INVALID_ARGUMENT',
    "this form of send needs a bus with an address of its own, such as new Bus({ gateway, device: '1.50' })",
  );
}

/** Here `data` is one object for all listeners, and the raw payload if the opcode has no layout. */
export class OlderCommand<Device extends Party> extends Command<number, Device> {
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

export function olderDeviceArguments(command: Command): [unknown, Party] {
  return [command.data, command.target];
}

/** One output of a dimmer or relay. */
export class Channel<Device extends OlderDevice = OlderDevice> extends EventEmitter<{
  status: [data: DataOf<0x0032>];
}> {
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

const channels = new WeakMap<OlderDevice, Map<number, Channel>>();

export function channelOf<Device extends OlderDevice>(
  device: Device,
  given: number | string,
): Channel<Device> {
  const number = check.argument('channel', fromDecimal(given), whole(0, 255));
  const known = channels.get(device) ?? new Map<number, Channel>();
  const channel = known.get(number) ?? new Channel(device, number);
  channels.set(device, known.set(number, channel));
  return channel as Channel<Device>;
}

/** With an address of its own the bus follows every channel, so that one asked for later knows its level. */
export function updateChannel({ code, sender, payload }: Command<number, OlderDevice>): void {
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
