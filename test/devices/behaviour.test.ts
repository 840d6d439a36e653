// Devices against actuators that answer late, twice or never, on a fake clock.
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Datapoint } from '../../src';
import { KnxError } from '../../src/common/errors';
import {
  BinarySensor,
  BinarySwitch,
  Clock,
  Dimmer,
  ExposedValue,
  Light,
  Scene,
  Sensor,
} from '../../src/devices/classes';
import { createDevice } from '../../src/devices/kinds';
import { lData } from '../../src/frames/cemi';
import { bytes } from '../support/bytes';
import { record } from './house';
import { done, fakeClock, outcome, pair, pass, useWire, wire } from './wire';

useWire();
beforeEach(() => void fakeClock());
afterEach(() => void vi.useRealTimers());

const SWITCH = { ga: '1/0/1', status_ga: '1/1/1' };
const LEVEL = { brightness: { ga: '1/0/2', status_ga: '1/1/2' } };
const reads = ({ telegrams }) => telegrams.filter(({ service }) => service === 'GroupValue_Read');

describe('late and missing reports', () => {
  test.each([
    ['a switch', 'BinarySwitch', SWITCH, ['1/0/1 01', '1/0/1 00', '1/0/1 01', '1/0/1 00']],
    ['a fading dimmer', 'Dimmer', LEVEL, ['1/0/2 ff', '1/0/2 00', '1/0/2 ff', '1/0/2 00']],
  ])('quick toggles of %s alternate', async (_, kind, options, expected) => {
    const { device, written } = await pair(kind, options, {
      lateStatus: 400,
      fadeTime: 1000,
      reportEvery: 10,
    });
    for (let n = 0; n < 4; n++) {
      device.toggle();
      await pass(300);
    }
    expect(written()).toEqual(expected);
  });

  test.each([
    ['with a status', SWITCH],
    ['without a status', { ga: '1/0/1' }],
  ])('quick toggles alternate %s, though each echo comes behind the next command', async (_, options) => {
    const { device, values, press, written } = await pair('BinarySwitch', options, { missingStatus: true });
    for (const on of [true, false, true, false]) {
      device.toggle();
      setTimeout(() => values.press('1/0/1', on, '1.1.101'), 140);
      await pass(100);
    }
    await pass(500);
    // A wall switch still counts at once.
    press('1/0/1', true);
    await pass(40);
    await done(device.toggle());
    expect(written().map((line) => line.slice(6))).toEqual(['01', '00', '01', '00', '00']);
  });

  test('a toggle follows a new brightness, and a change at the actuator once the reports have caught up', async () => {
    const { device, actuator, written } = await pair('Dimmer', { ...SWITCH, ...LEVEL }, { lateStatus: 400 });
    await done(Promise.all([device.setBrightness(20), device.toggle()]));
    await pass(500);
    actuator.operate({ on: true });
    await pass(500);
    await done(device.toggle());
    expect(written()).toEqual(['1/0/2 33', '1/0/1 00', '1/0/1 00']);
  });

  test.each([
    ['our command', ({ device }) => device.switchOff()],
    ['a wall switch', ({ press }) => press('1/0/2', 0)],
    ['something that we do not hear', ({ actuator }) => actuator.operate({ on: false })],
  ])('a dimmer that %s faded out returns to its level from before', async (_, turnOff) => {
    const built = await pair(
      'Dimmer',
      LEVEL,
      { fadeTime: 3000, reportEvery: 10 },
      { state: { brightness: 80 } },
    );
    turnOff(built);
    await pass(8000);
    await done(built.device.switchOn());
    expect(built.written().at(-1)).toBe('1/0/2 cc');
  });

  test.each([
    ['without a switch', {}, ['1/0/2 01']],
    ['with a switch', SWITCH, ['1/0/2 01', '1/0/1 01', '1/0/2 01']],
  ])('a fan %s that starts at stage 1 never runs at its last stage', async (_, options, expected) => {
    const { device, written, telegrams } = await pair('Fan', {
      ...options,
      speed: LEVEL.brightness,
      stages: 3,
      latest: 'auto',
    });
    await done(device.set({ on: true, speed: 1 }));
    await pass(200);
    const reports = telegrams.filter(
      ({ destination, service }) => destination === '1/1/2' && service === 'GroupValue_Write',
    );
    expect([new Set(reports.map(({ data }) => data[0])), written()]).toEqual([new Set([1]), expected]);
  });

  test('the byte 01 is on, in both directions', async () => {
    const { device, written } = await pair('Dimmer', LEVEL);
    await done(device.setBrightness(0.1));
    expect(device.state).toEqual({ on: true, brightness: 1 });
    await done(device.toggle());
    expect(written()).toEqual(['1/0/2 01', '1/0/2 00']);
  });

  test('a write that is never confirmed does not undo what was heard after it', async () => {
    const { device, gateway, press } = await pair('BinarySwitch', { ga: '1/0/1' });
    gateway.confirms = false;
    const written = device.switchOn();
    await pass(1000);
    press('1/0/1', false);
    expect([await done(written), device.state]).toEqual(['acknowledged', false]);
  });
});

