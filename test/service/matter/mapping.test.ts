import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { colourOf, fieldsOf, toHs, xyOfKelvin } from '../../../src/service/matter/mapping/colour';
import { both, bridged, one } from './support';

const REFUSED = ['InvalidCommand'];

function passing() {
  let passed = 0;
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + passed);
  onTestFinished(() => clock.mockRestore());
  return (milliseconds: number) => (passed += milliseconds);
}

describe('which devices are offered', () => {
  const lamp = (name, room, more = {}) => ({ name, room, kind: 'BinarySwitch', options: both(1), ...more });
  const labels = ({ all }) => all.plans().map(({ state }) => state.BridgedDeviceBasicInformation.nodeLabel);
  const HOUSE = [
    lamp('Ceiling', 'Ground/Kitchen'),
    lamp('Ceiling', 'Upper/Bath'),
    lamp('Stove', 'Ground/Kitchen', { purpose: 'stove', options: both(2) }),
    lamp('Valve', 'Ground/Kitchen', { purpose: 'valve', options: both(3), sure: false }),
    lamp('Siren', 'Upper/Bath', { purpose: 'alarm', options: both(4), hidden: true }),
  ];

  test('a floor brings its rooms, but no guarded device', async () => {
    expect(labels(await bridged(HOUSE, { rooms: ['Ground'] }))).toEqual(['Kitchen Ceiling']);
  });

  test('a guarded device must be named, sure and shown, and joins no group', async () => {
    const house = await bridged(HOUSE, { rooms: ['Bath'], guarded: ['Stove', 'Valve', 'Siren'] });
    expect(labels(house)).toEqual(['Bath Ceiling', 'Kitchen Stove']);
    expect(house.all.plans().map(({ features }) => 'Groups' in features)).toEqual([true, false]);
  });

  test('a guarded scene joins no group, and what becomes guarded leaves its groups with its endpoint', async () => {
    const scene = async (more) =>
      (await one('Scene', { ga: '1/0/1', scene: 1 }, more, { guarded: ['it'] })).all.plans()[0];
    const [plain, guarded] = [await scene({}), await scene({ purpose: 'garage' })];
    expect([plain, guarded].map(({ features }) => 'Groups' in features)).toEqual([true, false]);
    expect(guarded.id).not.toBe(plain.id);
  });

  test('a central device that a guarded one listens to must be named too', async () => {
    const cover = (name, options, more = {}) => ({ name, kind: 'Cover', options, ...more });
    const devices = [
      cover('Garage', { ga: '2/0/1', listen_ga: '2/0/0', lock: '2/0/9' }, { purpose: 'garage' }),
      cover('All blinds', { ga: '2/0/0' }, { purpose: 'blind' }),
      // Matter never sends to the address that locks a cover.
      cover('Blind', { ga: '2/0/2', listen_ga: '2/0/0', lock: '2/0/9' }, { purpose: 'blind' }),
    ];
    const house = await bridged(devices);
    expect(labels(house)).toEqual(['Blind']);
    expect(house.all.warnings).toEqual([expect.stringMatching(/'All blinds'.*guarded device/)]);
    const named = await bridged(devices, { guarded: ['All blinds'] });
    expect([labels(named), named.all.warnings]).toEqual([['All blinds', 'Blind'], []]);
  });

  test.each([
    [undefined, 'DimmableLight'],
    ['heater', 'DimmablePlugInUnit'],
    ['stove', 'DimmablePlugInUnit'],
  ])('a dimmer with the purpose %s is a %s', async (purpose, type) => {
    const { all } = await one('Dimmer', { brightness: both(1) }, { purpose }, { guarded: ['it'] });
    expect(all.plans()[0].type).toBe(type);
  });

  test('a name that finds nothing is warned of, and a room is no device', async () => {
    const { all } = await bridged(HOUSE, { rooms: ['Attic'], guarded: ['Kitchen'] });
    expect(all.size).toBe(0);
    expect(all.warnings).toEqual([
      expect.stringMatching(/^matter-rooms: 'Attic'/),
      expect.stringMatching(/^matter-guarded: 'Kitchen'/),
    ]);
  });

  test.each([
    [50, 0],
    [51, 1],
  ])("%i devices give %i warnings of Alexa's limit", async (count, warnings) => {
    const { all } = await bridged(Array.from({ length: count }, (_, index) => lamp(`Lamp ${index}`, null)));
    expect(all.warnings.filter((line) => /Alexa may take only 50/.test(line))).toHaveLength(warnings);
  });
});

