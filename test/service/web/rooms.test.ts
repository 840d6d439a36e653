import { describe, expect, test } from 'vitest';
import { AddressBook } from '../../../src/ets';
import { remoteUrls } from '../../../src/service/http/hosts';
import { USUAL_WAIT } from '../../../src/building/control';
import { monitored, until } from './support';

const plan = {
  devices: [
    { id: 'lamp', kind: 'Dimmer', options: { ga: '1/0/1', brightness: { ga: '1/0/2', status_ga: '1/1/2' } } },
    { id: 'guess', kind: 'BinarySwitch', sure: false, why: 'no type', options: { ga: '1/0/3' } },
    { id: 'meter', kind: 'Sensor', options: { ga: '1/1/4', dpt: '29.010' } },
    { id: 'clock', kind: 'Clock', options: { time: '1/0/5' } },
  ],
} as const;
const DIM = { device: 'lamp', changes: { brightness: 40 } };
const FAST = { backgroundReadsPerSecond: Infinity };

const withRooms = (options = {}, spec = {}) =>
  monitored({ rooms: { plan, first: true }, ...options }, spec, { building: plan });

describe('rooms', () => {
  test('reads only statuses, only when asked, and tells each change once', async () => {
    const { ask, written, simulator } = await withRooms();
    const first = (await ask('/api/rooms')).json;
    expect(first.devices.map(({ id }) => id)).toEqual(['lamp', 'guess', 'meter']);
    expect([first.unread, written()]).toEqual([true, []]);
    await ask('/api/rooms/read', {});
    await until(async () => (await ask('/api/rooms')).json.sweep.state).toBe('done');
    expect(written().slice(0, 2)).toEqual(['1/1/2 00', '1/1/4 00']);

    const { cursor, unread, states } = (await ask('/api/rooms')).json;
    expect([unread, states[2][1].texts]).toEqual([false, { value: '0 Wh' }]);
    expect((await ask('/api/rooms/command', DIM)).json).toEqual({ result: 'confirmed' });
    await until(async () => (await ask(`/api/rooms?cursor=${cursor}`)).json.states).toMatchObject([
      ['lamp', { values: { brightness: 40 } }],
    ]);
    simulator.hangUp();
    await until(async () => (await ask('/api/rooms')).json.unread).toBe(true);
  });

  test('refuses a bad, doubtful or late command and sends nothing', async () => {
    const { ask, written } = await withRooms();
    for (const [body, status, code] of [
      [{ device: 'guess', changes: { on: true } }, 400, 'DOUBTFUL_DEVICE'],
      [{ ...DIM, device: 'clock' }, 404, 'NOT_FOUND'],
      [{ ...DIM, changes: { brightness: 101 } }, 400, 'VALUE_OUT_OF_RANGE'],
      [{ ...DIM, changes: { colour: 1 } }, 400, 'INVALID_OPTION'],
      [{ ...DIM, changes: null }, 400, 'BAD_REQUEST'],
      [{ ...DIM, at: Date.now() - USUAL_WAIT - 1 }, 503, 'TOO_LATE'],
    ] as const)
      expect(await ask('/api/rooms/command', body)).toMatchObject({ status, json: { code } });
    expect(written().filter((line) => line.startsWith('1/0/'))).toEqual([]);
  });

  test('shows a telegram that does not fit on the card of its device', async () => {
    const { ask, simulator } = await withRooms();
    simulator.writeRaw('1/1/2', Buffer.of(1, 2, 3));
    await until(async () => (await ask('/api/rooms')).json.states[0][1].problem).toMatch(/1\/1\/2/);
  });

  test('holds to the token and to read-only', async () => {
    const { ask, written } = await withRooms({ token: 'open-sesame', readOnly: true });
    expect((await ask('/api/rooms')).status).toBe(401);
    for (const [path, body] of [
      ['rooms/command', DIM],
      ['rooms/read', {}],
      ['read-all', {}],
    ] as const) {
      expect((await ask(`/api/${path}`, body)).status).toBe(401);
      expect((await ask(`/api/${path}`, body, { authorization: 'Bearer open-sesame' })).status).toBe(403);
    }
    expect(written()).toEqual([]);
  });

  test('does not send a command again after the tunnel was lost under it', async () => {
    const { ask, connection, simulator, written } = await withRooms();
    simulator.reboot();
    expect((await ask('/api/rooms/command', DIM)).json.code).toBe('DELIVERY_UNKNOWN');
    await connection.write('1/0/3', true);
    expect(written().filter((line) => line.startsWith('1/0/'))).toEqual(['1/0/3 01']);
  });
});

