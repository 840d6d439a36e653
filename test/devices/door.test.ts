import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Control } from '../../src/building/control';
import { outcomeCode } from '../../src/common/effects';
import { createDevice, describeDevice } from '../../src/devices/kinds';
import { done, fakeClock, outcome, pair, pass, useWire, wire } from './wire';

useWire();
beforeEach(() => void fakeClock());
afterEach(() => void vi.useRealTimers());

const GATE = { ga: '4/0/1', pulse: 500, closed: '4/1/1', travelTime: 10_000 };
const PULSE = ['4/0/1 01', '4/0/1 00'];
const gate = (more = {}, quirks = {}) => pair('Door', { ...GATE, ...more }, quirks);
const own = (written) => written().filter((line) => line.startsWith('4/'));
const timesOf = (telegrams) =>
  telegrams.filter(({ destination }) => destination === '4/0/1').map(({ at }) => at);

test('a pulse is a 1, and a 0 after its length; the call ends with the 0', async () => {
  const { device, telegrams, written } = await gate();
  expect(await done(device.trigger())).toBe('confirmed');
  const [start, end] = timesOf(telegrams);
  expect(end - start).toBe(520);
  expect(written()).toEqual(PULSE);
});

test.for([
  [{ invert: true }, ['4/0/1 00', '4/0/1 01']],
  [{ pulse: 0 }, ['4/0/1 01']],
  [{ latest: true }, PULSE],
])('with %o a pulse is %o', async ([options, expected]) => {
  const { device, actuator, written } = await gate(options);
  await done(device.trigger());
  expect([written(), actuator.state.status]).toEqual([expected, 'opening']);
});

test.for([{}, { opened: { ga: '4/1/2', invert: true } }])(
  'open and close go by the contacts: %o',
  async (more) => {
    const { device, actuator, written } = await gate(more);
    const seen = [];
    device.on('change', (old, { status }) => old.status !== status && seen.push(status));
    expect(await done(device.close())).toBeUndefined();
    expect(await done(device.open())).toBe('confirmed');
    expect([await done(device.open()), await done(device.close())]).toEqual([undefined, 'NO_VALUE']);
    await pass(11_000);
    expect(actuator.state.status).toBe('open');
    expect([await done(device.close()), await done(device.close())]).toEqual(['confirmed', undefined]);
    await pass(11_000);
    expect(seen).toEqual(['opening', 'open', 'closing', 'closed']);
    expect(written()).toEqual([...PULSE, ...PULSE]);
  },
);

test('a door whose state is unknown gets no pulse from open or close', async () => {
  const silent = await gate({}, { unreadable: true });
  expect(await done(silent.device.open())).toBe('NO_VALUE');
  const blind = await gate({ closed: undefined });
  expect(await done(blind.device.close())).toBe('NO_VALUE');
  expect(blind.device.describe().commands.map(({ name }) => name)).toEqual(['trigger']);
  expect([...silent.written(), ...blind.written()]).toEqual([]);
});

test('nor does one that a wall button has stopped on its way', async () => {
  const { device, press, written } = await gate();
  await done(device.open());
  await pass(2000);
  press('4/0/1', true);
  press('4/0/1', false);
  await pass(20_000);
  expect([device.state.status, await done(device.close())]).toEqual(['stopped', 'NO_VALUE']);
  expect(written()).toEqual(PULSE);
});

test('after a lost link, the contact is read before a pulse', async () => {
  const { device, actuator, outage, written } = await gate({ autoread: false });
  await done(device.read());
  outage(1000);
  actuator.operate({ status: 'open' });
  await pass(20_000);
  expect([await done(device.open()), written()]).toEqual([undefined, []]);
});

test('a pulse that waits is taken back when the door begins to move', async () => {
  const { device, actuator, burst, written } = await gate();
  burst(100);
  const opened = outcome(device.open());
  actuator.operate({ status: 'open' });
  await pass(5000);
  expect([await opened, own(written)]).toEqual(['NO_VALUE', []]);
});

test('of two callers at once one gives the pulse, also through two devices', async () => {
  const { device, conn, written } = await gate();
  const other = createDevice('Door', GATE, conn);
  const calls = [device.trigger(), device.open(), other.trigger()].map(outcome);
  await pass(300);
  calls.push(outcome(device.trigger()));
  await pass(1000);
  expect(await Promise.all(calls)).toEqual(['confirmed', 'LOCKED', 'LOCKED', 'LOCKED']);
  expect(written()).toEqual(PULSE);
});

test('the end overtakes a long queue, and finds a place in a full one', async () => {
  const { conn, add, burst, telegrams } = await wire({ maxQueued: 100 });
  add('Door', GATE);
  const pulse = outcome(createDevice('Door', GATE, conn).trigger());
  await pass(519);
  burst(200);
  await pass(3000);
  const [start, end] = timesOf(telegrams);
  expect(await pulse).toBe('confirmed');
  expect(end - start).toBeLessThan(620);
});

test('a pulse that cannot leave within 5 s never does', async () => {
  const { device, outage, written } = await gate();
  outage(8000);
  expect(await done(device.trigger())).toBe('EXPIRED');
  await pass(30_000);
  expect(written()).toEqual([]);
});

test('a link that ends under the 1 does not repeat it, and the 0 follows', async () => {
  const { device, outage, written } = await gate();
  const pulse = done(device.trigger());
  outage(2000);
  expect([await pulse, written()]).toEqual(['DELIVERY_UNKNOWN', PULSE]);
});

test('the end is tried again until the bus is back', async () => {
  const { device, power, written } = await gate();
  const pulse = outcome(device.trigger());
  await pass(100);
  power(false);
  await pass(3000);
  power(true);
  await pass(500);
  expect([await pulse, written()]).toEqual(['confirmed', PULSE]);
});

