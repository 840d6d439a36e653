import type { DptId, DptText } from '../dpt';
import { BinarySwitch } from './binary-switch';

type Classes = typeof import('./classes');

// Loaded at first use: they would slow the start of programs that never use them.
const classes = (): Classes => require('./classes') as Classes;

/** Devices composed of datapoints. */
// prettier-ignore
export const Devices = {
  // Behind a getter, so that the build can defer it. It was released as a member that can be replaced.
  get BinarySwitch(): typeof BinarySwitch { return BinarySwitch; },
  set BinarySwitch(value: typeof BinarySwitch) { Object.defineProperty(this, 'BinarySwitch', { value, writable: true }); },
  get BinarySensor(): typeof import('./classes').BinarySensor { return classes().BinarySensor; },
  get Clock(): typeof import('./classes').Clock { return classes().Clock; },
  get Cover(): typeof import('./classes').Cover { return classes().Cover; },
  get Dimmer(): typeof import('./classes').Dimmer { return classes().Dimmer; },
  get Door(): typeof import('./classes').Door { return classes().Door; },
  get ExposedValue(): typeof import('./classes').ExposedValue { return classes().ExposedValue; },
  get Fan(): typeof import('./classes').Fan { return classes().Fan; },
  get Light(): typeof import('./classes').Light { return classes().Light; },
  get Lock(): typeof import('./classes').Lock { return classes().Lock; },
  get Notification(): typeof import('./classes').Notification { return classes().Notification; },
  get Scene(): typeof import('./classes').Scene { return classes().Scene; },
  get Sensor(): typeof import('./classes').Sensor { return classes().Sensor; },
  get Thermostat(): typeof import('./classes').Thermostat { return classes().Thermostat; },
  get Value(): typeof import('./classes').Value { return classes().Value; },
  get Weather(): typeof import('./classes').Weather { return classes().Weather; },
};

export declare namespace Devices {
  type AddressDescription = import('./classes').AddressDescription;
  type Addresses = import('./classes').Addresses;
  type BinarySensor = import('./classes').BinarySensor;
  type BinarySensorOptions = import('./classes').BinarySensorOptions;
  type BinarySwitch = import('./classes').BinarySwitch;
  type BinarySwitchOptions = import('./classes').BinarySwitchOptions;
  type Clock = import('./classes').Clock;
  type ClockOptions = import('./classes').ClockOptions;
  type CommandDescription = import('./classes').CommandDescription;
  type ControllerMode = import('./classes').ControllerMode;
  type Cover = import('./classes').Cover;
  type CoverChanges = import('./classes').CoverChanges;
  type CoverOptions = import('./classes').CoverOptions;
  type CoverState = import('./classes').CoverState;
  type Device = import('./classes').AnyDevice;
  type DeviceDescription = import('./classes').DeviceDescription;
  type DeviceKind = import('./classes').DeviceKind;
  type Dimmer = import('./classes').Dimmer;
  type DimmerChanges = import('./classes').DimmerChanges;
  type DimmerOptions = import('./classes').DimmerOptions;
  type DimmerState = import('./classes').DimmerState;
  type Door = import('./classes').Door;
  type DoorChanges = import('./classes').DoorChanges;
  type DoorOptions = import('./classes').DoorOptions;
  type DoorState = import('./classes').DoorState;
  type DoorStatus = import('./classes').DoorStatus;
  type ExposedValue<Id extends DptId = DptText> = import('./classes').ExposedValue<Id>;
  type ExposedValueOptions<Id extends DptId = DptText> = import('./classes').ExposedValueOptions<Id>;
  type Fan = import('./classes').Fan;
  type FanChanges = import('./classes').FanChanges;
  type FanOptions = import('./classes').FanOptions;
  type FanState = import('./classes').FanState;
  type HvacMode = import('./classes').HvacMode;
  type Light = import('./classes').Light;
  type LightChanges = import('./classes').LightChanges;
  type LightOptions = import('./classes').LightOptions;
  type LightState = import('./classes').LightState;
  type Lock = import('./classes').Lock;
  type LockOptions = import('./classes').LockOptions;
  type Notification = import('./classes').Notification;
  type NotificationOptions = import('./classes').NotificationOptions;
  type PartDescription = import('./classes').PartDescription;
  type Purpose = import('./classes').Purpose;
  type Scene = import('./classes').Scene;
  type SceneOptions = import('./classes').SceneOptions;
  type Sensor<Id extends DptId = DptText> = import('./classes').Sensor<Id>;
  type SensorOptions<Id extends DptId = DptText> = import('./classes').SensorOptions<Id>;
  type SetOptions = import('./classes').SetOptions;
  type Thermostat = import('./classes').Thermostat;
  type ThermostatChanges = import('./classes').ThermostatChanges;
  type ThermostatOptions = import('./classes').ThermostatOptions;
  type ThermostatState = import('./classes').ThermostatState;
  type Value<Id extends DptId = DptText> = import('./classes').Value<Id>;
  type ValueDescription = import('./classes').ValueDescription;
  type ValueOptions<Id extends DptId = DptText> = import('./classes').ValueOptions<Id>;
  type Weather = import('./classes').Weather;
  type WeatherOptions = import('./classes').WeatherOptions;
  type WeatherState = import('./classes').WeatherState;
}
