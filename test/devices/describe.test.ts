import { afterEach, expect, test, vi } from 'vitest';
import { Devices } from '../../src';
import { createDevice, describeDevice, DEVICE_KINDS, optionsOf } from '../../src/devices/kinds';
import { AddressBook } from '../../src/ets/address-book';
import { done, fakeClock, pair, pass, useWire } from './wire';

useWire();
afterEach(() => void vi.useRealTimers());

const both = (n) => ({ ga: `1/0/${n}`, status_ga: `1/1/${n}` });
const names = (list) => list.map(({ name }) => name).join(' ');

// prettier-ignore
const CASES = [
  ['BinarySwitch', both(1), 'on', 'on toggle'],
  ['Dimmer', { ...both(1), brightness: both(2), dim: '1/0/3' }, 'on brightness', 'on toggle brightness dim'],
  ['Dimmer', { brightness: { status_ga: '1/1/2' } }, 'on brightness', ''],
  ['Light', { ...both(1), rgb: both(2), xyY: both(3), colourTemperature: both(4) }, 'on brightness rgb xyY colourTemperature colourMode', 'on toggle brightness rgb xyY colour colourTemperature'],
  ['Light', { brightness: both(1), hue: both(2), saturation: both(3) }, 'on brightness hs', 'on toggle brightness hs colour'],
  ['Light', { red: both(1), green: both(2), blue: both(3), white: both(4) }, 'on brightness rgb rgbw', 'on toggle brightness rgb rgbw colour'],
  ['Cover', { ga: '1/0/1' }, 'position estimated', 'open close'],
  ['Cover', { ga: '1/0/1', stop: '1/0/2', travelTime: 9000, startPosition: 0 }, 'position moving estimated', 'open close stop position'],
  ['Cover', { step: '1/0/2', position: both(3), tilt: both(4), lock: both(5), moving: '1/1/6' }, 'position tilt moving estimated running locked', 'open close stop step position tilt locked'],
  ['Thermostat', { temperature: '1/1/1', setpoint: { status_ga: '1/1/2' }, shift: both(3), mode: both(4), controllerMode: both(5), power: both(6), heating: both(7) }, 'temperature setpoint shift mode controllerMode on heating', 'setpoint shift mode controllerMode on heating'],
  ['Thermostat', { comfort: both(1), economy: both(2), hvacStatus: '1/1/3' }, 'mode heating active dewPointAlarm frostAlarm', 'mode'],
  ['Thermostat', { setpoint: { status_ga: '1/1/2' }, shift: { status_ga: '1/1/3' }, step: '1/0/3', minSetpoint: 19 }, 'setpoint shift', 'setpoint shift step'],
  ['Thermostat', { humidity: '1/1/1', fanSpeed: both(2), fanAuto: both(3), swing: both(4), horizontalSwing: both(5) }, 'humidity fanAuto fanSpeed swing horizontalSwing', 'fanAuto fanSpeed swing horizontalSwing'],
  ['Thermostat', { fanSpeed: both(2), fanStages: 3, fanZeroIsAuto: true, mode: both(3), modes: { economy: 7, comfort: 200 } }, 'mode fanAuto fanSpeed', 'mode fanAuto fanSpeed'],
  ['Fan', { speed: both(1), stages: 3, oscillation: both(2) }, 'on speed oscillating', 'on toggle speed oscillating'],
  ['Scene', { ga: '1/0/1', scene: 2 }, 'active', 'activate learn'],
  ['Sensor', { ga: '1/1/1', dpt: '20.102' }, 'value', ''],
  ['BinarySensor', { ga: '1/1/1' }, 'on', ''],
  ['Weather', { rain: '1/1/1', windSpeed: '1/1/2' }, 'windSpeed rain', ''],
  ['Notification', both(1), 'text', 'text'],
  ['Door', { ga: '1/0/1', stop: '1/0/2', closed: '1/1/1', opened: '1/1/2' }, 'status closed opened', 'open close stop'],
  ['Lock', both(1), 'locked', 'locked'],
  ['Value', { ga: '1/0/1', status_ga: '1/1/1', dpt: '9.001', min: 5, max: 30 }, 'value', 'value'],
  ['Clock', { time: '1/0/1' }, 'sent', 'send'],
  ['ExposedValue', { ga: '1/0/1', dpt: '232.600' }, 'value', 'value'],
];

/** A value that a page could offer, from the description alone. */
function sample({ type, choices, fields, min, max, usual }) {
  if (choices) return choices.at(-1);
  if (fields) return Object.fromEntries(fields.map((field) => [field.name, field.max]));
  if (type === 'number') return usual ? usual.min : Math.ceil((min + max) * 0.4);
  return type === 'text' ? 'Hello' : false;
}

