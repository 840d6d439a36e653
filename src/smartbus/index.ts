export type { DeviceAddress } from './address';
export { type ApiStyle, Bus, type BusEvents, type BusStats, type SendOptions } from './bus';
export type { Channel, Command, Device, DeviceEvents, DeviceSendOptions, RequestOptions } from './bus';
export { SmartBusError, type SmartBusErrorCode } from './errors';
export type { SendCallback } from './transport';
export type { DataOf, InputOf, KnownOpcode, ReplyTo } from './opcodes';
export type { BusOptions } from './options';
export type { SensorState, SimulatedDimmer, SimulatedSensor } from './simulated-devices';
export { type ReceivedFrame, simulate, type SimulatedGateway, type SimulateOptions } from './simulator';
