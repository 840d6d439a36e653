import { describe, expect, test, vi } from 'vitest';
import * as Devices from '../../src/devices/classes';
import { AddressBook } from '../../src/ets/address-book';
import { bytes } from '../support/bytes';
import { coded, house, offline, record, settles, until } from './house';

const { BinarySensor, BinarySwitch, Dimmer, Fan, Light, Notification, Scene, Sensor, Thermostat, Weather } =
  Devices;

const DINING = {
  ga: '1/0/10',
  status_ga: '1/1/10',
  brightness: { ga: '1/0/12', status_ga: '1/1/12' },
  dim: '1/0/11',
};

const bookOf = (types: Record<string, string>) =>
  new AddressBook(Object.entries(types).map(([address, dpt]) => ({ address, name: `Name ${address}`, dpt })));

describe('every device', () => {
  test('reads its status at connect and after a reconnect, behind writes', async () => {
    const { conn, sent, reconnect } = await house();
    conn.write('5/0/0', true);
    const dimmer = new Dimmer(DINING, conn);
    conn.write('5/0/1', true);
    expect(dimmer.state).toEqual({ on: null, brightness: null });
    expect(await sent()).toEqual(['5/0/0 01', '5/0/1 01', '1/1/10 ?', '1/1/12 ?']);
    expect(dimmer.state).toEqual({ on: false, brightness: 0 });
    await reconnect();
    expect(await sent()).toEqual(['1/1/10 ?', '1/1/12 ?']);
    dimmer.dispose();
    await reconnect();
    expect(await sent()).toEqual([]);
    expect(['connected', 'disconnected', 'event_1/1/10'].map((name) => conn.listenerCount(name))).toEqual([
      0, 0, 0,
    ]);
    expect(() => dimmer.switchOn()).toThrow(coded('DISPOSED'));
  });

  test('tells of changes in order, also of one that a listener causes', () => {
    const { conn, hear } = offline();
    const dimmer = new Dimmer({ ga: '5/0/0', brightness: '5/0/1' }, conn);
    dimmer.once('change', () => dimmer.setBrightness(50));
    const changes = record(dimmer, 'change');
    hear('5/0/0', '01');
    expect(changes).toEqual([
      [
        { on: null, brightness: null },
        { on: true, brightness: null },
      ],
      [
        { on: true, brightness: null },
        { on: true, brightness: 50 },
      ],
    ]);
  });

  test('listens to further status addresses, and reads only the first', async () => {
    const { conn, simulator, sent } = await house();
    const light = new BinarySwitch({ ga: '5/0/0', status_ga: ['5/0/0', '5/0/9'] }, conn);
    await light.switchOn();
    expect(light.state).toBe(true);
    simulator.write('5/0/9', false, '1.001');
    expect((await sent()).sort()).toEqual(['5/0/0 01', '5/0/0 ?']);
    expect(light.state).toBe(false);
  });

  test('passes on a bad telegram, and logs it only without a listener', () => {
    const { conn, hear, log } = offline();
    const [heard] = [0, 1].map(() => new Weather({ temperature: '5/0/0' }, conn));
    const errors = record(heard, 'error');
    hear('5/0/0', '01');
    expect([errors, log.length]).toEqual([[[coded('INVALID_LENGTH')]], 1]);
  });

  test('logs a refused command once, whether or not its promise is ignored', async () => {
    const { conn, simulator, log } = await house();
    const dimmer = new Dimmer({ ga: '5/0/0', brightness: '5/0/1', autoread: false }, conn);
    dimmer.setBrightness(101);
    simulator.setFaults({ confirmation: 'negative' });
    await expect(dimmer.switchOn()).rejects.toEqual(coded('NOT_CONFIRMED'));
    expect(log).toEqual([
      expect.stringMatching(/Dimmer 5\/0\/0.*not 101/),
      expect.stringMatching(/write to 5\/0\/0/),
    ]);
    expect(dimmer.state).toEqual({ on: null, brightness: null });
    await conn.close();
    await expect(dimmer.switchOn()).rejects.toEqual(coded('CLOSED'));
    expect(log).toHaveLength(3);
  });

  test.each([
    ['Dimmer', { ga: '5/0/0', brigthness: '5/0/1' }, /no 'brigthness'/],
    ['Dimmer', { brightness: { ga: '5/0/1', status: '5/0/2' } }, /no 'status'/],
    ['Dimmer', { brightness: { ga: '5/0/1', dpt: '9.001' } }, /5\.001 or 5\.004/],
    ['Dimmer', { brightness: {} }, /a ga or a status_ga/],
    ['Dimmer', { ga: '5/0/0', brightness: '5/9/0' }, /middle group/],
    ['Dimmer', {}, /at least one address/],
    ['BinarySwitch', {}, /at least \{ ga \}/],
    ['BinarySensor', {}, /option ga/],
    ['Sensor', { ga: '5/0/0' }, /pass dpt/],
    ['Light', { red: '5/0/0' }, /go together/],
    ['Cover', { ga: '5/0/0', travelTime: 25 }, /milliseconds/],
    ['Cover', { ga: '5/0/0', travelTime: { up: 9000 } }, /up, down/],
    ['Thermostat', { shift: { ga: '5/0/0', dpt: '6.010' } }, /shiftStep/],
    ['Scene', { ga: '5/0/0', scene: 0 }, /1 to 64/],
    ['Clock', { time: '5/0/0', interval: 60 }, /at least 1000/],
    ['ExposedValue', { ga: '5/0/0', dpt: '5.001', value: 101 }, /101/],
    ['ExposedValue', { ga: '5/0/0', dpt: '5', cooldown: 900, interval: 500 }, /interval/],
  ])('%s refuses %j and leaves no listener', (name, options, message) => {
    const { conn } = offline();
    expect(() => Reflect.construct(Reflect.get(Devices, name), [options, conn])).toThrow(message);
    expect(conn.listenerCount('event_5/0/0') + conn.listenerCount('connected')).toBe(0);
  });

  test('takes the type of the address book where it fits, and refuses it where it does not', () => {
    const addressBook = bookOf({ '5/0/0': '5', '5/0/1': '5.004', '5/0/2': '9.001', '5/0/3': '5.001' });
    const { conn, hear } = offline({ addressBook });
    const unscaled = new Dimmer({ brightness: { ga: 'Name 5/0/0', status_ga: 'Name 5/0/1' } }, conn);
    const overruled = new Dimmer({ brightness: { ga: '5/0/1', dpt: '5.001' } }, conn);
    hear('5/0/1', '33');
    expect([unscaled.state.brightness, overruled.state.brightness]).toEqual([51, 20]);
    expect(() => new BinarySwitch({ ga: 'Name 5/0/2' }, conn)).toThrow(/has 9\.001 for 5\/0\/2/);
    expect(() => new Dimmer({ brightness: { ga: '5/0/3', status_ga: '5/0/1' } }, conn)).toThrow(/has 5\.004/);
  });
});