test('the cases cover every kind', () => {
  expect(new Set(CASES.map(([kind]) => kind))).toEqual(new Set(Object.keys(Devices)));
  expect(new Set(DEVICE_KINDS)).toEqual(new Set(Object.keys(Devices)));
});

test.each(CASES)(
  '%s %j can be shown and driven by its description',
  async (kind, options, parts, commands) => {
    fakeClock();
    const { device } = await pair(kind, { ...options, name: 'Mine', latest: true, autoread: 'status' });
    const description = device.describe();
    expect(description).toMatchObject({ kind, name: 'Mine' });
    expect([names(description.parts), names(description.commands)]).toEqual([parts, commands]);
    expect(Object.keys(device.values).join(' ')).toBe(parts);
    expect(names(description.parts.filter(({ settable }) => settable))).toBe(
      names(description.commands.filter(({ name, effect }) => effect === 'absolute' && name !== 'colour')),
    );
    for (const { name, value, effect } of description.commands) {
      const given = value ? sample(value) : true;
      expect(await done(device.set({ [name]: given })), name).toBe('confirmed');
      await pass(11_000);
      if (effect === 'absolute' && name !== 'colour') expect(device.values[name], name).toEqual(given);
    }
    if (!commands) expect(await done(device.set({ on: true }))).toBe('INVALID_ARGUMENT');
  },
);

test('a description is plain data with units, ranges and addresses', () => {
  const brightness = { ga: 'Level', status_ga: '1/1/2', listen_ga: '0/0/1' };
  const book = new AddressBook([{ address: '1/0/2', name: 'Level', dpt: '5.004' }]);
  const addresses = [
    { address: '1/0/2', option: 'brightness', role: 'command', dpt: '5.004' },
    { address: '1/1/2', option: 'brightness', role: 'status', dpt: '5.004' },
    { address: '0/0/1', option: 'brightness', role: 'listen', dpt: '5.004' },
  ];
  const percent = { type: 'number', unit: '%', min: 0, max: 100, step: 1 };
  const sent = addresses.slice(0, 1);
  expect(describeDevice('Dimmer', { brightness }, book)).toStrictEqual({
    kind: 'Dimmer',
    name: 'Level',
    purpose: 'light',
    reads: ['1/1/2'],
    parts: [
      { name: 'on', type: 'boolean', settable: true, addresses },
      { name: 'brightness', ...percent, settable: true, addresses },
    ],
    commands: [
      { name: 'on', effect: 'absolute', value: { type: 'boolean' }, addresses: sent },
      { name: 'toggle', effect: 'toggle', addresses: sent },
      { name: 'brightness', effect: 'absolute', value: percent, addresses: sent },
    ],
    events: [],
    addresses,
  });
  expect(describeDevice('Sensor', { ga: '1/0/2' }).parts[0].type).toBe('unknown');
  expect(() => describeDevice('BinarySwitch', { ga: 'Level' }, book)).toThrow(/has 5\.004/);
});

test('plain data is checked without a connection', () => {
  expect(() => createDevice('Lamp', {})).toThrow(/one of BinarySwitch/);
  expect(() => createDevice('toString', {})).toThrow(/one of BinarySwitch/);
  expect(() => createDevice('BinarySwitch', { ga: '1/0/1', staus_ga: '1/1/1' })).toThrow(/no 'staus_ga'/);
  expect(() => createDevice('Thermostat', { shift: '1/0/1', minShift: 2, maxShift: 1 })).toThrow(/maxShift/);
  expect(() => createDevice('Sensor', { ga: '1/0/1', maxAge: 60 })).toThrow(/maxAge/);
  expect(optionsOf('Cover').find(({ name }) => name === 'lock').addresses).toMatchObject({
    flow: 'both',
    types: ['1.003'],
  });
});

test('commands that are not absolute stand alone, and take true', async () => {
  fakeClock();
  const { device, written } = await pair('Cover', { ga: '1/0/1', tilt: '1/0/2' });
  expect(await done(device.set({ open: true, tilt: 5 }))).toBe('INVALID_ARGUMENT');
  expect(await done(device.set({ open: false }))).toBe('INVALID_VALUE');
  expect(written()).toEqual([]);
});

test('an exposed value with a first value is described before its type is known', () => {
  expect(describeDevice('ExposedValue', { ga: '1/0/1', value: 1 }).addresses).toMatchObject([{ dpt: null }]);
  expect(() => describeDevice('ExposedValue', { ga: '1/0/1', dpt: '9.001', value: 'warm' })).toThrow(/warm/);
});
