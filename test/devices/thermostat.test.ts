import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { outcomeCode } from '../../src/common/effects';
import { Thermostat } from '../../src/devices/classes';
import { offline } from './house';
import { done, fakeClock, outcome, pair, pass, useWire } from './wire';

useWire();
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

describe('a set point by one-bit steps', () => {
  const STEPPED = { setpoint: { status_ga: '1/1/2' }, step: '1/0/3' };
  const WITH_SHIFT = { ...STEPPED, shift: { status_ga: '1/1/3' } };
  const steps = (written) =>
    written()
      .flatMap((line) => (line.startsWith('1/0/3') ? line.at(-1) : []))
      .join('');
  const failure = (call) => call.catch((error) => [error.code, outcomeCode(error)]);
  /** Acts on the nth step of ours, as soon as it is on the bus. */
  const atStep = ({ bus }, n, act) =>
    bus.listen(({ origin, frame }) => {
      if (origin === 'tunnel' && frame.destination === 0x0803 && --n === 0) act();
    });

  test.each([
    ['prompt statuses', {}],
    ['statuses that lag by eight seconds', { lateStatus: 8000 }],
    ['statuses that are only read', { missingStatus: true }],
    ['statuses that are only read, and lag', { missingStatus: true, lateStatus: 2500 }],
  ])('takes just the steps that are needed, with %s', async (_, quirks) => {
    const { device, actuator, written } = await pair('Thermostat', STEPPED, quirks);
    for (const degrees of [22.5, 22.5, 22.6, 21.4])
      expect(await done(device.setSetpoint(degrees))).toBe('confirmed');
    expect([steps(written), actuator.state.setpoint]).toEqual(['11100', 21.5]);
  });

  test.each([
    ['every status comes twice', (built) => built.bus.listen(twice(built)), '1111'],
    ['the gateway never confirms', ({ gateway }) => (gateway.confirms = false), '1111'],
    [
      'reads are not answered',
      ({ actuator }) => actuator.setQuirks({ unreadable: true, lateStatus: 1500 }),
      '1111',
    ],
  ])('counts right where %s', async (_, disturb, expected) => {
    const built = await pair('Thermostat', STEPPED);
    disturb(built);
    await done(built.device.setSetpoint(23));
    await pass(20_000);
    expect([steps(built.written), built.actuator.state.setpoint]).toEqual([expected, 23]);
  });

  function twice({ values, actuator }) {
    return ({ frame }) => {
      if (frame.destination === 0x0902 && frame.source === 0x1165)
        values.press('1/1/2', actuator.state.setpoint, '1.1.102');
    };
  }

  test('steps back where the controller took a step twice', async () => {
    const built = await pair('Thermostat', { ...WITH_SHIFT }, { missingStatus: true });
    atStep(built, 2, () => built.actuator.operate({ shift: built.actuator.state.shift + 0.5 }));
    expect(await done(built.device.setSetpoint(22))).toBe('confirmed');
    expect([steps(built.written), built.actuator.state.setpoint]).toEqual(['110', 22]);
  });

  test("stops at the controller's limit, and says so", async () => {
    const { device, written } = await pair('Thermostat', STEPPED, { limits: { step: [-1, 1] } });
    expect(await done(failure(device.setSetpoint(25)))).toEqual(['NO_VALUE', 'PARTLY_SENT']);
    expect(await done(device.setSetpoint(21))).toBe('confirmed');
    expect(steps(written)).toBe('11100');
  });

  test('stops after one step in the wrong direction, and does not swing for ever with a wrong size', async () => {
    const { conn, written } = await pair('Thermostat', STEPPED);
    const inverted = new Thermostat({ ...STEPPED, step: { ga: '1/0/3', invert: true } }, conn);
    expect([await done(inverted.setSetpoint(25)), steps(written)]).toEqual(['NO_VALUE', '0']);
    const fine = new Thermostat({ ...STEPPED, shiftStep: 0.1 }, conn);
    expect([await done(fine.setSetpoint(20.7)), steps(written)]).toEqual(['NO_VALUE', '1010']);
  });

  test('sends no step without a status to go by', async () => {
    const { device, written } = await pair('Thermostat', STEPPED, { unreadable: true });
    expect([await done(device.setSetpoint(23)), written()]).toEqual(['READ_TIMEOUT', []]);
  });

  test('keeps within the limits of shift and set point', async () => {
    const limits = { minShift: -1, maxShift: 3, maxSetpoint: 22.4 };
    const { device, written } = await pair('Thermostat', { ...WITH_SHIFT, ...limits });
    expect(await done(device.setSetpoint(19))).toBe('VALUE_OUT_OF_RANGE');
    await done(device.setSetpoint(22.4));
    await done(device.setShift(-1));
    expect([steps(written), device.state.setpoint]).toEqual(['110000', 20]);
  });

  test.each([0, 30, 700, 1500])(
    'a second call after %i ms takes over, and minds the step on its way',
    async (pause) => {
      const { device, actuator } = await pair('Thermostat', STEPPED, { lateStatus: 1000 });
      const first = failure(device.setSetpoint(25));
      await pass(pause);
      expect([await done(device.setSetpoint(21)), await first]).toEqual([
        'confirmed',
        ['ABORTED', 'ABORTED'],
      ]);
      await pass(20_000);
      expect(actuator.state.setpoint).toBe(21);
    },
  );

  test('gives way to a wall switch, and waits for what that and a new mode have done', async () => {
    const { device, actuator, press } = await pair(
      'Thermostat',
      { ...STEPPED, mode: MODE },
      { lateStatus: 2000 },
    );
    const call = device.setSetpoint(25);
    await pass(500);
    press('1/0/3', true);
    expect([await done(call), actuator.state.setpoint]).toEqual(['ABORTED', 22]);
    expect([await done(device.setSetpoint(21.5)), actuator.state.setpoint]).toEqual(['confirmed', 21.5]);
    device.setMode('standby');
    expect([await done(device.setSetpoint(21.5)), actuator.state.setpoint]).toEqual(['confirmed', 21.5]);
  });

  test('never sends a step again after an outage', async () => {
    const built = await pair('Thermostat', STEPPED);
    const call = failure(built.device.setSetpoint(23));
    while (built.actuator.state.setpoint === 21) await pass(1);
    await pass(25);
    built.outage(2000);
    expect((await done(call))[1]).toBe('PARTLY_SENT');
    await pass(20_000);
    expect(steps(built.written)).toBe('11');
  });

  test("the caller's signal ends the steps", async () => {
    const { device, written } = await pair('Thermostat', STEPPED, { lateStatus: 1000 });
    const caller = new AbortController();
    const call = failure(device.set({ setpoint: 25 }, { signal: caller.signal, deadline: 500 }));
    await pass(1500);
    caller.abort();
    expect([await done(call), steps(written)]).toEqual([['ABORTED', 'PARTLY_SENT'], '11']);
  });
});