describe('reads', () => {
  const SENSOR = { ga: '1/1/1', dpt: '9.001' };

  test('a first read is repeated until the sensor has booted', async () => {
    const built = await pair('Sensor', SENSOR, { bootTime: 10_000 });
    await pass(120_000);
    expect([built.device.state, reads(built).length, built.log]).toEqual([21, 3, []]);
  });

  test('a read that is never answered is tried four times, with one warning', async () => {
    const built = await pair('Sensor', SENSOR, { unreadable: true });
    await pass(600_000);
    const times = reads(built).map(({ at }, i, all) => Math.round((at - all[0].at) / 1000));
    expect([times, built.log]).toEqual([
      [0, 5, 14, 37],
      [expect.stringMatching(/^warn: 1\/1\/1 did not answer 4 reads/)],
    ]);
  });

  test('a wall switch that is known by a central command is not taken for an echo', async () => {
    const { device, press, written } = await pair('BinarySwitch', { ga: '1/0/1', listen_ga: '0/0/1' });
    press('0/0/1', true);
    await pass(500);
    await done(device.toggle());
    await done(device.toggle());
    press('1/0/1', false);
    await pass(100);
    await done(device.toggle());
    expect(written().map((line) => line.slice(6))).toEqual(['00', '01', '01']);
  });

  test('no read is tried on a datapoint of a switch that was disposed by itself', async () => {
    const built = await pair('BinarySwitch', SWITCH, { unreadable: true });
    built.device.status.dispose();
    await pass(60_000);
    expect([reads(built).length, built.log]).toEqual([1, []]);
  });

  test.each([
    ['a telegram', 'BinarySensor', { ga: '1/1/1' }, ({ actuator }) => actuator.operate({ on: true })],
    ['its age', 'Sensor', SENSOR, ({ actuator }) => actuator.setQuirks({ unreadable: true })],
  ])('a device that its listener disposes of after %s reads no more', async (_, kind, options, cause) => {
    const built = await pair(kind, { ...options, maxAge: 5000 });
    built.device.once('change', () => {
      built.device.dispose();
      built.telegrams.length = 0;
    });
    cause(built);
    await pass(60_000);
    expect([built.telegrams, built.log]).toEqual([[], []]);
  });

  test('background reads leave at no more than 20 a second, and a heard value needs none', async () => {
    const world = await wire();
    for (let n = 0; n < 60; n++) {
      const options = { ga: `1/1/${n}`, dpt: '9.001' };
      world.add('Sensor', options);
      for (let twin = 0; twin < 2; twin++) new Sensor(options, world.conn);
    }
    await pass(1000);
    expect(reads(world).length).toBeLessThanOrEqual(21);
    await pass(10_000);
    expect(new Set(reads(world).map(({ destination }) => destination)).size).toBe(60);
    expect(reads(world).length).toBeLessThan(120);
  });

  test("autoread: 'status' reads no command address, by any way", async () => {
    const built = await pair('Dimmer', { ga: '1/0/1', listen_ga: '0/0/1', ...LEVEL, autoread: 'status' });
    await done(built.device.read());
    expect(await done(built.device.toggle())).toBe('NO_VALUE');
    expect(reads(built).map(({ destination }) => destination)).toEqual(['1/1/2', '1/1/2']);
  });

  test('maxAge reads a silent sensor again, and shows a dead one as unknown', async () => {
    const built = await pair('Sensor', { ...SENSOR, maxAge: 60_000 });
    const { device, actuator } = built;
    await pass(50_000);
    actuator.operate({ value: 5 });
    await pass(50_000);
    expect(reads(built)).toHaveLength(1);
    await pass(11_000);
    expect([reads(built).length, device.state]).toEqual([2, 5]);
    actuator.setQuirks({ unreadable: true });
    await pass(64_000);
    expect(device.state).toBeNull();
    actuator.setQuirks({});
    await pass(5000);
    expect(device.state).toBe(5);
    built.outage(200_000);
    await pass(61_000);
    expect(device.state).toBeNull();
  });

  test('when the bus has power again, devices read and served values are sent', async () => {
    const { conn, device, actuator, power, written } = await pair(
      'BinarySwitch',
      SWITCH,
      { bootTime: 1000 },
      { state: { on: true } },
    );
    const point = new Datapoint({ ga: '1/1/1', autoread: true }, conn);
    new ExposedValue({ ga: '6/0/0', dpt: '5', value: 7 }, conn);
    new Clock({ date: '6/0/1', timeZone: 'UTC' }, conn);
    await pass(10_000);
    power(false);
    actuator.operate({ on: false });
    await pass(10_000);
    expect([device.state, written().length]).toEqual([true, 2]);
    power(true);
    await pass(10_000);
    expect([device.state, point.current_value, written().sort()]).toEqual([
      false,
      false,
      ['6/0/0 07', '6/0/1 010319'],
    ]);
  });
});

