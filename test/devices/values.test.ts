import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Datapoint } from '../../src/devices/datapoint';
import { createDevice, describeDevice } from '../../src/devices/kinds';
import { resolveDpt } from '../../src/dpt';
import { AddressBook } from '../../src/ets';
import { done, fakeClock, pair, pass, useWire, wire } from './wire';

useWire();
beforeEach(() => void fakeClock());
afterEach(() => void vi.useRealTimers());

test('a device is guarded only if it takes commands', () => {
  const guarded = (kind, purpose?) => describeDevice(kind, { ga: '1/0/1', purpose }).guarded;
  expect([guarded('BinarySwitch', 'door'), guarded('Lock'), guarded('Door')]).toEqual([true, true, true]);
  expect([guarded('BinarySensor', 'door'), guarded('Cover', 'window')]).toEqual([undefined, undefined]);
  expect(() => guarded('Notification', 'door')).toThrow(/left out for a Notification/);
});

test('a lock merges nothing', async () => {
  const { device, burst, written } = await pair('Lock', { ga: '1/0/1', invert: true, latest: true });
  burst(1);
  await done(Promise.all([device.unlock(), device.lock()]));
  expect([written().slice(1), device.state]).toEqual([['1/0/1 01', '1/0/1 00'], true]);
});

test('a value takes words, and refuses what lies beyond its limits', async () => {
  const { device, written } = await pair('Value', {
    ga: '1/0/1',
    status_ga: '1/1/1',
    dpt: '9.001',
    min: 5,
    max: 30,
  });
  expect(device.describe().commands).toMatchObject([
    { effect: 'absolute', value: { min: 5, max: 30, unit: '°C' } },
  ]);
  const results = [];
  for (const value of [31, '4 °C', null, '21 °C']) results.push(await done(device.set({ value })));
  expect(results).toEqual(['VALUE_OUT_OF_RANGE', 'VALUE_OUT_OF_RANGE', 'INVALID_VALUE', 'confirmed']);
  expect([written(), device.state]).toEqual([['1/0/1 0c1a'], 21]);
  expect(() => describeDevice('Value', { ga: '1/0/1', dpt: '16.001', max: 3 })).toThrow(
    /max is for a number/,
  );
});

test.for([
  ['17.001', 4, 'action'],
  ['1.017', true, 'step'],
])('a value of the type %s is an event', async ([dpt, value, effect]) => {
  const { device, burst, telegrams } = await pair('Value', { ga: '1/0/1', dpt, latest: true });
  expect(device.describe()).toMatchObject({
    momentary: true,
    events: ['value'],
    reads: [],
    commands: [{ effect }],
  });
  const heard = [];
  device.on('value', (each) => heard.push(each));
  burst(1);
  await done(Promise.all([device.set({ value }), device.set({ value }), device.read()]));
  expect(heard).toEqual([value, value]);
  expect(telegrams.filter(({ service }) => service === 'GroupValue_Read')).toEqual([]);
});

test('a sensor has its own factor and unit', async () => {
  const { device, actuator } = await pair('Sensor', {
    ga: '1/1/1',
    dpt: '13.002',
    factor: 0.0001,
    unit: 'm³/h',
  });
  actuator.operate({ value: 3004 });
  await pass(100);
  expect([device.state, `${device}`]).toEqual([0.3004, '0.3004 m³/h']);
  expect(device.describe().parts[0]).toMatchObject({ unit: 'm³/h', step: 0.0001, max: 214748.3647 });
  expect(resolveDpt('13.002').format(3004)).toBe('3004 dl/h');
  expect(describeDevice('Sensor', { ga: '1/1/1', dpt: '13.010', factor: 2 }).parts[0]).not.toHaveProperty(
    'unit',
  );
  expect(() => describeDevice('Sensor', { ga: '1/1/1', dpt: '1.001', factor: 2 })).toThrow(
    /factor is for a number/,
  );
});

test('devices show a float without noise, and a datapoint as knx does', async () => {
  const { conn } = await wire();
  const sensor = createDevice('Sensor', { ga: '1/1/1', dpt: '14.068', autoread: false }, conn);
  const weather = createDevice(
    'Weather',
    { temperature: { ga: '1/1/1', dpt: '14.068' }, autoread: false },
    conn,
  );
  const place = createDevice('Sensor', { ga: '1/1/2', dpt: '255.001', autoread: false }, conn);
  const datapoint = new Datapoint({ ga: '1/1/1', dpt: '14.068' }, conn);
  await done(conn.write('1/1/1', 21.1, '14.068'));
  await done(conn.write('1/1/2', { longitude: 8.1, latitude: 50.2 }, '255.001'));
  expect([sensor.state, weather.values.temperature, datapoint.current_value]).toEqual([
    21.1, 21.1, 21.100000381469727,
  ]);
  expect(place.state).toEqual({ longitude: 8.1, latitude: 50.2 });
});

test('a binary sensor keeps its subtype, from the options or from the project', () => {
  const book = new AddressBook([{ address: '1/1/1', name: 'Window', dpt: '1.019' }]);
  expect(describeDevice('BinarySensor', { ga: 'Window' }, book).parts).toMatchObject([
    { listedDpt: '1.019', addresses: [{ dpt: '1.019' }] },
  ]);
  expect(describeDevice('BinarySensor', { ga: 'Window', dpt: '1.017' }, book)).toMatchObject({
    button: true,
    reads: [],
    parts: [{ listedDpt: '1.017' }],
  });
});

test('a clock is silent while the host says 1970, and writes once it is set', async () => {
  vi.setSystemTime(95_000);
  const { conn, telegrams, written } = await wire();
  const clock = createDevice('Clock', { date: '0/0/2', timeZone: 'UTC' }, conn);
  conn.read('0/0/2', () => {});
  expect(await done(clock.set({ send: true }))).toBe('INVALID_VALUE');
  await pass(4000);
  expect(telegrams.map(({ service }) => service)).toEqual(['GroupValue_Read']);
  vi.setSystemTime(new Date('2026-03-01T12:10:00Z'));
  await pass(5100);
  expect(written()).toEqual(['0/0/2 01031a']);
});
