// A house with one of everything. Commands are in the middle group 0, and statuses in 1.
const both = (number: number) => ({ ga: `1/0/${number}`, status_ga: `1/1/${number}` });
const device = (name: string, kind: string, options: object, more = {}) => ({
  id: name.toLowerCase().replaceAll(' ', '-'),
  name,
  kind,
  options,
  ...more,
});

export const DEVICES = [
  device('Socket', 'BinarySwitch', both(1)),
  device('Lamp', 'BinarySwitch', both(2), { purpose: 'light' }),
  device('Dimmer', 'Dimmer', { ...both(3), brightness: both(4), dim: '1/0/5' }),
  device('Heater', 'Dimmer', { ...both(44), brightness: both(45) }, { purpose: 'heater' }),
  device('White', 'Light', { ...both(6), brightness: both(7), colourTemperature: both(8), maxKelvin: 6500 }),
  device('Strip', 'Light', { ...both(9), brightness: both(10), rgb: both(11) }),
  device('Blind', 'Cover', { ga: '1/0/12', step: '1/0/13', position: both(14), tilt: both(15) }),
  device('Shutter', 'Cover', { ga: '1/0/16', stop: '1/0/17' }),
  device('Heating', 'Thermostat', {
    temperature: { status_ga: '1/1/18' },
    setpoint: both(19),
    mode: both(20),
  }),
  device('Climate', 'Thermostat', { setpoint: both(21), power: both(22), heating: both(23) }),
  device('Fan', 'Fan', { speed: both(24), stages: 3, oscillation: both(25) }),
  device('Evening', 'Scene', { ga: '1/0/26', scene: 3 }),
  device('Lock', 'Lock', both(27)),
  device('Garage', 'Door', { ga: '1/0/28', closed: '1/1/28' }, { purpose: 'garage' }),
  device('Temperature', 'Sensor', { ga: '1/1/30', dpt: '9.001' }),
  device('Humidity', 'Sensor', { ga: '1/1/31', dpt: '9.007' }),
  device('Window', 'BinarySensor', { ga: '1/1/32' }, { purpose: 'window' }),
  device('Motion', 'BinarySensor', { ga: '1/1/33' }, { purpose: 'motion' }),
  device('Leak', 'BinarySensor', { ga: '1/1/34' }, { purpose: 'leak' }),
  device('Bell', 'BinarySensor', { ga: '1/1/35', resetAfter: 500 }),
  device('Roof', 'Weather', { brightness: '1/1/36', pressure: '1/1/37', rain: '1/1/38' }),
  // These are left out.
  device('Guess', 'BinarySwitch', both(40), { sure: false }),
  device('Secret', 'BinarySwitch', both(41), { hidden: true }),
  device('Stove', 'BinarySwitch', both(42), { purpose: 'stove' }),
  device('Wind', 'Sensor', { ga: '1/1/43', dpt: '9.005' }),
];
