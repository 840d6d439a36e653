import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { done, fakeClock, outcome, pair, pass, useWire } from './wire';

useWire();
beforeEach(() => void fakeClock());
afterEach(() => void vi.useRealTimers());

const TIMED = { ga: '1/0/1', listen_ga: '0/0/1', step: '1/0/2', travelTime: 10_000, startPosition: 0 };
const POSITION = { ga: '1/0/3', status_ga: '1/1/3' };
const REPORTING = { ga: '1/0/1', stop: '1/0/2', position: POSITION, travelTime: 10_000 };

describe('a timed run', () => {
  test('is stopped though a read at its start still finds the movement status at rest', async () => {
    const quirks = { lateStatus: 800, missingStatus: true };
    const { device, actuator, conn } = await pair('Cover', { ...TIMED, moving: '1/1/4' }, quirks);
    const call = outcome(device.setPosition(50));
    await pass(40);
    conn.read('1/1/4');
    await pass(30_000);
    expect([await call, actuator.state.position]).toEqual(['confirmed', 50]);
  });

  test('is not cancelled by an echo, not even by that of the run before', async () => {
    const { device, actuator } = await pair('Cover', TIMED, { echo: true });
    expect(await done(device.setPosition(60))).toBe('confirmed');
    await done(device.close());
    expect(await done(device.setPosition(30))).toBe('confirmed');
    expect([actuator.state.position, device.state.position]).toEqual([30, 30]);
  });

  test.each([
    ['a wall switch in the running direction', ({ press }) => press('1/0/1', true), 'ABORTED', 100],
    ['a central command in the running direction', ({ press }) => press('0/0/1', true), 'ABORTED', 100],
    ['another part of the program', ({ conn }) => conn.write('1/0/1', true), 'ABORTED', 100],
    ['a wall switch that stops', ({ press }) => press('1/0/2', true), 'ABORTED', 30],
    ['a burst of writes', ({ burst }) => burst(1000), 'confirmed', 50],
    ['an outage that lasts beyond the stop', ({ outage }) => outage(4000), 'NOT_STOPPED', 100],
  ])('meets %s', async (_, disturb, result, position) => {
    const built = await pair('Cover', TIMED);
    const call = outcome(built.device.setPosition(50));
    await pass(3000);
    disturb(built);
    await pass(30_000);
    expect([await call, built.actuator.state]).toMatchObject([result, { position, tilt: 0 }]);
    expect([position, null]).toContain(built.device.state.position);
    expect(built.written().filter((line) => line.startsWith('1/0/2'))).toHaveLength(
      Number(result === 'confirmed'),
    );
  });

  test.each([
    ['an unknown actuator', TIMED, {}],
    ['an actuator that echoes', TIMED, { echo: true }],
    ['an actuator that is known by its status', { ...TIMED, moving: '1/1/4' }, { echo: true }],
  ])('is called off by a wall switch after one second, with %s', async (_, options, quirks) => {
    const { device, actuator, press, written } = await pair('Cover', options, quirks);
    const call = outcome(device.setPosition(50));
    await pass(1000);
    press('1/0/1', true);
    await pass(20_000);
    expect([await call, actuator.state.position, written()]).toEqual(['ABORTED', 100, ['1/0/1 01']]);
  });

  test('is not cancelled by the first echo, after a command that moved nothing and brought none', async () => {
    const { device, actuator } = await pair('Cover', TIMED, { echo: true });
    await done(device.open());
    await pass(20_000);
    expect([await done(device.setPosition(60)), actuator.state.position]).toEqual(['confirmed', 60]);
  });

  test.each([100, 500])('turns round if the drive passes the target behind %i writes', async (writes) => {
    const { device, actuator, burst } = await pair('Cover', TIMED);
    await done(device.close());
    await pass(2500);
    burst(writes);
    expect([await done(device.setPosition(30)), actuator.state.position]).toEqual(['confirmed', 30]);
  });

  test.each([{}, { echo: true }])(
    'turns round after the wait for a missing confirmation: %j',
    async (quirks) => {
      const { device, actuator, gateway, written } = await pair('Cover', TIMED, quirks);
      gateway.confirms = false;
      expect(await done(device.setPosition(10))).toBe('acknowledged');
      expect([written(), actuator.state.tilt]).toEqual([['1/0/1 01', '1/0/1 00', '1/0/2 00'], 0]);
      expect(Math.abs(actuator.state.position - 10)).toBeLessThanOrEqual(1);
    },
  );

  test.each([10, 60])('to %i ends if a wall switch stops it before the start is known', async (target) => {
    const { device, actuator, gateway, press, written } = await pair('Cover', TIMED);
    gateway.confirms = false;
    const call = device.setPosition(target);
    await pass(2000);
    press('1/0/2', true);
    expect([await done(call), written()]).toEqual(['ABORTED', ['1/0/1 01']]);
    expect([actuator.state, device.state]).toMatchObject([{ position: 20, tilt: 0 }, { position: null }]);
  });

  test('is not cancelled by an actuator that repeats its echo later', async () => {
    const { device, actuator, values } = await pair('Cover', TIMED, { echo: true });
    const call = device.setPosition(60);
    await pass(4000);
    values.press('1/0/1', true, '1.1.101');
    expect([await done(call), actuator.state.position]).toEqual(['confirmed', 60]);
  });

  test('counts from when the start left, where there is no confirmation', async () => {
    const { device, actuator, gateway } = await pair('Cover', TIMED);
    gateway.confirms = false;
    expect([await done(device.setPosition(60)), actuator.state.position]).toEqual(['acknowledged', 60]);
  });

  test('sends no step to a drive that says it stands', async () => {
    const { device, actuator } = await pair('Cover', { ...TIMED, moving: '1/1/4' });
    const call = device.setPosition(60);
    await pass(3000);
    actuator.operate({ stop: true });
    expect([await done(call), actuator.state.tilt, device.state.position]).toEqual(['ABORTED', 0, 30]);
  });
});