test('the caller hears of an end that was not delivered, and it is sent once the link is back', async () => {
  const { device, outage, written } = await gate();
  const pulse = outcome(device.trigger());
  await pass(100);
  outage(50_000);
  await pass(35_000);
  expect([await pulse, written()]).toEqual(['NOT_STOPPED', ['4/0/1 01']]);
  await pass(90_000);
  expect(written()).toEqual(['4/0/1 00']);
});

test('after a late confirmation the end goes at once, and the contact is not taken for a second pulse', async () => {
  const { device, gateway, telegrams } = await gate();
  gateway.confirms = false;
  expect(await done(device.open())).toBe('acknowledged');
  const [start, end] = timesOf(telegrams);
  expect([end - start, device.state.status]).toEqual([3020, 'opening']);
});

test.for([0, 100])('closing the connection %i ms into a pulse sends its end, and says so', async (time) => {
  const { device, close, written } = await gate();
  const pulse = device.trigger().catch(outcomeCode);
  if (time > 0) await pass(time);
  await close();
  expect([await pulse, written(), vi.getTimerCount()]).toEqual(['PARTLY_SENT', PULSE, 0]);
});

test('a pulse that still waits at a close or a dispose is not sent', async () => {
  for (const [end, code] of [
    [({ close }) => close(), 'CLOSED'],
    [({ device }) => (device.dispose(), pass(5000)), 'DISPOSED'],
  ]) {
    const world = await gate();
    world.burst(20);
    const pulse = outcome(world.device.trigger());
    await end(world);
    expect(await pulse).toBe(code);
    expect(own(world.written)).not.toContain('4/0/1 01');
  }
});

test('neither a dispose nor an abort takes the end from a pulse', async () => {
  const { device, written } = await gate();
  const abort = new AbortController();
  const pulse = outcome(device.set({ trigger: true }, { signal: abort.signal }));
  await pass(100);
  abort.abort();
  device.dispose();
  await pass(1000);
  expect([await pulse, written()]).toEqual(['confirmed', PULSE]);
});

test('through a front end, a pulse is not late and not doubled', async () => {
  const { conn, add, burst, written } = await wire();
  add('Door', GATE);
  const plan = { devices: [{ id: 'gate', kind: 'Door', options: GATE }] };
  const client = new Control(conn, { plan }).attach({ name: 'a test' });
  const send = (command, options?) => done(client.set('gate', () => ({ [command]: true }), options));
  await pass(1000);
  burst(400);
  expect(await send('open')).toMatchObject({ error: 'EXPIRED' });
  await pass(10_000);
  expect(await send('trigger', { age: 5000 })).toMatchObject({ error: 'EXPIRED' });
  expect(await send('trigger', { id: 'a' })).toEqual({ result: 'confirmed' });
  expect(await send('trigger', { id: 'a' })).toEqual({ result: 'confirmed', duplicate: true });
  expect(own(written)).toEqual(PULSE);
});

test('a drive that is told its direction needs no contact', async () => {
  const bit = await pair('Door', { ga: '4/0/1', stop: '4/0/2' });
  for (const command of ['open', 'stop', 'close']) await done(bit.device[command]());
  expect(bit.written()).toEqual(['4/0/1 00', '4/0/2 01', '4/0/1 01']);
  const inputs = await pair('Door', { openPulse: '4/0/1', closePulse: '4/0/2', pulse: 200 });
  for (const command of ['open', 'close']) await done(inputs.device[command]());
  expect(inputs.written()).toEqual([...PULSE, '4/0/2 01', '4/0/2 00']);
  expect([await done(bit.device.trigger()), await done(inputs.device.trigger())]).toEqual(
    Array(2).fill('INVALID_ARGUMENT'),
  );
});

test.for([
  [{ ga: '4/0/1', pulse: 1 }, /pulse must be 0, or from 50/],
  [{ ga: '4/0/1', openPulse: '4/0/2', pulse: 500 }, /either ga or openPulse/],
  [{ closePulse: '4/0/2' }, /needs the option pulse/],
  [{ ga: '4/0/1', pulse: 500, stop: '4/0/2' }, /stop is for/],
  [{ ga: '4/0/1', purpose: 'blind' }, /one of garage, gate, door/],
])('%o is refused', ([options, message]) => {
  expect(() => describeDevice('Door', options)).toThrow(message);
});

test('a door that may have begun to move before anybody listened gets no pulse from close', async () => {
  const { conn, add, press, outage, written } = await wire();
  const actuator = add('Door', GATE);
  press('4/0/1', true);
  press('4/0/1', false);
  await pass(2000);
  const device = createDevice('Door', GATE, conn);
  expect([await done(device.close()), await done(device.open())]).toEqual(['NO_VALUE', 'NO_VALUE']);
  await pass(10_000);
  expect([actuator.state.status, await done(device.open())]).toEqual(['open', undefined]);

  outage(1000);
  press('4/0/1', true);
  press('4/0/1', false);
  await pass(4000);
  expect([await done(device.close()), written()]).toEqual(['NO_VALUE', []]);
});

test('a stop goes before a long queue, but not before the run that it is meant for', async () => {
  const { device, burst, written } = await pair('Door', { ga: '4/0/1', stop: '4/0/2' });
  burst(100);
  await done(device.stop());
  expect(written().indexOf('4/0/2 01')).toBe(1);
  await done(Promise.all([device.open(), device.stop()]));
  expect(own(written)).toEqual(['4/0/1 00', '4/0/2 01']);
});
