import type { DptId } from '../dpt';
import { BinarySwitch } from './binary-switch';
import type * as Classes from './classes';

// Loaded at first use: they would slow the start of programs that never use them.
const classes = (): typeof Classes => require('./classes') as typeof Classes;

/** Devices composed of datapoints. */
// prettier-ignore
export const Devices: typeof Classes = {
  BinarySwitch,
  get BinarySensor() { return classes().BinarySensor; },
  get Clock() { return classes().Clock; },
  get Cover() { return classes().Cover; },
  get Dimmer() { return classes().Dimmer; },
  get ExposedValue() { return classes().ExposedValue; },
  get Fan() { return classes().Fan; },
  get Light() { return classes().Light; },
  get Notification() { return classes().Notification; },
  get Scene() { return classes().Scene; },
  get Sensor() { return classes().Sensor; },
  get Thermostat() { return classes().Thermostat; },
  get Weather() { return classes().Weather; },
};

export declare namespace Devices {
  type Addresses = Classes.Addresses;
  type BinarySensor = Classes.BinarySensor;
  type BinarySensorOptions = Classes.BinarySensorOptions;
  type BinarySwitch = Classes.BinarySwitch;
  type BinarySwitchOptions = Classes.BinarySwitchOptions;
  type Clock = Classes.Clock;
  type ClockOptions = Classes.ClockOptions;
  type ControllerMode = Classes.ControllerMode;
  type Cover = Classes.Cover;
  type CoverOptions = Classes.CoverOptions;
  type CoverState = Classes.CoverState;
  type Dimmer = Classes.Dimmer;
  type DimmerOptions = Classes.DimmerOptions;
  type DimmerState = Classes.DimmerState;
  type ExposedValue<Id extends DptId = string> = Classes.ExposedValue<Id>;
  type ExposedValueOptions<Id extends DptId = string> = Classes.ExposedValueOptions<Id>;
  type Fan = Classes.Fan;
  type FanOptions = Classes.FanOptions;
  type FanState = Classes.FanState;
  type HvacMode = Classes.HvacMode;
  type Light = Classes.Light;
  type LightOptions = Classes.LightOptions;
  type LightState = Classes.LightState;
  type Notification = Classes.Notification;
  type NotificationOptions = Classes.NotificationOptions;
  type Scene = Classes.Scene;
  type SceneOptions = Classes.SceneOptions;
  type Sensor<Id extends DptId = string> = Classes.Sensor<Id>;
  type SensorOptions<Id extends DptId = string> = Classes.SensorOptions<Id>;
  type Thermostat = Classes.Thermostat;
  type ThermostatOptions = Classes.ThermostatOptions;
  type ThermostatState = Classes.ThermostatState;
  type Weather = Classes.Weather;
  type WeatherOptions = Classes.WeatherOptions;
  type WeatherState = Classes.WeatherState;
}