describe('a bus repeat', () => {
  test.each([
    [
      'a press and its three repeats',
      [
        [0, false],
        [20, true],
        [20, true],
        [20, true],
      ],
      1,
    ],
    [
      'a repeat that a router has held back',
      [
        [0, false],
        [400, true],
      ],
      1,
    ],
    [
      'repeats whose original was lost',
      [
        [0, true],
        [20, true],
        [20, true],
      ],
      1,
    ],
    [
      'two quick presses',
      [
        [0, false],
        [20, false],
      ],
      2,
    ],
    [
      'three presses behind a router that marks every frame',
      [
        [0, true],
        [150, true],
        [150, true],
      ],
      3,
    ],
  ])('%s', async (_, frames, expected) => {
    const { conn, gateway } = await wire();
    const triggers = record(new BinarySensor({ ga: '1/1/1', autoread: false }, conn), 'trigger');
    const calls = record(new Scene({ ga: '1/1/2', scene: 1 }, conn), 'activate');
    for (const [pause, repeated] of frames) {
      await pass(pause);
      for (const [destination, tpdu] of [
        [0x0901, bytes('00 81')],
        [0x0902, bytes('00 80 00')],
      ])
        gateway.link.listener.indication(
          lData({ code: 'L_Data.ind', source: 0x1105, destination, tpdu, repeated }),
          false,
        );
    }
    expect([triggers.length, calls.length]).toEqual([expected, expected]);
  });
});

test('resetAfter lets go of a button that sends only 1', async () => {
  const built = await pair('BinarySensor', { ga: '1/1/1', resetAfter: 1000 }, {}, { state: { on: true } });
  const { device, actuator } = built;
  const [changes, triggers] = [record(device, 'change'), record(device, 'trigger')];
  for (const pause of [700, 700, 400]) {
    if (triggers.length < 2) actuator.operate({ on: true });
    expect(changes.length).toBeLessThan(2);
    await pass(pause);
  }
  expect([changes, triggers, reads(built)]).toEqual([
    [
      [false, true],
      [true, false],
    ],
    [[true], [true]],
    [],
  ]);
});

describe('Clock', () => {
  test.each([400 * 864e5, -3_600_000])('sends again after the host clock jumps by %i ms', async (jump) => {
    const { conn, written } = await wire();
    const clock = new Clock({ date: '0/0/2', timeZone: 'UTC' }, conn);
    await pass(60_000);
    expect(written()).toEqual(['0/0/2 010319']);
    vi.setSystemTime(Date.now() + jump);
    await pass(5100);
    expect(written()).toEqual([jump > 0 ? '0/0/2 05041a' : '0/0/2 010319']);
    expect(Date.now() - clock.state).toBeLessThan(5200);
    await pass(600_000);
    expect(written()).toEqual([]);
  });

  test('goes before a long queue', async () => {
    const { conn, burst, written } = await wire();
    burst(500);
    new Clock({ time: '0/0/1', timeZone: 'UTC' }, conn);
    await pass(45);
    expect(written()).toEqual(['30/0/0 01', '0/0/1 cc0a00']);
  });
});