test('BinarySwitch toggles from the state it reads, then from its own commands', async () => {
  const { conn, sent } = await house({ named: true });
  const light = new BinarySwitch(
    { ga: 'Kitchen light', status_ga: 'Kitchen light status', autoread: false },
    conn,
  );
  const write = vi.spyOn(conn, 'write');
  await light.toggle();
  await Promise.all([light.toggle(), light.toggle()]);
  await light.toggle();
  expect(await sent()).toEqual(['1/1/2 ?', '1/0/2 01', '1/0/2 00', '1/0/2 01', '1/0/2 00']);
  expect(write.mock.calls.map((call) => call[3].resend)).toEqual([false, false, false, false]);
  expect(light.state).toBe(false);
});

test.each([BinarySwitch, Dimmer])(
  'a toggle that has to read does not undo a later command',
  async (Class) => {
    const { conn, sent } = await house();
    const make = () => new Class({ ga: '1/0/1', status_ga: '1/1/1', autoread: false }, conn);
    const light = make();
    const overtaken = light.toggle();
    await light.switchOff();
    await expect(overtaken).rejects.toEqual(coded('ABORTED'));
    expect((await sent()).sort()).toEqual(['1/0/1 00', '1/1/1 ?']);
    const twice = make();
    await Promise.all([twice.toggle(), twice.toggle()]);
    expect((await sent()).filter((line) => line.startsWith('1/0/1'))).toEqual(['1/0/1 01', '1/0/1 00']);
  },
);

test('BinarySensor triggers on each write, and not on an answer', async () => {
  const { conn, simulator, sent } = await house();
  const contact = simulator.addValue({ address: '5/0/0', dpt: '1.019', value: true });
  const sensor = new BinarySensor({ ga: '5/0/0', invert: true }, conn);
  const [changes, triggers] = [record(sensor, 'change'), []];
  sensor.on('trigger', (state) => triggers.push([state, sensor.state]));
  await sent();
  contact.send(false);
  contact.send(false);
  await sent();
  expect(changes).toEqual([
    [null, false],
    [false, true],
  ]);
  expect(triggers).toEqual([
    [true, true],
    [true, true],
  ]);
});