test('a contact is told in the words of its type, and the sender by its name', async () => {
  const addressBook = new AddressBook([{ address: '9/0/0', name: 'Window', dpt: '1.019' }], {
    devices: [{ address: '1.1.5', name: 'Hall switch', groupAddresses: [] }],
  });
  const devices = [{ kind: 'BinarySensor', options: { ga: 'Window' } }] as const;
  const { ask, simulator } = await monitored({ rooms: { plan: { devices }, first: false } }, { addressBook });
  simulator.write('9/0/0', true, '1.019');
  await until(async () => (await ask('/api/rooms')).json.states[0][1].texts).toEqual({ on: 'Open' });
  const { snapshot, rooms } = (await ask('/api/updates')).json;
  expect([snapshot.senders, rooms]).toEqual([{ '1.1.5': 'Hall switch' }, 'offered']);
});

describe('the queue', () => {
  const level = (text: string) => ({ address: '1/0/12', dpt: '5.001', text, latest: true });

  test('lets the latest level of a slider replace one that waits', async () => {
    const { ask, connection, written } = await monitored({}, { minimumDelay: 1500 });
    await connection.write('1/0/2', true);
    const first = ask('/api/write', level('20'));
    await until(() => connection.stats.queued).toBe(1);
    const second = await ask('/api/write', level('100'));
    expect([(await first).json.result, second.json.result]).toEqual(['replaced', 'confirmed']);
    expect(written()).toEqual(['1/0/2 01', '1/0/12 ff']);
  });

  test('gives up a write whose time runs out while it waits', async () => {
    const { ask, connection } = await monitored({}, { minimumDelay: 60_000 });
    await connection.write('1/0/2', true);
    const answer = await ask('/api/write', { ...level('20'), at: Date.now() - USUAL_WAIT + 300 });
    expect([answer.json.code, connection.stats.queued]).toEqual(['TOO_LATE', 0]);
  });
});

describe('read all', () => {
  const sweep = (ask) => until(async () => (await ask('/api/updates')).json.sweep);

  test('leaves out the addresses that only give orders', async () => {
    const { ask, written } = await monitored({}, FAST);
    await ask('/api/read-all', {});
    await sweep(ask).toMatchObject({ state: 'done', total: 22, answered: 22, unanswered: 0 });
    expect(written().filter((line) => /^(3\/0\/[12]|1\/0\/11) /.test(line))).toEqual([]);
  });

  test('lets a click go first, and ends with a stop or with the link', async () => {
    const { ask, connection, simulator } = await monitored({}, { backgroundReadsPerSecond: 0.01 });
    await ask('/api/read-all', {});
    expect((await ask('/api/read', { address: '4/1/2' })).status).toBe(200);
    await ask('/api/read-all/stop', {});
    await sweep(ask).toMatchObject({ state: 'stopped', unanswered: 0 });
    expect(connection.stats.queued).toBe(0);
    await ask('/api/read-all', {});
    simulator.hangUp();
    await sweep(ask).toMatchObject({ state: 'interrupted' });
  });
});

test('names the addresses that a phone can reach', () => {
  const at = (address: string, family = 'IPv4', internal = false) => ({ address, family, internal });
  const interfaces = () => ({
    lo: [at('127.0.0.1', 'IPv4', true)],
    docker0: [at('172.17.0.1')],
    wlan0: [at('192.168.1.20'), at('fe80::1', 'IPv6')],
  });
  expect(remoteUrls('0.0.0.0', 8671, interfaces)).toEqual([
    { url: 'http://192.168.1.20:8671/', via: 'wlan0' },
  ]);
  expect(remoteUrls('127.0.0.1', 8671, interfaces)).toEqual([]);
});
