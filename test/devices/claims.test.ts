// What a command may claim, and what a device may read.
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { Building } from '../../src/building/building';
import { outcomeCode } from '../../src/common/effects';
import { KnxError } from '../../src/common/errors';
import { portOf } from '../../src/connection';
import { sendAll } from '../../src/devices/call';
import { createDevice, describeDevice, DEVICE_KINDS, servesValues } from '../../src/devices/kinds';
import { AddressBook } from '../../src/ets/address-book';
import { completeLData, isGroupTelegram } from '../../src/frames/cemi';
import { done, fakeClock, outcome, pair, pass, useWire, wire } from './wire';

useWire();
beforeEach(() => void fakeClock());
afterEach(() => void vi.useRealTimers());

const PATIENT = { deadline: 30_000, maxStall: 5000 };
const DIMMER = { ga: '1/0/1', status_ga: '1/1/1', brightness: { ga: '1/0/2', status_ga: '1/1/2' } };
const TIMED = { ga: '1/0/1', stop: '1/0/2', travelTime: 10_000, startPosition: 0 };
const failure = (command) => command.catch((error) => error);
const bookOf = (types) =>
  new AddressBook(Object.entries(types).map(([address, dpt]) => ({ address, name: `at ${address}`, dpt })));
const readsOf = ({ telegrams }) =>
  telegrams.filter(({ service }) => service === 'GroupValue_Read').map(({ destination }) => destination);
const ours = ({ written }) => written().filter((line) => !line.startsWith('30/'));

/** A telegram from another device. */
function hear({ gateway }, destination, tpdu, fields = {}) {
  const frame = completeLData(
    { destination, tpdu: Buffer.from(tpdu, 'hex'), ...fields },
    'L_Data.ind',
    0x1105,
    false,
  );
  gateway.link.listener.indication(frame, false);
}

async function built(kind, options, spec = {}, quiet = false) {
  const world = await wire(spec);
  const building = new Building({ devices: [{ name: 'It', kind, options }] }, world.conn, undefined, quiet);
  return { ...world, building, device: building.devices[0] };
}

describe('maxStall', () => {
  test('keeps a place while the queue moves, until the deadline', async () => {
    const { device, burst } = await built('BinarySwitch', { ga: '1/0/1' });
    burst(500);
    const calls = [PATIENT, { deadline: 5000 }, { ...PATIENT, deadline: 8000 }].map((limits) =>
      outcome(device.set({ on: true }, limits)),
    );
    await pass(11_000);
    expect(await Promise.all(calls)).toEqual(['confirmed', 'EXPIRED', 'EXPIRED']);
  });

  test('counts from when the queue stopped', async () => {
    const { device, burst, outage } = await built('BinarySwitch', { ga: '1/0/1' });
    burst(500);
    let code;
    outcome(device.set({ on: true }, PATIENT)).then((result) => (code = result));
    await pass(3000);
    outage(20_000);
    await pass(4900);
    expect(code).toBeUndefined();
    await pass(200);
    expect(code).toBe('EXPIRED');
  });

  test.each([
    ['the link is down', ({ outage }) => outage(20_000), 'EXPIRED'],
    ['the queue moves', ({ burst }) => burst(400), 'confirmed'],
  ])('holds for the read before a command, while %s', async (_, disturb, result) => {
    const world = await wire();
    world.add('BinarySwitch', { ga: '1/0/1' });
    const lamp = createDevice('BinarySwitch', { ga: '1/0/1', autoread: false }, world.conn);
    disturb(world);
    let code;
    outcome(lamp.set({ toggle: true }, PATIENT)).then((given) => (code = given));
    await pass(10_000);
    expect(code).toBe(result);
  });
});