test('Sensor follows a value, and "no value"', async () => {
  const { conn, simulator } = await house({ named: true });
  const sensor = new Sensor({ ga: 'Outside temperature' }, conn);
  expect(await sensor.read()).toBe(12);
  expect([sensor.unit, `${sensor}`]).toEqual(['°C', '12 °C']);
  simulator.writeRaw('4/1/0', bytes('7f ff'));
  await until(() => expect(sensor.state).toBeNull());
});

describe('Dimmer', () => {
  test('switches, sets and dims the house', async () => {
    const { conn, sent } = await house();
    const dimmer = new Dimmer({ ...DINING, autoread: false }, conn);
    const write = vi.spyOn(conn, 'write');
    expect(await dimmer.set({ on: true, brightness: 50 })).toBe('confirmed');
    await dimmer.dim('up', 25);
    await settles(() => dimmer.state, { on: true, brightness: 75 });
    await dimmer.stopDimming();
    await dimmer.toggle();
    await settles(() => dimmer.state, { on: false, brightness: 0 });
    expect(await sent()).toEqual(['1/0/10 01', '1/0/12 80', '1/0/11 0b', '1/0/11 00', '1/0/10 00']);
    expect(write.mock.calls.map((call) => call[3].resend)).toEqual([true, true, false, true, false]);
    await expect(dimmer.dim('left')).rejects.toThrow(/one of down, up/);
    await expect(dimmer.dim('up', 30)).rejects.toThrow(/one of 100, 50/);
  });

  test('without a switch, goes back to its last brightness', async () => {
    const { conn, sent } = await house();
    const dimmer = new Dimmer({ brightness: '5/0/0', autoread: false }, conn);
    await dimmer.switchOn();
    await dimmer.set({ on: true, brightness: 20 });
    await dimmer.toggle();
    expect(dimmer.state).toEqual({ on: false, brightness: 0 });
    await dimmer.switchOn();
    expect(await sent()).toEqual(['5/0/0 ff', '5/0/0 33', '5/0/0 00', '5/0/0 33']);
  });

  test('without a status, a new brightness switches it on, but an answer does not', async () => {
    const { conn, simulator, sent } = await house();
    const dimmer = new Dimmer({ ga: '5/0/0', brightness: '5/0/1', autoread: false }, conn);
    await dimmer.set({ on: false, brightness: 20 });
    simulator.respond('5/0/1', 20, '5.001');
    expect(await sent()).toEqual(['5/0/1 33', '5/0/0 00']);
    expect(dimmer.state.on).toBe(false);
    await dimmer.setBrightness(20);
    expect(dimmer.state.on).toBe(true);
  });
});