describe('the queue', () => {
  test('with latest, absolute values replace each other, and the lamp ends as the last call said', async () => {
    const { device, actuator, written, burst } = await pair('Dimmer', { ...SWITCH, ...LEVEL, latest: true });
    burst(1);
    const calls = [10, 20, 40].map((brightness) => device.set({ on: true, brightness }));
    expect(await done(Promise.all([...calls, device.switchOff()]))).toEqual(Array(4).fill('confirmed'));
    expect([written().slice(1), actuator.state.on]).toEqual([['1/0/2 66', '1/0/1 00'], false]);
  });

  test.each([
    ['Dimmer', { ga: '1/0/1' }, [{ toggle: true }, { toggle: true }]],
    ['Dimmer', { dim: '1/0/1' }, [{ dim: 'up' }, { dim: 'stop' }]],
    ['Cover', { step: '1/0/1' }, [{ step: 'up' }, { step: 'up' }]],
    ['Cover', { lock: '1/0/1' }, [{ locked: false }, { locked: true }]],
    ['Scene', { ga: '1/0/1', scene: 1 }, [{ activate: true }, { activate: true }]],
    ['Light', { ga: '1/0/9', rgbw: '1/0/1' }, [{ rgbw: { red: 1 } }, { rgbw: { blue: 1 } }]],
  ])('with latest, %s %j still sends all of %j', async (kind, options, commands) => {
    const { device, written, burst } = await pair(kind, { ...options, latest: true });
    burst(1);
    await done(Promise.all(commands.map((changes) => device.set(changes))));
    expect(written().filter((line) => line.startsWith('1/0/1 '))).toHaveLength(2);
  });

  test('a deadline and a signal hold while the command waits, also for a read', async () => {
    const { device, written, outage } = await pair('BinarySwitch', { ...SWITCH, autoread: false });
    outage(8000);
    const stop = new AbortController();
    const calls = [
      device.set({ toggle: true }, { deadline: 5000 }),
      device.set({ toggle: true }, { signal: stop.signal }),
      device.set({ on: true }, { deadline: 5000 }),
      device.set({ on: true }, { signal: stop.signal }),
      device.set({ on: true }, { timeout: 5000 }),
    ].map(outcome);
    stop.abort();
    await pass(30_000);
    expect([await Promise.all(calls), written()]).toEqual([
      ['EXPIRED', 'ABORTED', 'EXPIRED', 'ABORTED', 'INVALID_OPTION'],
      [],
    ]);
  });
});

describe('one connection', () => {
  test("devices see each other's writes, whatever listeners the program removes", async () => {
    const { conn } = await wire();
    const [one, other] = [0, 1].map(() => new BinarySwitch({ ga: '1/0/1', autoread: false }, conn));
    const events = record(other, 'event');
    conn.off();
    await done(one.switchOn());
    expect([other.state, events]).toEqual([true, []]);
    await done(conn.write('1/0/1', false));
    expect([one.state, other.state]).toEqual([false, false]);
  });

  test('a sensor gets a value that the same program serves', async () => {
    const { conn } = await wire();
    new ExposedValue({ ga: '6/0/0', dpt: '5', value: 7, sendOnChange: false }, conn);
    const sensor = new Sensor({ ga: '6/0/0', dpt: '5', autoread: false }, conn);
    expect(await done(sensor.read())).toBe(7);
  });

  test('a lamp follows a central command, and its toggle goes by it', async () => {
    const { device, press, written } = await pair(
      'Dimmer',
      { ga: '1/0/1', listen_ga: ['0/0/1'] },
      {},
      { state: { on: true } },
    );
    press('0/0/1', false);
    await pass(50);
    expect(device.state.on).toBe(false);
    await done(device.toggle());
    expect(written()).toEqual(['1/0/1 01']);
  });

  test('a device with a veto sends nothing by any way, and still listens', async () => {
    const { conn, add, written, values } = await wire();
    const veto = () => new KnxError('LOCKED', 'no');
    add('BinarySwitch', SWITCH);
    const lamp = createDevice('BinarySwitch', SWITCH, conn, { veto });
    createDevice('ExposedValue', { ga: '6/0/0', dpt: '5', value: 1 }, conn, { veto });
    values.transmit(0x3000, bytes('00 00'));
    const results = await done(Promise.all([lamp.toggle(), lamp.control.write(true)].map(outcome)));
    await pass(1000);
    expect([results, lamp.state, written(), conn.stats.sent]).toEqual([['LOCKED', 'LOCKED'], false, [], 1]);
  });
});