describe('a command that fails half done', () => {
  test('may have arrived', async () => {
    const { device, outage } = await built('BinarySwitch', { ga: '1/0/1' });
    const call = failure(device.set({ on: true }, PATIENT));
    outage(20_000);
    await pass(6000);
    expect(await call).toMatchObject({ code: 'DELIVERY_UNKNOWN', details: { mayHaveArrived: true } });
  });

  test('was partly sent', async () => {
    const { device, log } = await pair('Dimmer', { ...DIMMER, name: 'Hall' });
    const call = failure(device.set({ on: true, brightness: 50 }, { deadline: 5 }));
    await pass(100);
    expect(await call).toMatchObject({ code: 'PARTLY_SENT', details: { partlySent: true } });
    expect(log.filter((line) => line.startsWith('warn'))).toEqual([
      expect.stringMatching(/Dimmer Hall failed: the write to 1\/0\/2.*a part of the command was sent/),
    ]);
  });

  test('keeps a code other than EXPIRED, and still says what happened', async () => {
    const { device } = await pair('Dimmer', DIMMER);
    const stop = new AbortController();
    const call = failure(device.set({ on: true, brightness: 50 }, { signal: stop.signal }));
    stop.abort();
    await pass(100);
    expect([(await call).code, outcomeCode(await call)]).toEqual(['ABORTED', 'PARTLY_SENT']);
  });

  test('is told by the telegram that may have arrived, and not by the first that failed', async () => {
    const steps = ['NOT_CONFIRMED', 'DELIVERY_UNKNOWN'].map(
      (code) => () => Promise.reject(new KnxError(code, '')),
    );
    expect(await outcome(sendAll(steps, {}))).toBe('DELIVERY_UNKNOWN');
  });

  test('leaves a timed cover running when the device goes', async () => {
    const { device } = await pair('Cover', TIMED);
    const call = failure(device.setPosition(50));
    await pass(1000);
    device.dispose();
    expect([(await call).code, outcomeCode(await call)]).toEqual(['DISPOSED', 'NOT_STOPPED']);
  });

  test('leaves a timed cover running when the command that took over expires', async () => {
    const { device, burst } = await pair('Cover', TIMED);
    const first = failure(device.setPosition(50));
    await pass(1000);
    burst(100);
    expect(await done(device.set({ open: true }, { deadline: 100 }))).toBe('NOT_STOPPED');
    expect(outcomeCode(await first)).toBe('ABORTED');
  });
});

describe('confirmed means that this value was sent', () => {
  test.each([
    ['BinarySwitch', { ga: '1/0/1' }, ['1/0/1 01', '1/0/1 00']],
    ['Dimmer', { brightness: '1/0/1' }, ['1/0/1 ff', '1/0/1 00']],
  ])('a building sends both on and off to a %s', async (kind, options, expected) => {
    const world = await built(kind, options);
    world.burst(5);
    const calls = [world.device.switchOn(), world.device.switchOff()];
    expect([await done(Promise.all(calls)), ours(world)]).toEqual([['confirmed', 'confirmed'], expected]);
  });

  test('a value that a building dropped is "replaced"', async () => {
    const world = await built('Dimmer', { brightness: '1/0/1' });
    world.burst(5);
    const calls = [100, 40, 100].map((percent) => world.device.setBrightness(percent));
    expect(await done(Promise.all(calls))).toEqual(['confirmed', 'replaced', 'confirmed']);
    expect(ours(world)).toEqual(['1/0/1 ff']);
  });

  test.each([
    ['1.001', 'auto', 2],
    ['17.001', 'auto', 2],
    ['5.010', 'auto', 1],
    ['1.001', true, 1],
  ])('of two writes of DPT %s with latest: %s, %i leave', async (type, latest, count) => {
    const world = await wire();
    world.burst(2);
    await done(Promise.all([1, 0].map((value) => world.conn.write('1/0/1', value, type, { latest }))));
    expect(ours(world)).toHaveLength(count);
  });

  test('set gives its weakest result', async () => {
    const { device, gateway } = await pair('Dimmer', DIMMER);
    const call = device.set({ on: true, brightness: 50 });
    await pass(30);
    gateway.confirms = false;
    expect(await done(call)).toBe('acknowledged');
  });

  test('a set of which one value was dropped is "replaced"', async () => {
    const { device } = await built('Dimmer', DIMMER);
    const calls = [device.set({ on: true, brightness: 10 }), device.setBrightness(20)];
    expect(await done(Promise.all(calls))).toEqual(['replaced', 'confirmed']);
  });

  test('a signal takes back the write that waits for a cool-down', async () => {
    const world = await built('ExposedValue', { ga: '1/0/1', dpt: '5.010', cooldown: 7000, value: 1 });
    const stop = new AbortController();
    const call = outcome(world.device.set(2, { signal: stop.signal }));
    stop.abort();
    await pass(8000);
    expect([await call, ours(world)]).toEqual(['ABORTED', ['1/0/1 01']]);
  });

  test('a cool-down sends its last value, whatever the deadline', async () => {
    const world = await built('ExposedValue', { ga: '1/0/1', dpt: '5.010', cooldown: 7000 });
    const calls = [1, 2, 3].map((value) => world.device.set(value, { deadline: 5000 }));
    expect(await done(Promise.all(calls))).toEqual(['confirmed', 'replaced', 'confirmed']);
    expect(ours(world)).toEqual(['1/0/1 01', '1/0/1 03']);
  });
});

