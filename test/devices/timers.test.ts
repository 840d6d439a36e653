import { describe, expect, test, vi } from 'vitest';
import * as Devices from '../../src/devices/classes';
import { coded, fakeTime, house, offline, record, settles, until } from './house';

const { Clock, Cover, ExposedValue } = Devices;
const pass = (milliseconds: number) => vi.advanceTimersByTimeAsync(milliseconds);

describe('Cover', () => {
  const BLIND = { ga: '3/0/1', step: '3/0/2', position: { ga: '3/0/3', status_ga: '3/1/3' } };
  const SHUTTER = { ga: '5/0/0', stop: '5/0/1', travelTime: { up: 20_000, down: 10_000 } };

  test('drives the blind of the house', async () => {
    const { conn, sent } = await house({}, { house: { speed: 100 } });
    const blind = new Cover({ ...BLIND, tilt: { ga: '3/0/4', status_ga: '3/1/4' }, autoread: false }, conn);
    await expect(blind.set({ position: 20, tilt: 101 })).rejects.toEqual(coded('VALUE_OUT_OF_RANGE'));
    await blind.set({ position: 20, tilt: 40 });
    await settles(() => blind.state, { position: 20, tilt: 40, moving: null, estimated: false });
    const write = vi.spyOn(conn, 'write');
    await blind.step('down');
    await settles(() => blind.state, { tilt: 60 });
    await blind.open();
    await settles(() => blind.state, { position: 0 });
    await blind.stop();
    expect(await sent()).toEqual(['3/0/3 33', '3/0/4 66', '3/0/2 01', '3/0/1 00', '3/0/2 00']);
    expect(write.mock.calls.map((call) => call[3].resend)).toEqual([false, true, false]);
  });

  test('estimates from the commands of others, and knows nothing before the first full run', () => {
    const { conn, hear } = offline();
    fakeTime();
    const shutter = new Cover(SHUTTER, conn);
    const after = (milliseconds) => (vi.advanceTimersByTime(milliseconds), shutter.state);
    hear('5/0/0', '01');
    expect(after(9500)).toMatchObject({ position: null, moving: 'down' });
    expect(after(500)).toMatchObject({ position: 100, moving: null, estimated: true });
    hear('5/0/0', '00');
    expect(after(8000)).toMatchObject({ position: 60, moving: 'up' });
    hear('5/0/0', '01');
    expect(after(1000)).toMatchObject({ position: 70, moving: 'down' });
    after(200);
    hear('5/0/1', '01');
    expect(after(5000)).toMatchObject({ position: 72, moving: null });
    expect(vi.getTimerCount()).toBe(0);
  });

  test('corrects its estimate by the status, and asks if the last report is missing', async () => {
    const { conn, simulator, sent } = await house();
    const status = simulator.addValue({ address: '5/0/2', dpt: '5.001', value: 0 });
    const shutter = new Cover({ ...SHUTTER, position: { status_ga: '5/0/2' } }, conn);
    await sent();
    fakeTime();
    await shutter.close();
    await pass(2000);
    expect(shutter.state).toMatchObject({ position: 20, moving: 'down', estimated: true });
    status.send(40);
    await sent();
    await pass(1000);
    expect(shutter.state.position).toBe(50);
    status.set(80);
    await pass(5000);
    expect(await sent()).toEqual(['5/0/2 ?']);
    expect(shutter.state).toMatchObject({ position: 80, moving: null, estimated: false });
  });

  async function openShutter() {
    const built = await house();
    fakeTime();
    const shutter = new Cover({ ...SHUTTER, tilt: '5/0/3', autoread: false }, built.conn);
    await expect(shutter.setPosition(50)).rejects.toThrow(/not known yet/);
    await shutter.setPosition(0);
    await pass(20_000);
    expect(await built.sent()).toEqual(['5/0/0 00']);
    return { ...built, shutter };
  }

  test('without a position address, stops the drive after its share of the time', async () => {
    const { shutter, sent } = await openShutter();
    const arrived = shutter.set({ position: 30, tilt: 100 });
    expect(await sent()).toEqual(['5/0/0 01']);
    await pass(2990);
    expect(await sent()).toEqual([]);
    await pass(10);
    expect(await arrived).toBe('confirmed');
    expect(await shutter.setPosition(30)).toBeUndefined();
    expect(await sent()).toEqual(['5/0/1 01', '5/0/3 ff']);
    expect(shutter.state).toEqual({ position: 30, tilt: 100, moving: null, estimated: true });
  });

  test.each([
    ['a later command', 'ABORTED', ({ shutter }) => shutter.close()],
    ['a wall switch', 'ABORTED', ({ simulator }) => simulator.write('5/0/0', true, '1.008')],
    [
      'a wall switch that turns it round',
      'ABORTED',
      ({ simulator }) => simulator.write('5/0/0', false, '1.008'),
    ],
    ['dispose', 'DISPOSED', ({ shutter }) => shutter.dispose()],
    ['closing', 'CLOSED', ({ conn }) => conn.close()],
  ])('%s calls off the timed stop', async (_, code, interrupt) => {
    const built = await openShutter();
    const arrived = built.shutter.setPosition(30);
    await built.sent();
    const write = vi.spyOn(built.conn, 'write');
    await interrupt(built);
    await expect(arrived).rejects.toEqual(coded(code));
    await pass(10_000);
    expect(write.mock.calls.filter(([ga]) => ga === '5/0/1')).toEqual([]);
    if (code !== 'ABORTED') expect(built.log.at(-1)).toMatch(/before the cover was stopped/);
  });

  test('a lost link does not call off the timed stop', async () => {
    const { conn, shutter, simulator, sent } = await openShutter();
    const arrived = shutter.setPosition(90);
    await sent();
    simulator.hangUp();
    await until(() => expect([conn.stats.reconnects, conn.state]).toEqual([1, 'idle']));
    vi.advanceTimersByTime(9000);
    expect(await arrived).toBe('confirmed');
    expect(await sent()).toContain('5/0/1 01');
  });
});