test('a stop goes before 1,000 writes, and takes back the move that it would overtake', async () => {
  const { device, actuator, burst, written } = await pair('Cover', REPORTING);
  burst(1000);
  const calls = [device.close(), device.stop()].map(outcome);
  await pass(40);
  expect(written()).toEqual(['30/0/0 01', '1/0/2 01']);
  await pass(30_000);
  expect([await Promise.all(calls), actuator.state.position]).toEqual([['ABORTED', 'confirmed'], 0]);
});

test.each([
  ['stop', 20],
  ['open', 0],
])('the estimate counts %s from when it left, where there is no confirmation', async (command, position) => {
  const { device, gateway, press } = await pair('Cover', TIMED);
  press('1/0/1', true);
  await pass(2000);
  gateway.confirms = false;
  await done(device[command]());
  expect(device.state).toMatchObject({ position, moving: null });
});

test('an echo does not send the estimate past the target', async () => {
  const { device } = await pair('Cover', { ...REPORTING, position: '1/0/3' }, { echo: true });
  await done(device.setPosition(30));
  await pass(20_000);
  expect(device.state.position).toBe(30);
});

test("an actuator's last report beats the estimate, even where it cannot be read", async () => {
  const { device, actuator } = await pair('Cover', REPORTING);
  actuator.setQuirks({ unreadable: true });
  await done(device.close());
  await pass(4000);
  actuator.operate({ stop: true });
  await pass(20_000);
  expect(device.state).toMatchObject({ position: 40, moving: null, estimated: false });
});

test('direction, position and tilt can each be inverted', async () => {
  const options = {
    ga: '1/0/1',
    step: '1/0/2',
    invert: true,
    position: { ...POSITION, invert: true },
    tilt: { ga: '1/0/4', invert: true },
  };
  const { device, written } = await pair('Cover', options);
  for (const changes of [{ close: true }, { step: 'up' }, { position: 20, tilt: 100 }])
    await done(device.set(changes));
  await pass(5000);
  expect(written()).toEqual(['1/0/1 00', '1/0/2 01', '1/0/3 cc', '1/0/4 00']);
  expect(device.state).toMatchObject({ position: 20, tilt: 100 });
});

test('a locked cover refuses commands, and its estimate ignores wall switches', async () => {
  const { device, press, written } = await pair('Cover', {
    ...TIMED,
    lock: { ga: '1/0/5', status_ga: '1/1/5' },
  });
  expect(
    await done(Promise.all([device.lock(), device.close(), device.setPosition(5)].map(outcome))),
  ).toEqual(['confirmed', 'LOCKED', 'LOCKED']);
  press('1/0/1', true);
  await pass(5000);
  expect(device.state).toMatchObject({ position: 0, locked: true });
  await done(device.set({ locked: false, position: 100 }));
  expect(await done(device.set({ locked: true, position: 0 }))).toBe('INVALID_ARGUMENT');
  expect(written()).toEqual(['1/0/5 01', '1/0/5 00', '1/0/1 01']);
});

test('a movement status shows a run that no command explains', async () => {
  const { device, actuator } = await pair('Cover', {
    position: POSITION,
    movingUp: '1/1/5',
    movingDown: '1/1/6',
  });
  actuator.operate({ position: 50 });
  await pass(1000);
  expect(device.state).toMatchObject({ moving: 'down', running: true });
  await pass(5000);
  expect(device.state).toMatchObject({ position: 50, moving: null, running: false });
});

test('a movement status whose end was lost is read, and does not stay for ever', async () => {
  const { device, actuator } = await pair('Cover', { ...TIMED, moving: '1/1/4' });
  await done(device.close());
  actuator.setQuirks({ missingStatus: true, unreadable: true });
  await pass(20_000);
  expect(device.state).toMatchObject({ position: 100, moving: null, running: null });
});

test.each([
  ['our command', ({ device }) => done(device.close()), '01'],
  ['a command that is still on its way', ({ device }) => void device.close(), '01'],
  ['a wall switch', ({ press }) => (press('1/0/1', true), pass(300)), '01'],
  [
    'a later wall switch',
    ({ device, press }) => done(device.close()).then(() => (press('1/0/1', false), pass(300))),
    '00',
  ],
])('a stop by the step address steps in the direction of %s', async (_, start, step) => {
  const built = await pair('Cover', { ga: '1/0/1', step: '1/0/2' });
  await start(built);
  await done(built.device.stop());
  expect(built.written().at(-1)).toBe(`1/0/2 ${step}`);
});

test.each([
  [{ ga: '1/0/1' }, ['position']],
  [TIMED, ['position']],
  [{ position: '1/0/3', tilt: '1/0/4' }, ['position', 'tilt']],
  [REPORTING, []],
])('only a status makes a position a fact: %j', async (options, assumed) => {
  const { device } = await pair('Cover', options);
  const { parts } = device.describe();
  expect(parts.filter((part) => part.assumed).map(({ name }) => name)).toEqual(assumed);
  await done(device.open());
  await pass(20_000);
  expect(device.state).toMatchObject({ position: 0, estimated: assumed.length > 0 });
});