test.each([
  ['learn', 'DELIVERY_UNKNOWN', 1],
  ['activate', 'confirmed', 2],
])("after a lost link, a scene's %s gives %s", async (command, result, times) => {
  const world = await built('Scene', { ga: '1/0/1', scene: 1 });
  const call = world.device[command]();
  world.outage(100);
  expect([await done(call), ours(world).length]).toEqual([result, times]);
});

describe("a cover's stop", () => {
  test('takes back its tilt, and not its lock', async () => {
    const world = await built('Cover', { stop: '1/0/2', position: '1/0/3', tilt: '1/0/4', lock: '1/0/5' });
    const { device } = world;
    world.burst(5);
    const calls = [device.set({ position: 50, tilt: 20 }), device.setTilt(30), device.lock(), device.stop()];
    expect(await done(Promise.all(calls.map(outcome)))).toEqual([
      'ABORTED',
      'ABORTED',
      'confirmed',
      'confirmed',
    ]);
    expect([ours(world), world.log.filter((line) => line.startsWith('warn'))]).toEqual([
      ['1/0/2 01', '1/0/5 01'],
      [],
    ]);
  });

  test('takes back the tilt that was to follow a timed run', async () => {
    const world = await built('Cover', { ...TIMED, tilt: '1/0/4' });
    const call = outcome(world.device.set({ position: 10, tilt: 20 }));
    await pass(1030);
    await done(world.device.stop());
    expect([await done(call), ours(world)]).toEqual(['ABORTED', ['1/0/1 01', '1/0/2 01', '1/0/2 01']]);
  });
});

test.each([
  ['BinarySwitch', { ga: '1/0/1' }, (device) => device.set({ on: 2 })],
  ['BinarySwitch', { ga: '1/0/1', invert: true }, (device) => device.control.write(2)],
  ['Cover', { ga: '1/0/1', lock: '1/0/2' }, (device) => device.set({ locked: 0.4 })],
  [
    'Light',
    { rgb: '1/0/1' },
    (device) => device.set({ rgb: { red: 1.5, green: 0, blue: 0 }, brightness: 50 }),
  ],
])(
  'a strict %s refuses what a strict write refuses, and a lax one sends it',
  async (kind, options, command) => {
    const results = [];
    for (const [strict, own] of [[true], ['false'], [true, false], [false, true]]) {
      const { conn } = await wire({ strict });
      results.push(
        await done(command(createDevice(kind, { ...options, autoread: false, strict: own }, conn))),
      );
    }
    expect(results).toEqual(['INVALID_VALUE', 'confirmed', 'confirmed', 'INVALID_VALUE']);
  },
);