describe('reports', () => {
  test('a device is unreachable until the bus has told its state, unless it cannot be asked', async () => {
    const { reachable, hear } = await bridged([
      { name: 'With status', kind: 'BinarySwitch', options: both(1) },
      { name: 'Without', kind: 'BinarySwitch', options: { ga: '1/0/2' } },
      { name: 'Contact', kind: 'BinarySensor', options: { ga: '1/1/3', autoread: false } },
    ]);
    expect(reachable()).toEqual([false, true, false]);
    await hear('1/1/1', false, '1.001');
    await hear('1/1/3', false, '1.001');
    expect(reachable()).toEqual([true, true, true]);
  });

  test('a storm of changes is one report with the last state, and presses are limited', async () => {
    const { all, hear } = await bridged([
      { name: 'Warmth', kind: 'Sensor', options: { ga: '1/1/1', dpt: '9.001' } },
      { name: 'Bell', kind: 'BinarySensor', options: { ga: '1/1/2', resetAfter: 1000 } },
    ]);
    for (const degrees of [1, 2, -3]) await hear('1/1/1', degrees, '9.001');
    expect(all.takeReport()).toMatchObject({
      states: [[expect.any(String), { TemperatureMeasurement: { measuredValue: -300 } }]],
    });
    expect(all.takeReport()).toBeUndefined();
    for (let press = 0; press < 101; press++) await hear('1/1/2', true, '1.001');
    expect(all.takeReport()).toHaveProperty('presses.length', 100);
  });

  test.each([
    ['9.004', 0, 'IlluminanceMeasurement', 0],
    ['9.004', 10, 'IlluminanceMeasurement', 10_001],
    ['7.013', 1000, 'IlluminanceMeasurement', 30_001],
    ['9.007', 120, 'RelativeHumidityMeasurement', 10_000],
    ['14.058', 101_300, 'PressureMeasurement', 1013],
  ])('DPT %s with %d is %s %d', async (dpt, value, cluster, measuredValue) => {
    const { state, hear } = await one('Sensor', { ga: '1/1/1', dpt });
    expect(state()[cluster].measuredValue).toBeNull();
    await hear('1/1/1', value, dpt);
    expect(state()[cluster]).toMatchObject({ measuredValue });
  });

  test.each([
    ['1.019', false],
    ['1.009', true],
  ])('a contact of DPT %s that sends 1 is closed: %s', async (dpt, stateValue) => {
    const { state, hear } = await one('BinarySensor', { ga: '1/1/1', dpt }, { purpose: 'window' });
    await hear('1/1/1', 1, '1.001');
    expect(state().BooleanState).toEqual({ stateValue });
  });
});