describe('Light', () => {
  const COLOURS = { ga: '5/0/0', rgb: '5/0/1', rgbw: '5/0/2', xyY: '5/0/3', colourTemperature: '5/0/4' };

  test('sends each kind of colour, and keeps the parts that a telegram leaves out', async () => {
    const { conn, simulator, sent } = await house();
    const light = new Light({ ...COLOURS, autoread: false }, conn);
    await light.set({ colourTemperature: 2700, rgb: { red: 255, green: 128, blue: 0 }, on: true });
    await light.setRgbw({ red: 1, green: 2, blue: 3, white: 4 });
    await light.setXyY({ x: 0.2, y: 0.4, brightness: 100 });
    await light.setXyY({ brightness: 20 });
    simulator.writeRaw('5/0/2', bytes('ff 00 00 00 00 08'));
    expect(await sent()).toEqual([
      '5/0/0 01',
      '5/0/1 ff 80 00',
      '5/0/4 0a 8c',
      '5/0/2 01 02 03 04 00 0f',
      '5/0/3 33 33 66 66 ff 03',
      '5/0/3 00 00 00 00 33 01',
    ]);
    simulator.setFaults({ confirmation: 'negative' });
    await expect(light.setRgbw({ white: 99 })).rejects.toEqual(coded('NOT_CONFIRMED'));
    expect(light.state).toEqual({
      on: true,
      brightness: 100,
      colourMode: 'rgbw',
      rgb: { red: 255, green: 128, blue: 0 },
      rgbw: { red: 255, green: 2, blue: 3, white: 4 },
      xyY: { x: 0.2, y: 0.4, brightness: 20 },
      colourTemperature: 2700,
    });
  });

  test('keeps the parts of writes that follow each other at once', async () => {
    const { conn } = await house();
    const light = new Light({ rgbw: '5/0/0', autoread: false }, conn);
    await light.setRgbw({ red: 0, green: 0, blue: 0, white: 0 });
    await Promise.all([light.setRgbw({ red: 9 }), light.setRgbw({ green: 8 })]);
    expect(light.state.rgbw).toEqual({ red: 9, green: 8, blue: 0, white: 0 });
  });

  test('sends no colour but the one it was given, and no flash on the way to 0', async () => {
    const { conn, sent } = await house();
    const light = new Light(
      { brightness: '5/0/0', rgb: '5/0/1', colourTemperature: '5/0/2', autoread: false },
      conn,
    );
    await expect(light.setRgb({ red: 1, green: 2, blue: 3, white: 4 })).rejects.toThrow(/no part 'white'/);
    await expect(light.setColourTemperature(true)).rejects.toEqual(coded('INVALID_VALUE'));
    await light.set({ on: true, brightness: 0 });
    expect(await sent()).toEqual(['5/0/0 00']);
  });

  test('serves an address for each colour', async () => {
    const { conn, sent } = await house();
    const light = new Light(
      { red: '5/0/1', green: '5/0/2', blue: '5/0/3', white: '5/0/4', autoread: false },
      conn,
    );
    await expect(light.setRgb({ red: 1, green: 2, blue: 256 })).rejects.toEqual(coded('VALUE_OUT_OF_RANGE'));
    await light.setRgb({ red: 1, green: 2, blue: 3 });
    await light.setRgbw({ white: 200 });
    expect(await sent()).toEqual(['5/0/1 01', '5/0/2 02', '5/0/3 03', '5/0/4 c8']);
    expect(light.state.rgbw).toEqual({ red: 1, green: 2, blue: 3, white: 200 });
  });

  test('sends nothing if any part of a command is wrong', async () => {
    const { conn, sent } = await house();
    const light = new Light({ ...COLOURS, autoread: false }, conn);
    const rgb = { red: 1, green: 2, blue: 3 };
    await expect(light.set({ on: true, rgb, colourTemperature: -1 })).rejects.toThrow(/-1/);
    await expect(light.set({ rgb, on: 'maybe' })).rejects.toThrow(/maybe/);
    await expect(light.set({ on: true, hs: { hue: 5, saturation: 5 } })).rejects.toThrow(/option hue/);
    await expect(light.set({ on: true, color: rgb })).rejects.toThrow(/no 'color'/);
    await expect(light.set({})).rejects.toThrow(/nothing to set/);
    expect(await sent()).toEqual([]);
  });
});

describe('Thermostat', () => {
  test('warms the room, and changes its mode', async () => {
    const { conn, sent } = await house({ named: true });
    const room = new Thermostat(
      {
        temperature: 'Living room temperature',
        setpoint: { ga: 'Living room set point', status_ga: 'Living room set point status' },
        mode: { ga: 'Living room mode', status_ga: 'Living room mode status' },
        valve: 'Living room valve',
        controllerMode: '5/0/0',
        power: '5/0/1',
        maxSetpoint: 28,
        autoread: false,
      },
      conn,
    );
    await room.setSetpoint(21.5);
    await settles(() => room.state, { setpoint: 21.5, temperature: 21.5, valve: 0 });
    await expect(room.set({ mode: 'economy', setpoint: 29 })).rejects.toEqual(coded('VALUE_OUT_OF_RANGE'));
    await expect(room.setMode('party')).rejects.toThrow(/one of auto, comfort/);
    await room.set({ mode: 'economy', controllerMode: 'dry', on: true });
    await settles(() => room.state, { mode: 'economy', setpoint: 17, controllerMode: 'dry', on: true });
    expect(await sent()).toEqual(['2/0/1 0c 33', '5/0/1 01', '5/0/0 0e', '2/0/2 03']);
  });

  test.each([
    ['9.002', undefined, ['5/0/0 00 96', '5/0/0 87 9c']],
    ['6.010', 0.5, ['5/0/0 03', '5/0/0 fe']],
  ])('reaches a set point by a shift in DPT %s', async (dpt, shiftStep, expected) => {
    const { conn, simulator, sent } = await house();
    const setpoint = simulator.addValue({ address: '5/0/2', dpt: '9.001', value: 21 });
    const status = simulator.addValue({ address: '5/0/1', dpt, value: 0 });
    // The set point is not reported, so that the one we know is stale.
    const onWrite = (shift) => (status.send(shift), setpoint.set(21 + shift * (shiftStep ?? 1)));
    simulator.addValue({ address: '5/0/0', dpt, onWrite });
    const shift = { ga: '5/0/0', status_ga: '5/0/1' };
    const room = new Thermostat({ setpoint: { status_ga: '5/0/2' }, shift, shiftStep }, conn);
    await room.setSetpoint(22.5);
    const overtaken = room.setSetpoint(25);
    await room.setSetpoint(20);
    await expect(overtaken).rejects.toEqual(coded('ABORTED'));
    expect((await sent()).filter((line) => !line.endsWith('?'))).toEqual(expected);
    expect(await room.read()).toMatchObject({ setpoint: 20, shift: -1 });
  });
});

