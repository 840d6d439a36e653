export { BinarySwitch, type BinarySwitchOptions } from './binary-switch';
export { Clock, type ClockOptions } from './clock';
export { Cover, type CoverChanges, type CoverOptions, type CoverState } from './cover/index';
export { Dimmer, type DimmerChanges, type DimmerOptions, type DimmerState } from './light/dimmer';
export { Door, type DoorChanges, type DoorOptions, type DoorState, type DoorStatus } from './door/index';
export { ExposedValue, type ExposedValueOptions } from './exposed-value';
export { Fan, type FanChanges, type FanOptions, type FanState } from './fan';
export { Light, type LightChanges, type LightOptions, type LightState } from './light/index';
export { Lock, type LockOptions } from './lock';
export { Notification, type NotificationOptions } from './notification';
export { Scene, type SceneOptions } from './scene';
export { BinarySensor, type BinarySensorOptions, Sensor, type SensorOptions } from './sensors';
export { Thermostat } from './thermostat/index';
export type {
  ControllerMode,
  HvacMode,
  ThermostatChanges,
  ThermostatOptions,
  ThermostatState,
} from './thermostat/table';
export type { Addresses, SetOptions } from './types';
export type {
  AddressDescription,
  CommandDescription,
  DeviceDescription,
  DeviceKind,
  PartDescription,
  ValueDescription,
} from './description';
export type { Purpose } from './purpose';
export type { AnyDevice } from './device';
export { Value, type ValueOptions } from './value';
export { Weather, type WeatherOptions, type WeatherState } from './weather';