describe('Clock', () => {
  const ALL = { time: '5/0/0', date: '5/0/1', dateTime: '5/0/2', timeZone: 'Europe/Berlin' };

  test('writes at once and on the hour, answers reads, and does not answer its echo', async () => {
    const { conn, simulator, sent } = await house({ localEcho: true });
    fakeTime('2024-03-31T00:59:50Z');
    const clock = new Clock(ALL, conn);
    expect(await sent()).toEqual(['5/0/1 1f 03 18', '5/0/0 e1 3b 32', '5/0/2 7c 03 1f e1 3b 32 20 00']);
    await pass(11_000);
    // Summer time has begun.
    expect(await sent()).toEqual(['5/0/1 1f 03 18', '5/0/0 e3 00 00', '5/0/2 7c 03 1f e3 00 00 21 00']);
    simulator.write('5/0/0', '12:00:00', '10.001');
    simulator.read('5/0/0');
    expect(await sent()).toEqual(['5/0/0 = e3 00 01']);
    expect(clock.state).toEqual(new Date('2024-03-31T01:00:00.020Z'));
  });

  test('writes again after a reconnect, and never queues a time for later', async () => {
    const { conn, sent, reconnect } = await house();
    const clock = new Clock({ date: '5/0/1', interval: 2 ** 31 - 1 }, conn);
    await sent();
    let attempt;
    conn.once('disconnected', () => void (attempt = clock.send()));
    await reconnect();
    await expect(attempt).rejects.toEqual(coded('LINK_LOST'));
    expect(await sent()).toHaveLength(1);
  });
});

describe('ExposedValue', () => {
  test('sends changes, answers reads, and ignores others and its echo', async () => {
    const { conn, simulator, sent } = await house({ localEcho: true });
    const level = new ExposedValue({ ga: '5/0/0', dpt: '5' }, conn);
    const changes = record(level, 'change');
    simulator.read('5/0/0');
    expect(await sent()).toEqual([]);
    expect([await level.set(1), await level.set('1')]).toEqual(['confirmed', undefined]);
    await expect(level.set(256)).rejects.toEqual(coded('VALUE_OUT_OF_RANGE'));
    simulator.write('5/0/0', 9, '5');
    simulator.read('5/0/0');
    expect(await sent()).toEqual(['5/0/0 01', '5/0/0 = 01']);
    await level.set(null);
    simulator.read('5/0/0');
    expect([await sent(), changes]).toEqual([
      [],
      [
        [null, 1],
        [1, null],
      ],
    ]);
  });

  test('merges the changes of a cool-down, and leaves out small ones', async () => {
    const { conn, sent } = await house();
    fakeTime();
    const level = new ExposedValue({ ga: '5/0/0', dpt: '5', value: 1, cooldown: 5000, minChange: 2 }, conn);
    const merged = [level.set(4), level.set(5)];
    expect(await sent()).toEqual(['5/0/0 01']);
    await pass(5000);
    expect(await Promise.all(merged)).toEqual(['confirmed', 'confirmed']);
    await pass(5000);
    await level.set(6);
    await level.set(7);
    expect(await sent()).toEqual(['5/0/0 05', '5/0/0 07']);
    const waiting = level.set(20);
    await conn.close();
    await expect(waiting).rejects.toEqual(coded('CLOSED'));
    for (const value of [30, 40]) await expect(level.set(value)).rejects.toEqual(coded('CLOSED'));
  });

  test('sends cyclically until the connection closes', async () => {
    const { conn, sent } = await house();
    fakeTime();
    const level = new ExposedValue({ ga: '5/0/0', dpt: '5', interval: 2000, sendOnChange: false }, conn);
    await level.set(1);
    await level.set(2);
    expect(await sent()).toEqual(['5/0/0 01']);
    for (let round = 0; round < 2; round++) {
      await pass(2000);
      expect(await sent()).toEqual(['5/0/0 02']);
    }
    await conn.close();
    expect(vi.getTimerCount()).toBe(0);
  });

  test('keeps its cycle although a write has waited for the link longer than the interval', async () => {
    const { simulator } = await house();
    const { conn } = offline({ ipPort: simulator.port });
    const writes = record(conn, 'confirmed');
    fakeTime();
    const first = new ExposedValue({ ga: '5/0/0', dpt: '5', interval: 2000 }, conn).set(1);
    await pass(3000);
    conn.Connect();
    await first;
    await pass(2000);
    await until(() => expect(writes).toHaveLength(2));
  });

  test('sends a value that failed when it is set again, or after a reconnect', async () => {
    const { conn, simulator, sent, reconnect } = await house();
    const level = new ExposedValue({ ga: '5/0/0', dpt: '5' }, conn);
    simulator.setFaults({ confirmation: 'negative' });
    for (const attempt of [level.set(1), level.set(1)])
      await expect(attempt).rejects.toEqual(coded('NOT_CONFIRMED'));
    await expect(level.set(1)).rejects.toEqual(coded('NOT_CONFIRMED'));
    simulator.setFaults({});
    await reconnect();
    expect(await sent()).toEqual(['5/0/0 01']);
    await reconnect();
    expect(await sent()).toEqual([]);
  });
});
