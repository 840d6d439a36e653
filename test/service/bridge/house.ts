import { AddressBook } from '../../../src/ets';

const both = (ga: string) => ({ ga: `1/0/${ga}`, status_ga: `1/1/${ga}` });
const device = (id, kind, options, more = {}) => ({
  id,
  name: id,
  room: 'Ground floor/Kitchen',
  kind,
  options,
  ...more,
});

/** One device of nearly every shape. */
export const PLAN = {
  devices: [
    device('switch', 'BinarySwitch', both('1'), { name: 'On/off + #1\t"{{ x }}"' }),
    device('dimmer', 'Dimmer', { ...both('2'), brightness: both('3'), dim: '1/0/4' }),
    device('colour', 'Light', {
      ...both('5'),
      brightness: both('6'),
      rgb: both('7'),
      colourTemperature: both('8'),
    }),
    device('blind', 'Cover', { ga: '1/0/10', step: '1/0/11', position: both('12'), tilt: both('13') }),
    device('heating', 'Thermostat', {
      temperature: '1/1/20',
      setpoint: both('21'),
      mode: both('22'),
      power: both('23'),
      heating: both('24'),
      valve: '1/1/25',
    }),
    device('fan', 'Fan', { ...both('30'), speed: both('31'), stages: 3, oscillation: both('32') }),
    device('scene', 'Scene', { ga: '1/0/40', scene: 3 }),
    device('outside', 'Sensor', { ga: '1/1/50', dpt: '9.001' }, { room: null }),
    device('mode', 'Sensor', { ga: '1/1/51', dpt: '20.102' }),
    device('window', 'BinarySensor', { ga: '1/1/52' }, { room: 'First floor/Kitchen' }),
    device('button', 'BinarySensor', { ga: '1/1/53', resetAfter: 50 }, { room: 'First floor/Bath' }),
    device('weather', 'Weather', { windSpeed: '1/1/54', humidity: '1/1/55', rain: '1/1/56' }),
    device('display', 'Notification', { ga: '1/0/60' }),
    device('guess', 'Light', { ...both('70'), rgb: both('71') }, { sure: false, why: 'only its name' }),
  ],
} as const;

export const BOOK = new AddressBook([
  { address: '1/0/1', name: 'On/off + #1', dpt: '1.001' },
  { address: '1/0/11', name: 'Blind step', dpt: '1.007' },
  { address: '1/1/50', name: 'Außen "Süd"\\\n', dpt: '9.001' },
  { address: '2/0/1', name: 'Counter', dpt: '7.001' },
  { address: '2/0/2', name: 'Level', dpt: '5.001' },
  { address: '2/0/3', name: 'Text', dpt: '16.001' },
  { address: '2/0/4', name: 'Meter', dpt: '13.013' },
  { address: '2/0/5', name: 'Float', dpt: '14.068' },
  { address: '2/0/9', name: 'Untyped' },
]);
