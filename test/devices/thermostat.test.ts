import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Thermostat } from '../../src/devices/classes';
import { offline } from './house';
import { done, fakeClock, outcome, pair, pass } from './wire';

vi.mock('../../src/core/opener', () => import('./wire-link'));
beforeEach(() => void fakeClock());
afterEach(() => void vi.useRealTimers());

const SHIFTED = { setpoint: { status_ga: '1/1/2' }, shift: { ga: '1/0/3', status_ga: '1/1/3' } };
const MODE = { ga: '1/0/4', status_ga: '1/1/4' };

describe('a set point by shift', () => {
  test.each([
    ['the same twice', [22, 22], 250, { lateStatus: { setpoint: 1000 } }],
    ['quick presses', [21.5, 22, 22.5], 250, { lateStatus: { setpoint: 1000 } }],
    ['there and back', [23, 21, 23, 20], 400, { lateStatus: { setpoint: 900, shift: 300 } }],
    ['a set point that lags by eight seconds', [22, 23, 24], 4000, { lateStatus: { setpoint: 8000 } }],
    ['statuses that are only read', [22, 23, 19], 250, { missingStatus: true }],
    ['a controller that limits it', [28, 22], 10_000, { limits: { shift: [-3, 3] } }],
  ])('is right for %s', async (_, wanted, pause, quirks) => {
    for (const shift of [SHIFTED.shift, '1/0/3']) {
      const { device, actuator } = await pair('Thermostat', { ...SHIFTED, shift }, quirks);
      for (const degrees of wanted) {
        device.setSetpoint(degrees);
        await pass(pause);
      }
      await pass(20_000);
      expect(actuator.state.setpoint).toBe(wanted.at(-1));
    }
  });

  test('needs a shift that cannot be read to have been heard', async () => {
    const { device, actuator } = await pair('Thermostat', SHIFTED, { unreadable: ['shift'] });
    expect(await done(device.setSetpoint(24))).toBe('READ_TIMEOUT');
    actuator.operate({ shift: 1 });
    expect([await done(device.setSetpoint(24)), actuator.state.shift]).toEqual(['confirmed', 3]);
  });

  test('refuses to guess where a shift that cannot be read may have changed during an outage', async () => {
    const { device, actuator, outage } = await pair('Thermostat', SHIFTED, { unreadable: ['shift'] });
    actuator.operate({ shift: 1 });
    await pass(5000);
    outage(1000);
    expect([await done(device.setSetpoint(23)), actuator.state.shift]).toEqual(['confirmed', 2]);
    await pass(5000);
    outage(1000);
    actuator.operate({ shift: -1 });
    expect([await done(device.setSetpoint(22)), actuator.state.shift]).toEqual(['NO_VALUE', -1]);
    await done(device.setShift(0));
    expect([await done(device.setSetpoint(22)), actuator.state.shift]).toEqual(['confirmed', 1]);
  });

  test('waits for the base of a new mode, within its deadline', async () => {
    const { device, actuator } = await pair(
      'Thermostat',
      { ...SHIFTED, mode: MODE },
      { lateStatus: { setpoint: 2000 } },
    );
    await done(device.setSetpoint(22));
    device.setMode('economy');
    expect(await done(device.set({ setpoint: 20 }, { deadline: 1000 }))).toBe('EXPIRED');
    await done(device.setSetpoint(19));
    expect(actuator.state).toMatchObject({ setpoint: 19, shift: 2 });
    expect(await done(Promise.all([device.setSetpoint(25), device.setMode('comfort')].map(outcome)))).toEqual(
      ['ABORTED', 'confirmed'],
    );
  });

  test('follows a base that changes where we do not listen', async () => {
    const { device, actuator } = await pair('Thermostat', SHIFTED);
    await done(device.setSetpoint(23));
    await pass(200);
    actuator.operate({ setpoint: 22 });
    await done(device.setSetpoint(23));
    expect(actuator.state).toMatchObject({ setpoint: 23, shift: 3 });
  });

  test('keeps within the limits of shift and set point, also in steps', async () => {
    const limits = { minShift: -2, maxShift: 3, maxSetpoint: 23.4, shiftStep: 0.5 };
    const { device, written } = await pair('Thermostat', { ...SHIFTED, ...limits });
    await expect(Promise.all([device.setSetpoint(18), pass(200)])).rejects.toThrow(
      /base of 21 °C.*from 19 to 24/,
    );
    expect(await done(device.setShift(3.5))).toBe('VALUE_OUT_OF_RANGE');
    await done(device.setSetpoint(23.4));
    expect(written()).toEqual(['1/0/3 04']);
  });
});

test('one-bit modes get their 1 last, and standby needs no address', async () => {
  const { device, actuator, written } = await pair('Thermostat', {
    comfort: '1/0/1',
    economy: '1/0/2',
    protection: '1/0/3',
  });
  expect(device.state.mode).toBe('comfort');
  await done(device.setMode('economy'));
  expect([written(), device.state.mode, actuator.state.mode]).toEqual([
    ['1/0/3 00', '1/0/1 00', '1/0/2 01'],
    'economy',
    'economy',
  ]);
  await done(device.setMode('standby'));
  expect([device.state.mode, actuator.state.mode, await done(device.setMode('auto'))]).toEqual([
    'standby',
    'standby',
    'INVALID_VALUE',
  ]);
});

// 21, 22, 24 and 28 are the bytes that xknx lists for a heating controller in its four modes.
test.each([
  ['21', { mode: 'comfort', heating: true, active: true, dewPointAlarm: false, frostAlarm: false }],
  ['22', { mode: 'standby' }],
  ['24', { mode: 'economy' }],
  ['28', { mode: 'protection' }],
  ['11', { mode: 'comfort', heating: false, dewPointAlarm: true }],
  ['e0', { mode: null, active: false, frostAlarm: true }],
])('the HVAC status byte %s', (byte, expected) => {
  const { conn, hear } = offline();
  const room = new Thermostat({ hvacStatus: '1/1/1', mode: '1/0/1' }, conn);
  hear('1/1/1', byte);
  expect(room.state).toMatchObject(expected);
});

test('DPT 22.101, a one-bit valve and an inverted power switch', () => {
  const { conn, hear } = offline();
  const room = new Thermostat(
    { controllerStatus: '1/1/1', valve: { ga: '1/1/2', dpt: '1.001' }, power: { ga: '1/0/3', invert: true } },
    conn,
  );
  hear('1/1/1', '21 01');
  hear('1/1/2', '01');
  hear('1/0/3', '01');
  expect(room.values).toEqual({
    on: false,
    heating: true,
    valve: 100,
    fault: true,
    dewPointAlarm: false,
    frostAlarm: true,
    overheatAlarm: false,
  });
});