describe('what a device reads by itself', () => {
  const addressBook = bookOf({ '2/0/1': '1.017', '2/0/2': '1.010', '2/0/3': '1.019', '2/0/4': '18.001' });

  test.each([
    ['Dimmer', DIMMER, ['1/1/1', '1/1/2']],
    ['BinarySwitch', { ga: '1/0/1', maxAge: 1000 }, []],
    ['BinarySwitch', { ga: '1/0/1', maxAge: 1000, autoread: false }, []],
    ['BinarySwitch', { ga: '1/0/1', autoread: true }, ['1/0/1']],
    ['BinarySwitch', { ga: '1/0/1', status_ga: '2/0/2' }, ['2/0/2']],
    ['BinarySensor', { ga: '2/0/1', maxAge: 1000 }, []],
    ['BinarySensor', { ga: '2/0/2' }, []],
    ['BinarySensor', { ga: '2/0/3' }, ['2/0/3']],
    ['BinarySensor', { ga: '2/0/3', resetAfter: 100 }, []],
    ['Sensor', { ga: '2/0/4', maxAge: 1000 }, []],
    ['Sensor', { ga: '3/0/0', dpt: '1.008', maxAge: 1000 }, []],
  ])('%s %j: %j', async (kind, options, expected) => {
    const world = await built(kind, options, { addressBook });
    await pass(2500);
    expect([readsOf(world), world.device.describe().reads]).toEqual([expected, expected]);
  });

  test('nothing while it is quiet, not even after a run', async () => {
    const options = { ...TIMED, position: { ga: '1/0/3', status_ga: '1/1/3' }, maxAge: 1000 };
    const world = await built('Cover', options, {}, true);
    world.device.close();
    await pass(20_000);
    expect([readsOf(world), world.device.describe().reads]).toEqual([[], ['1/1/3']]);
    await done(world.device.read());
    expect(readsOf(world)).toEqual(['1/1/3']);
  });

  test('a description says what is a button, what serves and what is inverted', () => {
    const of = (kind, options) => describeDevice(kind, options, addressBook);
    const traits = (kind, options) =>
      ['momentary', 'button', 'serves'].filter((key) => of(kind, options)[key]);
    expect(traits('BinarySensor', { ga: '2/0/1' })).toEqual(['momentary', 'button']);
    expect(traits('BinarySensor', { ga: '2/0/3', resetAfter: 5 })).toEqual(['momentary', 'button']);
    expect(traits('BinarySensor', { ga: '2/0/2' })).toEqual([]);
    expect(traits('Sensor', { ga: '2/0/4' })).toEqual(['momentary']);
    expect(traits('Scene', { ga: '2/0/4', scene: 1 })).toEqual([]);
    expect(traits('Clock', { time: '3/0/0' })).toEqual(['serves']);
    expect(DEVICE_KINDS.filter(servesValues)).toEqual(['Clock', 'ExposedValue']);
    expect(of('BinarySensor', { ga: '2/0/3', invert: true, autoread: false })).toMatchObject({
      parts: [{ inverted: true, listedDpt: '1.019' }],
      reads: [],
    });
  });

  test('after a reconnect: first what is unknown, then what is oldest', async () => {
    const world = await wire();
    const sensor = (n) => createDevice('BinarySensor', { ga: `0/0/${n}` }, world.conn);
    [1, 2, 3].forEach(sensor);
    await pass(500);
    hear(world, 2, '0081');
    await pass(10);
    hear(world, 1, '0081');
    await pass(3000);
    world.outage(100);
    sensor(4);
    world.telegrams.length = 0;
    await pass(1500);
    expect(readsOf(world)).toEqual(['0/0/4', '0/0/3', '0/0/2', '0/0/1']);
  });

  test('who watches the link hears of no single failure', async () => {
    const { conn, outage } = await wire();
    const kinds = new Set();
    portOf(conn).watchState(({ kind }) => kinds.add(kind));
    createDevice('BinarySensor', { ga: '0/0/1' }, conn);
    outage(100);
    expect([kinds.has('down'), kinds.has('failed')]).toEqual([true, false]);
  });
});

test('a frame of an extended format is no group telegram', async () => {
  const world = await built('BinarySensor', { ga: '0/0/1' });
  const heard = vi.fn();
  world.conn.on('GroupValue_Write', heard);
  hear(world, 1, '0081', { extendedFormat: 4 });
  expect([world.device.state, heard.mock.calls.length]).toEqual([null, 0]);
  hear(world, 1, '0081');
  expect([world.device.state, heard.mock.calls.length]).toEqual([true, 1]);
});

