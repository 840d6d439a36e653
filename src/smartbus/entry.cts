// `require('knxwire/smartbus')` is the constructor, as in smart-bus. The other exports are its properties.
import * as api from './index';

// By name, because a namespace of a CommonJS module also has a `default`.
const members: typeof api = { Bus: api.Bus, simulate: api.simulate, SmartBusError: api.SmartBusError };
const Bus: typeof api.Bus & typeof api = Object.assign(api.Bus, members);
type Bus<Style extends api.ApiStyle = 'current'> = api.Bus<Style>;

declare namespace Bus {
  export type ApiStyle = api.ApiStyle;
  export type Bus<Style extends ApiStyle = 'current'> = api.Bus<Style>;
  export type BusEvents = api.BusEvents;
  export type BusOptions = api.BusOptions;
  export type BusStats = api.BusStats;
  export type Channel = api.Channel;
  export type Command<Code extends number = number> = api.Command<Code>;
  export type DataOf<Code extends number> = api.DataOf<Code>;
  export type Device<Style extends ApiStyle = 'current'> = api.Device<Style>;
  export type DeviceAddress = api.DeviceAddress;
  export type DeviceEvents<Style extends ApiStyle = 'current'> = api.DeviceEvents<Style>;
  export type DeviceSendOptions<Code extends number = number> = api.DeviceSendOptions<Code>;
  export type InputOf<Code extends number> = api.InputOf<Code>;
  export type KnownOpcode = api.KnownOpcode;
  export type ReceivedFrame = api.ReceivedFrame;
  export type ReplyTo<Code extends number> = api.ReplyTo<Code>;
  export type RequestOptions<Code extends number = number> = api.RequestOptions<Code>;
  export type SendCallback = api.SendCallback;
  export type SendOptions<Code extends number = number> = api.SendOptions<Code>;
  export type SensorState = api.SensorState;
  export type SimulatedDimmer = api.SimulatedDimmer;
  export type SimulatedGateway = api.SimulatedGateway;
  export type SimulatedSensor = api.SimulatedSensor;
  export type SimulateOptions = api.SimulateOptions;
  export type SmartBusError = api.SmartBusError;
  export type SmartBusErrorCode = api.SmartBusErrorCode;
}

export = Bus;
