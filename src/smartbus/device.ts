import { type DeviceAddress, formatAddress } from './address';
import type { ApiStyle, Bus } from './bus';
import type { Command } from './command';
import { Emitter } from './emitter';
import { type Channel, channelOf, type DataAndCallback, OWN, sendPositional } from './legacy';
import type { SendCallback } from './link';
import type { DataOf, KnownOpcode, ReplyTo } from './opcodes';
import type { Content } from './payload';
import type { ReplyOptions } from './requests';

export interface DeviceSendOptions<Code extends number = number> extends Content<Code> {
  target: DeviceAddress;
}

export interface RequestOptions<Code extends number = number>
  extends DeviceSendOptions<Code>, ReplyOptions<ReplyTo<Code>> {}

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
    if (typeof first !== 'object') return sendPositional(this.bus, OWN, [this, first, ...rest]);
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

  override toString(): string {
    return this.address;
  }
}