describe('lamps', () => {
  const DIMMER = { ...both(1), brightness: both(2) };

  test('each percent comes back from its level, and the level stays while the lamp is off', async () => {
    const { state, hear, invoke } = await one('Dimmer', DIMMER);
    for (let percent = 1; percent <= 100; percent += 3) {
      await hear('1/1/2', percent, '5.001');
      const [sent] = await invoke('LevelControl.moveToLevelWithOnOff', {
        level: state().LevelControl.currentLevel,
      });
      expect(Math.round(parseInt(sent.slice(-2), 16) / 2.55)).toBe(percent);
    }
    await hear('1/1/1', false, '1.001');
    await hear('1/1/2', 0, '5.001');
    expect(state()).toMatchObject({ OnOff: { onOff: false }, LevelControl: { currentLevel: 254 } });
  });

  test('"on, then a level" needs no status, and "off, then the old level" lights nothing', async () => {
    const pass = passing();
    const { hear, invoke } = await one('Dimmer', DIMMER);
    await hear('1/1/1', false, '1.001');
    expect(await invoke('LevelControl.moveToLevel', { level: 127 })).toEqual(REFUSED);
    await invoke('OnOff.on');
    expect(await invoke('LevelControl.moveToLevel', { level: 127 })).toEqual(['1/0/2 80']);
    const [, again] = await Promise.all([
      invoke('OnOff.off'),
      invoke('LevelControl.moveToLevelWithOnOff', { level: 127 }),
    ]);
    expect(again[0]).toBe(REFUSED[0]);
    pass(500);
    expect(await invoke('LevelControl.moveToLevelWithOnOff', { level: 127 })).toEqual(['1/0/2 80']);
  });

  test('a step from an unknown brightness is refused', async () => {
    const { invoke } = await one('Dimmer', DIMMER);
    expect(await invoke('LevelControl.step', { stepMode: 0, stepSize: 10 })).toEqual(REFUSED);
  });

  test('a dark lamp takes a colour only if the controller insists', async () => {
    const { hear, invoke } = await one('Light', { ...DIMMER, rgb: both(3) });
    await hear('1/1/1', false, '1.001');
    const red = { hue: 0, saturation: 254 };
    expect(await invoke('ColorControl.moveToHueAndSaturation', red)).toEqual(REFUSED);
    const anyway = { optionsMask: { executeIfOff: true }, optionsOverride: { executeIfOff: true } };
    expect(await invoke('ColorControl.moveToHueAndSaturation', { ...red, ...anyway })).toEqual([
      '1/0/3 ff0000',
    ]);
  });

  test('colours fit each model', () => {
    const RGB = ['red', 'green', 'blue'];
    expect(fieldsOf({ hue: 30, saturation: 100 }, RGB)).toEqual({ red: 255, green: 128, blue: 0 });
    expect(fieldsOf({ hue: 240, saturation: 40 }, [...RGB, 'white'])).toEqual({
      red: 0,
      green: 0,
      blue: 102,
      white: 153,
    });
    expect(colourOf({ red: 0, green: 0, blue: 102, white: 153 })).toEqual({ hue: 240, saturation: 40 });
    expect(colourOf({ red: 0, green: 0, blue: 0 })).toBeUndefined();
    // The green of sRGB, and the standard illuminant A.
    expect(fieldsOf({ hue: 120, saturation: 100 }, ['x', 'y'])).toEqual({
      x: expect.closeTo(0.3, 3),
      y: expect.closeTo(0.6, 3),
    });
    expect(toHs({ x: 0.3, y: 0.6 }).hue).toBeCloseTo(120, 0);
    expect(xyOfKelvin(2856)).toEqual({ x: expect.closeTo(0.4476, 3), y: expect.closeTo(0.4074, 3) });
  });
});

describe('covers and doors', () => {
  const BLIND = { ga: '1/0/1', stop: '1/0/2', position: both(3) };
  const lift = (state) => {
    const { currentPositionLiftPercent100ths, targetPositionLiftPercent100ths } = state().WindowCovering;
    return [currentPositionLiftPercent100ths, targetPositionLiftPercent100ths];
  };

  test('the target is shown during a run, and is the position after it or after a stop', async () => {
    const { state, hear, invoke } = await one('Cover', BLIND);
    await hear('1/1/3', 20, '5.001');
    await invoke('WindowCovering.goToLiftPercentage', { liftPercent100thsValue: 8000 });
    expect(lift(state)).toEqual([2000, 8000]);
    await hear('1/1/3', 60, '5.001');
    expect(lift(state)).toEqual([6000, 6000]);
    await invoke('WindowCovering.upOrOpen');
    expect(lift(state)).toEqual([6000, 0]);
    await invoke('WindowCovering.stopMotion');
    expect(lift(state)).toEqual([6000, 6000]);
  });

  test('inverting turns the percent in both ways, and leaves "open" as it is', async () => {
    const { state, hear, invoke } = await one('Cover', BLIND, {}, { invertCovers: true });
    await hear('1/1/3', 20, '5.001');
    expect(lift(state)).toEqual([8000, 8000]);
    expect(await invoke('WindowCovering.goToLiftPercentage', { liftPercent100thsValue: 0 })).toEqual([
      '1/0/3 ff',
    ]);
    expect(await invoke('WindowCovering.upOrOpen')).toEqual(['1/0/1 00']);
  });

  test('a long run that we time is answered while it is under way', async () => {
    const pass = passing();
    const { invoke, control } = await one('Cover', {
      ga: '1/0/1',
      stop: '1/0/2',
      travelTime: 600_000,
      startPosition: 0,
    });
    const answer = invoke('WindowCovering.goToLiftPercentage', { liftPercent100thsValue: 5000 });
    await vi.waitUntil(() => control.members[0].device.values.moving, { timeout: 20_000 });
    pass(1500);
    expect(await answer).toEqual(['1/0/1 01']);
  });

  test('a garage is a lock, and a guessed position never says that it is shut', async () => {
    const options = { ga: '1/0/1', stop: '1/0/2', travelTime: 9000, startPosition: 100 };
    const { state, invoke } = await one('Cover', options, { purpose: 'garage' }, { guarded: ['it'] });
    expect(state().DoorLock.lockState).toBeNull();
    expect(await invoke('DoorLock.unlockDoor')).toEqual(['1/0/1 00']);
  });

  test('a garage that should have arrived is shut only once its actuator says so', async () => {
    const pass = passing();
    const options = { ga: '1/0/1', position: { status_ga: '1/1/1' }, travelTime: 9000 };
    const { state, invoke, hear } = await one('Cover', options, { purpose: 'garage' }, { guarded: ['it'] });
    await hear('1/1/1', 0, '5.001');
    await invoke('DoorLock.lockDoor');
    expect(state().DoorLock.lockState).toBe(2);
    pass(20_000);
    await hear('1/0/1', true, '1.008');
    expect(state().DoorLock.lockState).toBeNull();
    await hear('1/1/1', 100, '5.001');
    expect(state().DoorLock.lockState).toBe(1);
  });

  test('a door that has only left its open end is not called shut', async () => {
    const { state, hear } = await one('Door', { ga: '1/0/1', opened: '1/1/1' }, {}, { guarded: ['it'] });
    await hear('1/1/1', false, '1.002');
    expect(state().DoorLock.lockState).toBeNull();
  });

  test('a door with one pulse and no contact is pulsed only to unlock it', async () => {
    const { invoke } = await one('Door', { ga: '1/0/1', pulse: 0 }, {}, { guarded: ['it'] });
    expect(await invoke('DoorLock.lockDoor')).toEqual(REFUSED);
    expect(await invoke('DoorLock.unlockDoor')).toEqual(['1/0/1 01']);
  });
});

