import { appendFileSync, readdirSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { resolveDpt } from '../../../src/dpt';
import { writeRecording } from '../../../src/recording';
import { MOST_BYTES } from '../../../src/service/web/rooms/graphs';
import { scratch } from '../../support/process';
import { served, until } from './support';

const inHall = (id: string, kind: string, options: object, more = {}) => ({
  id,
  room: 'Hall',
  kind,
  options,
  ...more,
});
const building = {
  devices: [
    inHall('lamp', 'BinarySwitch', { ga: '1/0/1' }, { purpose: 'light' }),
    inHall('other', 'BinarySwitch', { ga: '1/0/2' }),
    inHall('blind', 'Cover', { ga: '1/0/3' }, { purpose: 'blind' }),
    inHall('garage', 'Cover', { ga: '1/0/4', stop: { ga: '1/0/5' } }, { purpose: 'garage' }),
    inHall('air', 'Sensor', { ga: '1/1/6', dpt: '9.001' }),
    inHall('meter', 'Sensor', { ga: '1/1/7', dpt: '9.001', factor: 0.1, unit: 'kWh' }),
    inHall('scene', 'Sensor', { ga: '1/1/8', dpt: '17.001' }),
    inHall('limit', 'Value', { ga: '1/0/9', dpt: '9.001' }),
  ],
} as any;

const commands = (written: () => string[]) => written().filter((line) => line.startsWith('1/0/'));
const stateOf = async (ask, id: string) =>
  new Map<string, any>((await ask('/api/rooms')).json.states).get(id);

test('the actions of a room leave out what is guarded or has no purpose, and name each failure', async () => {
  const { ask, written, simulator } = await served({ building });
  expect((await ask('/api/rooms')).json.actions).toEqual([
    ['Hall', { lightsOff: ['lamp'], blindsUp: ['blind'], blindsDown: ['blind'] }],
  ]);
  const act = async (action: string, room = 'Hall') =>
    (await ask('/api/rooms/action', { room, action })).json;
  expect(await act('lightsOff')).toEqual({
    outcomes: [['lamp', { result: 'confirmed' }]],
    leftOut: ['other'],
  });
  expect((await act('blindsDown')).leftOut).toEqual([]);
  expect([(await act('open')).code, (await act('blindsUp', 'Attic')).code]).toEqual([
    'BAD_REQUEST',
    'NOT_FOUND',
  ]);
  expect(commands(written)).toEqual(['1/0/1 00', '1/0/3 01']);
  simulator.setFaults({ confirmation: 'negative' });
  expect((await act('blindsUp')).outcomes).toMatchObject([['blind', { code: 'NOT_CONFIRMED' }]]);
});

test('a guarded device moves only once a person was asked, and stops at once', async () => {
  const { ask, written } = await served({ building });
  const send = async (changes: object, more = {}) =>
    (await ask('/api/rooms/command', { device: 'garage', changes, ...more })).status;
  expect([await send({ open: true }), await send({ stop: true, close: true })]).toEqual([409, 409]);
  expect([await send({ open: true }, { confirmed: true }), await send({ stop: true })]).toEqual([200, 200]);
  expect(commands(written).map((line) => line.slice(0, 5))).toEqual(['1/0/4', '1/0/5']);
});

test('a value is taken as it was typed, and each event is told', async () => {
  const { ask, written, simulator } = await served({ building });
  const send = (value: string) => ask('/api/rooms/command', { device: 'limit', changes: { value } });
  expect([(await send('warm')).status, (await send('21,0 °C')).status]).toEqual([400, 200]);
  expect(commands(written)).toEqual(['1/0/9 0c1a']);
  for (const _again of [1, 2]) {
    const { cursor } = (await ask('/api/rooms')).json;
    simulator.writeRaw('1/1/8', Buffer.of(2));
    await until(async () =>
      new Map((await ask(`/api/rooms?cursor=${cursor}`)).json.states).get('scene'),
    ).toMatchObject({
      event: { text: expect.stringContaining('3') },
    });
  }
});

test('a building file alone gives the types of its addresses', async () => {
  const { ask, simulator } = await served({ building });
  simulator.write('1/1/6', 19.5, '9.001');
  await until(async () => (await ask('/api/address?address=1/1/6')).json.last?.value).toBe('19.5 °C');
});

test('a value from before a restart is marked until the bus confirms it', async () => {
  const { ask, restart } = await served({ building, data: scratch() });
  const switchOn = () => ask('/api/rooms/command', { device: 'lamp', changes: { on: true } });
  await switchOn();
  await restart();
  expect(await stateOf(ask, 'lamp')).toMatchObject({ values: { on: true }, restored: ['on'] });
  await switchOn();
  expect((await stateOf(ask, 'lamp')).restored).toEqual([]);
});

test('the page follows a building that is loaded again, keeps its telegrams, and names a faulty one', async () => {
  const file = join(scratch(), 'building.json');
  const write = (devices: unknown[]) => writeFileSync(file, JSON.stringify({ version: 1, devices }));
  write(building.devices.slice(0, 1));
  const { ask, service, written } = await served({ building: file }, building);
  await ask('/api/rooms/command', { device: 'lamp', changes: { on: true } });
  const { cursor } = (await ask('/api/rooms')).json;
  write(building.devices.slice(1, 2));
  await service().reload();
  // The service's devices read for themselves, so the page has no reason to.
  expect((await ask(`/api/rooms?cursor=${cursor}`)).json).toMatchObject({
    devices: [{ id: 'other' }],
    unread: false,
  });
  await ask('/api/rooms/command', { device: 'other', changes: { on: true } });
  await ask('/api/write', { address: '1/0/2', dpt: '1.001', text: 'off' });
  expect(commands(written)).toEqual(['1/0/1 01', '1/0/2 01', '1/0/2 00']);
  expect((await ask('/api/updates')).json.rows[0].address).toBe('1/0/1');

  write([{ kind: 'Lamp' }]);
  await expect(service().reload()).rejects.toThrow(/Lamp/);
  expect((await ask('/api/rooms')).json.failing).toEqual([
    { name: 'building', problem: expect.stringMatching(/Lamp/) },
  ]);
});

const HOUR = 3_600_000;
const sent = (hoursAgo: number, address: number, degrees: number) => ({
  time: new Date(Date.now() - hoursAgo * HOUR),
  cemi: Buffer.of(
    0x29,
    0,
    0xbc,
    0xe0,
    0x11,
    5,
    9,
    address,
    3,
    0,
    0x80,
    ...resolveDpt('9.001').encode(degrees),
  ),
});

test('of recordings beyond the limit, a graph has only the newest part', async () => {
  const folder = scratch();
  const others = Array.from({ length: 1000 }, () => sent(40, 99, 9));
  await writeRecording(join(folder, 'bus.0001.xml'), [sent(50, 6, 1), ...others, sent(30, 6, 2)]);
  // A sparse file takes up all but 50 kB of the limit, and is given up at its first bytes.
  writeFileSync(join(folder, 'bus.0002.xml'), '<!-- knxwire recording, damaged --><other/>');
  truncateSync(join(folder, 'bus.0002.xml'), MOST_BYTES - 50_000);
  const { ask } = await served({ building, record: join(folder, 'bus.xml') });
  await until(async () => {
    const [times, values] = (await ask('/api/rooms/series?device=air')).json;
    return values.filter((_value, at) => times[at] * 1000 < Date.now() - HOUR);
  }).toEqual([2]);
});

test('a graph reaches back a week through rotated recordings, past a damaged one', async () => {
  const folder = scratch();
  const record = join(folder, 'bus.xml');
  await writeRecording(join(folder, 'bus.0001.xml'), [sent(200, 6, 1), sent(50, 6, 2), sent(50, 7, 30)]);
  writeFileSync(join(folder, 'bus.0002.xml'), '<!-- knxwire recording, damaged --><other/>');
  await writeRecording(record, [sent(24, 6, 3), sent(23, 99, 9), sent(-5, 6, 8)]);
  appendFileSync(record, '<Telegram Timestamp="20');
  const { ask, simulator, restart } = await served({ building, record });
  // The twin answers the reads at the start with values of its own, and those again.
  const values = (device: string) =>
    until(async () => {
      const [, all] = (await ask(`/api/rooms/series?device=${device}`)).json;
      return [...new Set(all.filter((value) => value > 0 && value < 10 && Number.isInteger(value)))];
    });
  simulator.write('1/1/6', 4, '9.001');
  await values('air').toEqual([2, 3, 4]);
  await values('meter').toEqual([3]);

  await restart();
  expect(readdirSync(folder).length).toBeGreaterThan(3);
  await values('air').toEqual([2, 3, 4]);
  const [times] = (await ask('/api/rooms/series?device=air')).json;
  expect(Math.round((Date.now() - times[1] * 1000) / HOUR)).toBe(24);
});
