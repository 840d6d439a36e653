import { expect, onTestFinished, test, vi } from 'vitest';
import { Control, MOST_PENDING } from '../../src/building/control';
import { AddressBook } from '../../src/ets';
import { Bridge } from '../../src/service/bridge/bridge';
import { settingsOf } from '../../src/service/bridge/settings';
import { servePage } from '../../src/service/web';
import { startBroker } from '../support/broker';
import { opened, simulated } from '../support/simulated';
import { ask, LOOPBACK, until } from './web/support';

const plan = {
  devices: [
    {
      id: 'lamp',
      name: 'Ceiling',
      room: 'Hall',
      kind: 'BinarySwitch',
      options: { ga: '1/0/1', status_ga: '1/1/1', listen_ga: '0/0/1', maxAge: 1000 },
    },
    { id: 'blind', kind: 'Cover', options: { ga: '2/0/1', step: '2/0/2', travelTime: 60_000 } },
    { id: 'dimmer', kind: 'Dimmer', options: { ga: '3/0/1', autoread: true } },
    { id: 'door', kind: 'BinarySensor', options: { ga: '4/1/1', invert: true, autoread: false } },
  ],
} as const;
const addressBook = new AddressBook([
  ...['0/0/1', '1/0/1', '1/1/1', '2/0/2'].map((address) => ({ address, name: address, dpt: '1.001' })),
  { address: '4/1/1', name: 'Door', dpt: '1.019' },
  { address: '5/0/1', name: 'Colour step', dpt: '254.600' },
  { address: '5/0/2', name: 'Scene', dpt: '17.001' },
  { address: '5/1/1', name: 'Untyped' },
]);
const ON = { device: 'lamp', changes: { on: true } };
const on = () => ({ on: true });

async function shared(spec = {}, options = {}) {
  const { simulator, bus, spec: where } = await simulated({ house: false });
  const { connection, log } = await opened({ ...where, addressBook, drainTimeout: 0, ...spec });
  const control = new Control(connection, { plan, listening: true, ...options });
  const page = await servePage(control, LOOPBACK, 'first');
  onTestFinished(() => page.close().then(() => control.close()));
  const client = control.attach({ name: 'the test' });
  const sent = () => bus.map(({ destination }) => destination);
  return {
    simulator,
    connection,
    control,
    client,
    log,
    sent,
    ask: (path, body?) => ask(page.url, path, body),
  };
}

test('front ends see each other, and one that leaves takes only its own with it', async () => {
  const { control, client, connection, simulator, ask, log } = await shared({ minimumDelay: 60_000 });
  const { device } = control.member('lamp');
  const listeners = device.listenerCount('change');
  const broker = await startBroker();
  const bridge = new Bridge(control, settingsOf({ mqtt: broker.url, homeAssistant: true }));
  bridge.start();
  await until(() => bridge.online).toBe(true);
  await ask('/api/rooms/command', { device: 'dimmer', changes: { on: true } });
  await until(() => broker.published.findLast(({ topic }) => topic === 'knx/device/dimmer').payload).toBe(
    '{"on":true}',
  );

  broker.publish('knx/device/lamp/set', 'on');
  client.set('dimmer', () => ({ on: false }));
  await until(() => connection.stats.queued).toBe(2);
  await bridge.close();
  expect([connection.stats.queued, device.listenerCount('change')]).toEqual([1, listeners]);
  expect(log.filter((line) => line.startsWith('warn'))).toEqual([
    expect.stringMatching(/the bridge to 'Ceiling' in Hall failed/),
  ]);
  simulator.write('1/1/1', true, '1.001');
  await until(async () => (await ask('/api/rooms')).json.states[0][1].values).toEqual({ on: true });
  await client.detach();
  expect(await client.set('lamp', on)).toMatchObject({ error: 'CLOSED' });
});

test('all front ends share the limit of pending commands, and the log has a limit too', async () => {
  const { client, connection, ask, log, control } = await shared({ minimumDelay: 60_000 });
  await client.set('lamp', on);
  for (let count = 0; count < MOST_PENDING; count++)
    client.write(0x7000 + count, () => ({ dpt: '1.001', value: 0 }));
  expect(connection.stats.queued).toBeGreaterThan(1500);
  expect(await ask('/api/rooms/command', ON)).toMatchObject({ status: 429, json: { code: 'BUSY' } });
  await control.close();
  expect([connection.stats.queued, log.at(-1)]).toEqual([0, 'warn: 1951 warnings were left out']);
});

test('reads neither a command address nor a type that only gives orders', async () => {
  const { ask, sent, simulator } = await shared({ backgroundReadsPerSecond: Infinity });
  simulator.on(
    'telegram',
    ({ service, destination }) =>
      service === 'GroupValue_Read' && simulator.respond(destination, true, '1.001'),
  );
  await ask('/api/rooms/read', {});
  await until(async () => (await ask('/api/rooms')).json.sweep.state).toBe('done');
  await ask('/api/read-all', {});
  await until(async () => (await ask('/api/updates')).json.sweep.state).toBe('done');
  expect(sent()).toEqual(['1/1/1', '1/1/1', '4/1/1', '5/1/1']);
  // The words of 1.019 would say "Open" of a closed door.
  expect((await ask('/api/rooms')).json.states[3][1].texts).toEqual({});
});

test('sends once, and never merges, what is a step or an event by its type or by its device', async () => {
  const { client, sent } = await shared();
  const writes = [
    [0x1002, { dpt: '1.001', value: true }],
    [0x2802, { dpt: '17.001', value: 1 }],
    [0x2901, { data: Buffer.of(1), bits: 8 }],
  ] as const;
  await Promise.all(
    writes.flatMap(([address, value]) =>
      ['a', 'a', 'b', 'c'].map((id) =>
        client.write(address, () => ({ ...value, latest: true }), { id: id + address }),
      ),
    ),
  );
  expect(sent()).toEqual(['2/0/2', '5/0/2', '5/1/1'].flatMap((address) => [address, address, address]));
});

test('refuses a value that would be changed to fit its type', async () => {
  const { client, sent } = await shared();
  const outcome = await client.write(0x2901, () => ({ dpt: '1.001', value: 21.5 }));
  expect([outcome.error, sent()]).toEqual(['INVALID_VALUE', []]);
});

test('forgets an id after a minute, and sends an absolute command each time', async () => {
  const { client, sent } = await shared();
  const step = () => client.set('blind', () => ({ step: 'down' }), { id: 'step' });
  for (const send of [step, () => client.set('lamp', on, { id: 'on' })]) await send().then(send);
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
  onTestFinished(() => clock.mockRestore());
  await step();
  expect(sent()).toEqual(['2/0/2', '1/0/1', '1/0/1', '2/0/2']);
});

test('tells a program with a silent log of each failure, and not of a command that was overtaken', async () => {
  const lines = [];
  const { client, simulator, control } = await shared({}, { warn: (line) => lines.push(line) });
  await client.set('blind', () => ({ open: true }));
  const later = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => later() + 70_000);
  onTestFinished(() => clock.mockRestore());
  const run = client.set('blind', () => ({ position: 90 }));
  await until(() => control.member('blind').device.values.moving).toBe('down');
  await client.set('blind', () => ({ open: true }));
  expect(await run).toMatchObject({ error: 'ABORTED' });
  simulator.setFaults({ confirmation: 'negative' });
  await client.set('lamp', on);
  await client.set('\u001b[2J', on);
  expect(lines).toEqual([
    expect.stringMatching(/'Ceiling' in Hall failed: /),
    expect.stringMatching(/^\P{Cc}*no device\P{Cc}*$/u),
  ]);
});