test('a fan speed ends automatic, by its own address or by leaving 0', async () => {
  const own = await pair('Thermostat', { fanSpeed: '1/0/1', fanAuto: { ga: '1/0/2', invert: true } });
  expect(await done(own.device.set({ fanAuto: true, fanSpeed: 5 }))).toBe('INVALID_ARGUMENT');
  await done(own.device.set({ fanSpeed: 40 }));
  expect([own.written(), own.actuator.state.fanSpeed]).toEqual([['1/0/2 01', '1/0/1 66'], 40]);

  const { device, written } = await pair('Thermostat', {
    fanSpeed: '1/0/1',
    fanStages: 3,
    fanZeroIsAuto: true,
  });
  expect(device.values).toEqual({ fanAuto: true, fanSpeed: null });
  for (const changes of [
    { fanSpeed: 2 },
    { fanSpeed: 0 },
    { fanSpeed: 4 },
    { fanAuto: true },
    { fanAuto: false },
  ])
    await done(device.set(changes));
  expect([written(), device.values]).toEqual([
    ['1/0/1 02', '1/0/1 00', '1/0/1 02'],
    { fanAuto: false, fanSpeed: 2 },
  ]);
});

test("only the modes that a controller has are offered, and sent with its maker's numbers", async () => {
  const modes = { modes: ['comfort', 'economy'], controllerModes: { cool: 1, heat: 40 } };
  const { device, written, press } = await pair('Thermostat', {
    mode: '1/0/1',
    controllerMode: '1/0/2',
    ...modes,
  });
  expect(device.describe().commands.map(({ value }) => value.choices)).toEqual([
    ['comfort', 'economy'],
    ['cool', 'heat'],
  ]);
  expect([await done(device.setMode('auto')), await done(device.setControllerMode('dry'))]).toEqual([
    'INVALID_VALUE',
    'INVALID_VALUE',
  ]);
  await done(device.set({ mode: 'economy', controllerMode: 'heat' }));
  press('1/0/1', 4);
  press('1/0/2', 1);
  await pass(100);
  expect([written(), device.values]).toEqual([
    ['1/0/2 28', '1/0/1 03'],
    { mode: 'protection', controllerMode: 'cool' },
  ]);
});

test.each([[[]], [['warm']], [{}], [{ comfort: 1, economy: 1 }], [{ comfort: 256 }], ['comfort']])(
  'the modes %j are refused',
  (modes) => {
    expect(() => new Thermostat({ mode: '1/0/1', modes })).toThrow(/modes/);
  },
);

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