test('Fan runs in percent or in stages', async () => {
  const { conn, sent } = await house();
  const smooth = new Fan({ ga: '5/0/0', speed: '5/0/1', oscillation: '5/0/2', autoread: false }, conn);
  const staged = new Fan({ speed: '5/0/3', stages: 3, autoread: false }, conn);
  await smooth.set({ on: true, speed: 50, oscillating: true });
  await staged.setSpeed(2);
  await expect(staged.setSpeed(4)).rejects.toEqual(coded('VALUE_OUT_OF_RANGE'));
  await expect(staged.setSpeed(1.5)).rejects.toEqual(coded('INVALID_VALUE'));
  await staged.switchOff();
  expect(await sent()).toEqual(['5/0/1 80', '5/0/0 01', '5/0/1 80', '5/0/2 01', '5/0/3 02', '5/0/3 00']);
  expect([smooth.state, staged.state]).toEqual([
    { on: true, speed: 50, oscillating: true },
    { on: false, speed: 0, oscillating: null },
  ]);
});

test.each([false, true])(
  'Scene counts from 1, is never read, and tells once (echo: %s)',
  async (localEcho) => {
    const { conn, simulator, sent } = await house({ localEcho, addressBook: bookOf({ '5/0/0': '17.001' }) });
    const scene = new Scene({ ga: '5/0/0', scene: 1 }, conn);
    const [calls, learnt] = [record(scene, 'activate'), record(scene, 'learn')];
    await scene.activate();
    await scene.learn();
    expect([scene.state, calls.length, learnt.length]).toEqual([true, 1, 1]);
    for (const wire of [0, 5]) simulator.write('5/0/0', wire, '17.001');
    simulator.respond('5/0/0', 0, '17.001');
    expect(await sent()).toEqual(['5/0/0 00', '5/0/0 80']);
    expect([scene.state, calls.length]).toEqual([false, 2]);
  },
);

test.each([false, true])('Scenes on one address replace each other (echo: %s)', async (localEcho) => {
  const { conn } = await house({ localEcho });
  const scenes = [
    ['5/0/0', 1],
    ['5/0', 2],
    ['5/0/1', 3],
  ].map(([ga, scene]) => new Scene({ ga, scene }, conn));
  for (const scene of scenes) await scene.activate();
  expect(scenes.map(({ state }) => state)).toEqual([false, true, true]);
  await Promise.all([scenes[1].activate(), scenes[0].activate()]);
  expect(scenes.map(({ state }) => state)).toEqual([true, false, true]);
});

test('Weather reads the station, in the units of its state', async () => {
  const { conn, simulator } = await house({ named: true });
  simulator.addValue({ address: '5/0/0', name: 'Gusts', dpt: '9.028', value: 36 });
  simulator.addValue({ address: '5/0/1', name: 'Rain', dpt: '1.002', value: true });
  const options = {
    temperature: 'Outside temperature',
    brightness: '4/1/1',
    windSpeed: 'Gusts',
    rain: 'Rain',
  };
  const weather = new Weather(options, conn);
  await settles(() => weather.state, {
    temperature: 12,
    brightness: 10_240,
    windSpeed: 10,
    rain: true,
    night: null,
  });
});

test('Notification sends text that fits, and refuses more', async () => {
  const { conn, simulator, sent } = await house();
  simulator.addValue({ address: '5/0/0', dpt: '16.001', value: 'Hello' });
  const display = new Notification({ ga: '5/0/0' }, conn);
  await sent();
  expect(display.state).toBe('Hello');
  await display.send('Tür');
  await expect(display.send('Fifteen letters')).rejects.toEqual(coded('VALUE_OUT_OF_RANGE'));
  expect([display.state, await sent()]).toEqual(['Tür', [`5/0/0 54 fc 72${' 00'.repeat(11)}`]]);
});

test('Notification sends text of any length', async () => {
  const { conn, simulator } = await house();
  const shown = simulator.addValue({ address: '5/0/0', dpt: '28.001' });
  await new Notification({ ga: '5/0/0', dpt: '28.001', autoread: false }, conn).send(
    'The garage is still open',
  );
  await until(() => expect(shown.value).toBe('The garage is still open'));
});