describe('thermostats and fans', () => {
  test('an air conditioner takes only the modes that it offers', async () => {
    const options = {
      setpoint: both(1),
      power: both(2),
      controllerMode: both(3),
      controllerModes: ['cool', 'dry'],
    };
    const { all, write } = await one('Thermostat', options);
    expect(all.plans()[0].features.Thermostat).toEqual(['Cooling']);
    expect(await write('Thermostat.systemMode', 8)).toEqual(['1/0/2 01', '1/0/3 0e']);
    expect(await write('Thermostat.systemMode', 4)).toEqual(REFUSED);
  });

  test('each of two writes in a row is shown, so that the true value follows as a change', async () => {
    const { state, hear, write } = await one('Thermostat', { setpoint: both(1), mode: both(2) });
    await hear('1/1/1', 24, '9.001');
    await hear('1/1/2', 4, '5.010');
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    await write('Thermostat.occupiedHeatingSetpoint', 2600);
    await write('Thermostat.systemMode', 4);
    expect(state().Thermostat).toMatchObject({ occupiedHeatingSetpoint: 2600, systemMode: 4 });
    vi.advanceTimersByTime(2000);
    expect(state().Thermostat).toMatchObject({ occupiedHeatingSetpoint: 2400, systemMode: 0 });
  });

  test('"lower" never raises a set point that is below its limit', async () => {
    const { hear, invoke } = await one('Thermostat', { setpoint: both(1) });
    await hear('1/1/1', 5, '9.001');
    expect(await invoke('Thermostat.setpointRaiseLower', { mode: 0, amount: -10 })).toEqual(REFUSED);
  });

  test.each([3, 4, 7])('each of %i stages comes back from its percent', async (stages) => {
    const { state, hear, write } = await one('Fan', { speed: both(1), stages });
    for (let stage = 1; stage <= stages; stage++) {
      await hear('1/1/1', stage, '5.100');
      expect(await write('FanControl.percentSetting', state().FanControl.percentCurrent)).toEqual([
        `1/0/1 0${stage}`,
      ]);
    }
  });

  test('a switch that runs a fan is a fan with one speed', async () => {
    const { write } = await one('BinarySwitch', both(1), { purpose: 'fan' });
    expect(await write('FanControl.percentSetting', 10)).toEqual(['1/0/1 01']);
    expect(await write('FanControl.fanMode', 0)).toEqual(['1/0/1 00']);
  });
});