test('nor is it one for those who look at frames', () => {
  const frames = [
    [true, 0],
    [true, 4],
    [false, 0],
  ].map(([group, extendedFormat]) => ({ group, extendedFormat }));
  expect(frames.map(isGroupTelegram)).toEqual([true, false, false]);
});

test('commands that were merged share one line of the log', async () => {
  const { device, burst, log } = await built('Dimmer', { brightness: '1/0/1' });
  burst(5);
  await done(
    Promise.allSettled([10, 20, 30].map((brightness) => device.set({ brightness }, { deadline: 5 }))),
  );
  expect(log.filter((line) => line.startsWith('warn'))).toHaveLength(1);
});

test('a building logs errors while it has no listener', async () => {
  const world = await built('Sensor', { ga: '0/0/1', dpt: '9.001', autoread: false });
  const listener = vi.fn();
  const misfit = () => {
    hear(world, 1, '00800c1a');
    hear(world, 1, '0081');
    return [listener.mock.calls.length, world.log.filter((line) => line.startsWith('warn')).length];
  };
  world.building.on('error', listener);
  expect(misfit()).toEqual([1, 0]);
  world.building.removeAllListeners();
  expect(misfit()).toEqual([1, 1]);
  world.building.once('error', listener);
  expect([misfit(), misfit()]).toEqual([
    [2, 1],
    [2, 2],
  ]);
});

test('failed commands are logged once each, and only so many a minute', async () => {
  const { device, conn, log } = await built('BinarySwitch', { ga: '1/0/1' });
  await done(conn.close());
  await done(Promise.allSettled(Array.from({ length: 80 }, () => device.switchOn())));
  const warnings = log.filter((line) => line.startsWith('warn'));
  expect(warnings.filter((line) => line.includes('BinarySwitch It failed'))).toHaveLength(50);
  expect(warnings).toHaveLength(51);
});

test('a write that the link refuses at once is never shown', async () => {
  const { device, conn } = await built('BinarySwitch', { ga: '1/0/1' });
  const changes = vi.fn();
  device.on('change', changes);
  portOf(conn).link.send = (_frame, finish) =>
    finish({ kind: 'failed', error: { code: 'REJECTED', message: 'no' } });
  expect([await done(device.switchOn()), changes.mock.calls]).toEqual(['REJECTED', []]);
});

test.each([
  ['Dimmer', { ga: '1/0/1', brigthness: '1/0/2' }, 'brigthness'],
  ['Dimmer', { ga: '1/0/1', maxAge: 1 }, 'maxAge'],
  ['Dimmer', { ga: '1/0/1', brightness: '1/0/300' }, 'brightness'],
  ['Dimmer', { brightness: { ga: '1/0/1', status: '1/0/2' } }, 'brightness.status'],
  ['Dimmer', { brightness: { ga: '1/0/1', dpt: '9.001' } }, 'brightness.dpt'],
  ['Dimmer', { brightness: { ga: '1/0/1', dpt: 'x' } }, 'brightness.dpt'],
  ['Dimmer', { brightness: { listen_ga: '1/0/1' } }, 'brightness'],
  ['Dimmer', { brightness: { ga: '1/0/1', status_ga: ['1/0/2', 'Nowhere'] } }, 'brightness.status_ga[1]'],
  ['Dimmer', { brightness: { ga: '1/0/1', status_ga: '2/0/4' } }, 'brightness.status_ga'],
  ['Dimmer', { brightness: '1/0/1', invert: true }, 'invert'],
  ['BinarySwitch', { ga: '1/0/1', listen_ga: ['1/0/2', '99/0/0'] }, 'listen_ga[1]'],
  ['Cover', { ga: '1/0/1', travelTime: { up: 1000, dwon: 1000 } }, 'travelTime.dwon'],
  ['Light', { colourTemperature: { ga: '1/0/1', invert: true } }, 'colourTemperature.invert'],
  ['Light', { ga: '1/0/1', minKelvin: 5000, maxKelvin: 3000 }, 'maxKelvin'],
  ['Thermostat', { shift: '1/0/1', minShift: 2, maxShift: 1 }, 'maxShift'],
  ['Sensor', { ga: ['1/0/1', true], dpt: '9' }, 'ga[1]'],
  ['Sensor', { ga: '1/0/1', dpt: 'x' }, 'dpt'],
  ['Sensor', { ga: '1/0/1' }, 'ga'],
  ['Sensor', { ga: '1/0/1', dpt: '10', timeZone: 'Nowhere' }, 'timeZone'],
  ['ExposedValue', { ga: '1/0/1', dpt: '5', value: 300 }, 'value'],
])('a wrong option of a %s is found at its path: %j', async (kind, options, path) => {
  const error = await failure(built(kind, options, { addressBook: bookOf({ '2/0/4': '18.001' }) }));
  expect(error.message.split(': ')[0]).toBe(`plan.devices[0].options.${path}`);
});

