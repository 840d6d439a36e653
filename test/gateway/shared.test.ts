// The gateway on a connection that a program owns and goes on using.
import { expect, onTestFinished, test } from 'vitest';
import { Connection, Devices } from '../../src';
import { startGateway } from '../../src/gateway';
import { Management } from '../../src/management';
import { fakeClock, until, writeOf } from '../simulator/client';
import { opened, simulated } from '../support/simulated';
import { cemiClient, numbered } from './support';

async function shared(house = {}, own = {}, options = {}) {
  const { simulator, bus, spec } = await simulated({ tunnels: 1, ...house });
  const connection = new Connection({
    ...spec,
    protocol: 'tcp',
    loglevel: 'silent',
    manualConnect: true,
    ...own,
  });
  onTestFinished(() => connection.close());
  const gateway = await startGateway({ upstream: connection, port: 0, ...options });
  onTestFinished(() => gateway.close());
  const client = await cemiClient(gateway);
  expect([gateway.busConnected, simulator.tunnels]).toEqual([false, []]);
  connection.Connect();
  await until(() => gateway.busConnected);
  return { simulator, bus, connection, gateway, client };
}

test.for([
  ['confirms', {}, 'confirmed', 'bc'],
  ['does not acknowledge', { confirmation: 'negative' }, 'NOT_CONFIRMED', 'bd'],
])('connection and clients hear each other once when the bus %s', async ([, faults, result, control]) => {
  const { simulator, connection, gateway, client } = await shared({ house: false, faults });
  const lamp = new Devices.BinarySwitch({ ga: '7/0/1', status_ga: '7/0/2', autoread: false }, connection);
  const events = [];
  connection.on('GroupValue_Write', (source, address) => events.push([source, address]));

  expect(await connection.write('7/0/1', true, '1.001').catch(({ code }) => code)).toBe(result);
  expect(await client.next()).toBe('29 00 bc e0 10 01 38 01 01 00 81');
  expect(await client.ask('11 00 bc e0 00 00 38 02 01 00 81')).toBe(
    `2e 00 ${control} e0 fe 01 38 02 01 00 81`,
  );
  expect([events, lamp.status.current_value]).toEqual([[['15.14.1', '7/0/2']], true]);

  const read = connection.read('7/0/3');
  expect(await client.next()).toBe('29 00 bc e0 10 01 38 03 01 00 00');
  await client.ask('11 00 bc e0 00 00 38 03 02 00 40 2a');
  expect(await read).toEqual(Buffer.of(42));
  await client.raw.expectSilence();
  expect([simulator.tunnels.length, gateway.stats.confirmed + gateway.stats.failed]).toEqual([1, 2]);
});

test("a client takes turns with the connection's long queue, and gets only its own confirmations", async () => {
  const { simulator, bus, connection, gateway, client } = await shared({ faults: { busDelay: 60_000 } });
  const writes = [1, 2, 3, 4, 5].map((n) => connection.write('7/0/1', n, '7.001'));
  for (const n of [11, 12, 13]) client.send(numbered(1, n));
  await until(() => gateway.stats.queued === 3);
  simulator.setFaults({});
  await Promise.all(writes);
  const order = [1, 11, 2, 12, 3, 13, 4, 5];
  expect(bus.map(({ data }) => data[1])).toEqual(order);
  for (const n of order)
    expect(await client.next()).toMatch(new RegExp(`^${n > 10 ? '2e' : '29'} .* 0${n.toString(16)}$`));
});

test("Data Secure stays between the ends: a client gains nothing from the connection's keys", async () => {
  const keys = {
    groupKeys: { '1/0/1': '00'.repeat(16), '1/1/1': '11'.repeat(16) },
    senders: ['15.14.2', '1.0.1', '1.1.1'],
  };
  const { simulator, bus, connection, gateway, client } = await shared({ secure: keys }, { secure: keys });
  const { connection: keyed } = await opened({ ipAddr: gateway.host, ipPort: gateway.port, secure: keys });
  const [ours, theirs] = [[], []];
  connection.on('GroupValue_Write_1/0/1', (source, data) => ours.push([source, data[0]]));
  keyed.on('GroupValue_Write_1/0/1', (source, data) => theirs.push([source, data[0]]));

  await connection.write('1/0/1', false, '1.001');
  await keyed.write('1/0/1', true, '1.001');
  expect(await keyed.readTelegram('1/1/1')).toMatchObject({ secured: true, data: Buffer.of(1) });
  expect([ours, theirs]).toEqual([[['15.14.2', 1]], [['1.0.1', 0]]]);
  await until(() => client.raw.inbox.length >= 4);
  for (const heard of client.raw.inbox.splice(0)) expect(heard.slice(57, 62)).toBe('03 f1');

  client.send('11 00 bc e0 00 00 08 01 01 00 80');
  await until(() => gateway.stats.confirmed === 3);
  expect([bus.at(-1).secured, simulator.get('1/1/1'), ours.length]).toEqual([false, true, 1]);
});

test('connection and client are never connected to one device at once', async () => {
  const { simulator, connection, client } = await shared();
  simulator.addDevice({ address: '1.1.99' });
  const management = new Management(connection);
  await client.ask('11 00 b0 60 00 00 11 63 00 80');
  await expect(management.info('1.1.99')).rejects.toMatchObject({ code: 'ADDRESS_SHARED' });
  await client.ask('11 00 b0 60 00 00 11 63 01 43 00');
  expect(await client.next()).toBe('29 00 b0 60 11 63 fe 01 00 c2');
  expect(await client.next()).toMatch(/^29 .* 11 63 fe 01 03 43 40/);
  await client.ask('11 00 b0 60 00 00 11 63 00 81');
  expect(await management.info('1.1.99')).toMatchObject({ address: '1.1.99' });
  await client.raw.expectSilence();
});

test('closing leaves the connection open and takes back what it has not sent', async () => {
  const pass = fakeClock();
  const { simulator, bus, connection, gateway, client } = await shared({ faults: { busDelay: 60_000 } });
  await expect(startGateway({ upstream: connection, port: 0 })).rejects.toThrow(/another gateway/);
  const own = connection.write('7/0/1', 1, '5.010');
  for (const n of [2, 3]) client.send(writeOf(n));
  await until(() => gateway.stats.queued === 2);
  const closed = gateway.close();
  await pass(2501);
  await closed;
  simulator.setFaults({});
  await own;
  await connection.write('7/0/1', 4, '5.010');
  expect([bus.map(({ data }) => data[0]), gateway.stats.failed]).toEqual([[1, 4], 2]);
  expect(await connection.read('2/1/0')).toEqual(Buffer.of(0x0c, 0x1a));
  await (await startGateway({ upstream: connection, port: 0 })).close();
});

test.for([
  [{ secure: { userId: 2, userPassword: 'one', deviceAuthentication: 'two' } }, /consent with allowPlain/],
  [{ busMonitor: true }, /bus monitor/],
  [{ ipPort: 3671 }, /the gateway itself/],
])('a connection with %j is refused', async ([options, message]) => {
  const upstream = new Connection({
    ipAddr: '127.0.0.1',
    ipPort: 9,
    manualConnect: true,
    ...(options as object),
  });
  await expect(startGateway({ upstream })).rejects.toThrow(message);
});
