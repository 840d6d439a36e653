/** The name of a class of `Devices`. */
export type DeviceKind =
  | 'BinarySensor'
  | 'BinarySwitch'
  | 'Clock'
  | 'Cover'
  | 'Dimmer'
  | 'ExposedValue'
  | 'Fan'
  | 'Light'
  | 'Notification'
  | 'Scene'
  | 'Sensor'
  | 'Thermostat'
  | 'Weather';
