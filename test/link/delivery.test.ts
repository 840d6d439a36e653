import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connect } from '../../src/connection/connect';
import { discover } from '../../src/connection/discover';
import { bytes } from '../support/bytes';
import { recordingLogger } from '../support/logger';
import { startCli } from '../support/process';
import { opened, simulated } from '../support/simulated';
import { deliveryTests } from './delivery-suite';

for (const protocol of ['udp', 'tcp']) {
  deliveryTests(protocol, async () => {
    const { simulator, spec } = await simulated();
    return { simulator, options: { ...spec, protocol } };
  });
}

test('a tunnel is had by its address, and a taken one is named', async () => {
  const { spec } = await simulated();
  const wanted = { ...spec, protocol: 'tcp', tunnelAddress: '1.0.7' };
  expect((await opened(wanted)).connection.individualAddress).toBe('1.0.7');
  await expect(connect({ ...wanted, timeout: 600, logger: recordingLogger() })).rejects.toMatchObject({
    code: 'TUNNEL_ADDRESS_UNAVAILABLE',
    message: expect.stringContaining('1.0.7 is in use'),
  });
});

test.each([
  ['a host name', { ipAddr: 'localhost' }, {}],
  ['an interface address', { interface: '127.0.0.1' }, {}],
  ['a gateway that refuses the all-zero endpoint', {}, { zeroEndpoint: 'refuse' }],
  ['a gateway without tunnelling features', {}, { noFeatures: true }],
])('%s works', async (_, options, faults) => {
  const { spec } = await simulated({ faults });
  const { connection } = await opened({ ...spec, ...options });
  expect(await connection.write('1/0/1', true)).toBe('confirmed');
});

test.each([
  ['udp', {}],
  ['tcp', {}],
  ['udp', { confirmation: 'early' }],
])('over %s with %j, the loss of bus power and its return are told', async (protocol, faults) => {
  const { simulator, spec } = await simulated({ faults });
  const { connection } = await opened({ ...spec, protocol });
  const becomes = (state) =>
    expect.poll(() => connection.busConnected, { timeout: 20_000, interval: 10 }).toBe(state);
  await becomes(true);
  simulator.setFaults({ ...faults, busOutage: true });
  await becomes(false);
  await expect(connection.write('1/0/1', true)).rejects.toMatchObject({
    code: 'NOT_CONFIRMED',
    details: { busConnected: false },
  });
  simulator.setFaults(faults);
  await becomes(true);
  expect([await connection.write('1/0/1', true), connection.stats.reconnects]).toEqual(['confirmed', 0]);
});

test('a grant that comes after closing is given back, by a socket that does not keep the process alive', async () => {
  const { simulator, spec } = await simulated({ tunnels: 1, faults: { connectDelay: 1200 } });
  const sockets = () => process.getActiveResourcesInfo().filter((name) => name === 'UDPWrap').length;
  const before = sockets();
  await expect(connect({ ...spec, timeout: 200, logger: recordingLogger() })).rejects.toMatchObject({
    code: 'CONNECT_TIMEOUT',
  });
  expect(sockets()).toBeLessThanOrEqual(before);
  await new Promise((resolve) => setTimeout(resolve, 700));
  simulator.setFaults({});
  expect((await opened(spec)).connection.state).toBe('idle');
});

test('after the event loop stalls, waiting answers are read before a timeout is judged', async () => {
  const gateway = startCli(['simulate', '--port', '0', '--quiet']);
  const [, port] = await gateway.printed(/Listening on 127.0.0.1:(\d+)/);
  const { connection } = await opened({ ipAddr: '127.0.0.1', ipPort: port });
  await new Promise(setImmediate);
  const write = connection.write('1/0/1', true);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1300);
  expect([await write, connection.stats.repeated]).toEqual(['confirmed', 0]);
});

test('TCP frames may be split and joined, and garbage costs only that connection', async () => {
  const granted = bytes('06 10 02 06 00 14 01 00 08 02 00 00 00 00 00 00 04 04 11 7f');
  const told = (n) => bytes(`06 10 04 20 00 15 04 01 00 00 29 00 bc e0 11 01 0a 03 01 00 8${n}`);
  const scripts = [
    [
      granted.subarray(0, 3),
      Buffer.concat([granted.subarray(3), told(1), told(2).subarray(0, 9)]),
      told(2).subarray(9),
      Buffer.from('HTTP/1.1 400'),
    ],
    [Buffer.concat([granted, told(3)])],
  ];
  const server = createServer((socket) => {
    socket.setNoDelay().on('error', () => {});
    socket.on('data', (data) => data[3] === 0x09 && socket.end());
    scripts.shift()?.forEach((chunk, index) => setTimeout(() => socket.write(chunk), 10 * index));
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  const heard = [];
  const handlers = {
    connected: () => heard.push('up'),
    GroupValue_Write: (_src, _dest, data) => heard.push(data[0]),
  };
  await opened({ ipAddr: '127.0.0.1', ipPort: server.address().port, protocol: 'tcp', handlers });
  await vi.waitFor(() => expect(heard).toEqual(['up', 1, 2, 'up', 3]), { timeout: 10_000 });
});

test('one host describes itself', async () => {
  const { spec } = await simulated({ name: 'Hall', tunnels: 3 });
  await opened(spec);
  expect(await discover(spec)).toEqual([
    expect.objectContaining({
      ...spec,
      name: 'Hall',
      individualAddress: '1.0.0',
      tunnelling: true,
      routing: false,
      tcp: true,
      security: { supported: false, tunnelling: false, routing: false },
      freeTunnels: 2,
    }),
  ]);
});