describe('a served value whose call was taken back', () => {
  const LEVEL = { ga: '1/0/1', dpt: '5.010', value: 1 };

  test('is not sent after the reconnect, once its caller has heard EXPIRED', async () => {
    const world = await built('ExposedValue', LEVEL);
    await pass(100);
    world.outage(10_000);
    const calls = [2, 3].map((value) => outcome(world.device.set(value, { deadline: 1000 * value })));
    await pass(60_000);
    expect([await Promise.all(calls), world.device.state]).toEqual([['EXPIRED', 'EXPIRED'], 1]);
    expect(new Set(ours(world))).toEqual(new Set(['1/0/1 01']));
  });

  test('gives way to the value before it, also to one that still waits', async () => {
    const world = await built('ExposedValue', { ...LEVEL, cooldown: 7000 });
    const stop = new AbortController();
    const calls = [world.device.set(2, PATIENT), world.device.set(3, { signal: stop.signal })].map(outcome);
    stop.abort();
    expect(await done(Promise.all(calls))).toEqual(['confirmed', 'ABORTED']);
    expect([world.device.state, ours(world)]).toEqual([2, ['1/0/1 01', '1/0/1 02']]);
  });
});

describe('a served event', () => {
  const SCENE = { ga: '1/0/1', dpt: '17.001', value: 1 };

  test('is sent at each call, and at no other time', async () => {
    const world = await built('ExposedValue', SCENE);
    const { device, telegrams } = world;
    const heard = [];
    device.on('value', (value) => heard.push(value));
    const results = await done(Promise.all([5, 5, 6].map((scene) => device.set(scene))));
    hear(world, 0x0801, '0000');
    world.outage(1000);
    await pass(10_000);
    world.power(false);
    world.power(true);
    await pass(1000);
    expect([results, heard, telegrams.length]).toEqual([Array(3).fill('confirmed'), [5, 5, 6], 3]);
    expect(device.memory.save(true)).toEqual({});
    expect(device.describe()).toMatchObject({ momentary: true, events: ['value'] });
  });

  test('is a state where the options ask for one', async () => {
    const beat = await built('ExposedValue', { ga: '1/0/1', dpt: '1.017', value: true, interval: 1000 });
    await pass(2500);
    expect(ours(beat)).toHaveLength(3);
    const { device } = await built('ExposedValue', { ...SCENE, sendOnChange: false });
    expect(device.describe().momentary).toBeUndefined();
  });
});

test.each([
  [1000, true, 'NOT_STOPPED'],
  [1000, false, 'ABORTED'],
  [3000, true, 'ABORTED'],
])('%i ms into a timed run down, a "down" of %s from a stranger gives %s', async (time, down, code) => {
  const world = await built('Cover', TIMED);
  const run = failure(world.device.setPosition(50));
  await pass(time);
  hear(world, 0x0801, down ? '0081' : '0080');
  const error = await done(run);
  expect([error.code, outcomeCode(error)]).toEqual(['ABORTED', code]);
  expect(String(world.log).includes('runs on')).toBe(code === 'NOT_STOPPED');
});
