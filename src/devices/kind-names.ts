/** The name of a class of `Devices`. */
export type DeviceKind =
  | 'BinarySensor'
  | 'BinarySwitch'
  | 'Clock'
  | 'Cover'
  | 'Dimmer'
  | 'Door'
  | 'ExposedValue'
  | 'Fan'
  | 'Light'
  | 'Lock'
  | 'Notification'
  | 'Scene'
  | 'Sensor'
  | 'Thermostat'
  | 'Value'
  | 'Weather';
