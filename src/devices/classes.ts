export { BinarySwitch, type BinarySwitchOptions } from './binary-switch';
export type { Addresses } from './channel';
export { Clock, type ClockOptions } from './clock';
export { Cover, type CoverOptions, type CoverState } from './cover';
export { Dimmer, type DimmerOptions, type DimmerState } from './dimmer';
export { ExposedValue, type ExposedValueOptions } from './exposed-value';
export { Fan, type FanOptions, type FanState } from './fan';
export { Light, type LightOptions, type LightState } from './light';
export { Notification, type NotificationOptions } from './notification';
export { Scene, type SceneOptions } from './scene';
export { BinarySensor, type BinarySensorOptions, Sensor, type SensorOptions } from './sensors';
export {
  type ControllerMode,
  type HvacMode,
  Thermostat,
  type ThermostatOptions,
  type ThermostatState,
} from './thermostat';
export { Weather, type WeatherOptions, type WeatherState } from './weather';