describe('invert', () => {
  test('a relay that is closed at 0', async () => {
    const { device, written, press } = await pair('BinarySwitch', { ...SWITCH, invert: true });
    const changes = record(device, 'change');
    await done(device.switchOn());
    press('1/0/1', true);
    await pass(100);
    expect([written(), changes]).toEqual([
      ['1/0/1 00'],
      [
        [false, true, '1/1/1'],
        [true, false, '1/1/1'],
      ],
    ]);
    expect(await done(device.control.write('maybe'))).toBe('INVALID_VALUE');
  });

  test('is refused where it would do nothing', () => {
    expect(() => new Dimmer({ brightness: '1/0/2', invert: true })).toThrow(/invert/);
    expect(() => new Dimmer({ brightness: { ga: '1/0/2', invert: true } })).toThrow(/no 'invert'/);
    expect(() => new Light({ colourTemperature: { ga: '1/0/2', dpt: '7.600', invert: true } })).toThrow(
      /inverted/,
    );
  });
});

describe('Light', () => {
  test('sends a colour temperature in percent, and shows it in kelvin', async () => {
    const colourTemperature = { ga: '1/0/1', status_ga: '1/1/1', dpt: '5.001' };
    const { device, written } = await pair('Light', { colourTemperature, minKelvin: 2000, maxKelvin: 7000 });
    await done(device.setColourTemperature(3000));
    expect(await done(device.setColourTemperature(7001))).toBe('VALUE_OUT_OF_RANGE');
    expect([written(), device.state.colourTemperature]).toEqual([['1/0/1 33'], 3000]);
  });

  test('with only a colour address, it switches and dims, and keeps its hue through the lowest level', async () => {
    const { device, written } = await pair(
      'Light',
      { rgb: { ga: '1/0/1', status_ga: '1/1/1' } },
      { lateStatus: 100 },
    );
    for (const changes of [
      { on: true },
      { rgb: { red: 255, green: 100, blue: 0 } },
      { brightness: 1 },
      { toggle: true },
      { toggle: true },
      { on: true, brightness: 100 },
      { rgb: { red: 0, green: 0, blue: 50 }, brightness: 40 },
    ])
      await done(device.set(changes));
    await pass(200);
    expect(written().map((line) => line.slice(6))).toEqual([
      'ffffff',
      'ff6400',
      '030100',
      '000000',
      '030100',
      'ff6400',
      '000066',
    ]);
    expect(device.state).toMatchObject({ on: true, brightness: 40 });
  });

  test('with only xyY, it dims by the brightness alone', async () => {
    const { device, written } = await pair('Light', { xyY: '1/0/1' });
    await done(device.set({ brightness: 20 }));
    await done(device.switchOff());
    await done(device.switchOn());
    expect(written().map((line) => line.slice(6))).toEqual(['000000003301', '000000000001', '000000003301']);
  });
});

test('a scene is activated once where the gateway sends our own telegram back', async () => {
  const { conn, bus, gateway } = await wire();
  bus.listen(({ frame }) => gateway.link.listener.indication(frame, false));
  const scene = new Scene({ ga: '1/0/1', scene: 3 }, conn);
  const calls = record(scene, 'activate');
  await done(scene.activate());
  expect(calls).toHaveLength(1);
});

test.each([
  ['Cover', { tilt: '1/0/1' }, 'setTilt', undefined, 'INVALID_VALUE'],
  ['Cover', { step: '1/0/1' }, 'step', undefined, 'INVALID_VALUE'],
  ['Thermostat', { setpoint: { ga: '1/0/1', dpt: '14.068' } }, 'setSetpoint', -300, 'VALUE_OUT_OF_RANGE'],
])('%s %j refuses %s(%s)', async (kind, options, method, value, code) => {
  const { device, written } = await pair(kind, options);
  expect([await done(device[method](value)), written()]).toEqual([code, []]);
});
