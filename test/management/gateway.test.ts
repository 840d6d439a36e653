import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { udpTransport } from '../../src/link/udp-transport';
import { Management } from '../../src/management';
import { LocalManagement } from '../../src/management/local-management';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';
import { opened, simulated } from '../support/simulated';

async function managed(options = {}, link = {}) {
  const { simulator, spec, bus } = await simulated({
    name: 'Cellar, left of the boiler',
    tunnels: 7,
    diagnosis: true,
    ...options,
  });
  const { connection } = await opened({ ...spec, ...link });
  const management = new Management(connection);
  onTestFinished(() => management.close());
  return { simulator, connection, management, bus };
}

const use = (port, task) =>
  LocalManagement.use(udpTransport({ host: '127.0.0.1', port }), new AbortController().signal, task);

test.for([
  ['UDP', {}, {}],
  ['TCP', {}, { protocol: 'tcp' }],
  ['UDP that doubles datagrams', { duplication: 0.5 }, {}],
  ['a gateway that wants the real endpoint', { zeroEndpoint: 'refuse' }, {}],
])('the gateway tells its own facts over %s', async ([, faults, link]) => {
  const { management, connection, bus } = await managed({ house: false, faults }, link);
  await connection.write('1/2/3', true);
  // The second call finds the one channel free again.
  for (let n = 0; n < 2; n++) {
    expect(await management.gatewayInfo()).toMatchObject({
      name: 'Cellar, left of the boiler',
      address: '1.0.0',
      tunnelAddresses: [1, 2, 3, 4, 5, 6, 7].map((n) => `1.0.${n}`),
      mask: '091A',
      maxApduLength: 254,
      ipAddress: '127.0.0.1',
      ipMethod: 'manual',
      macAddress: expect.stringMatching(/^02:00:00:01:..:..$/),
      sentToKnx: 1,
      overflowsToKnx: 0,
      problem: null,
    });
  }
  expect(bus).toHaveLength(1);
});

test('its overflow counter shows what a full buffer dropped', async () => {
  const { management, connection, simulator } = await managed({
    faults: { confirmation: 'early', busDelay: 60_000, buffer: 2 },
  });
  for (let n = 0; n < 5; n++) await connection.write('1/2/3', true);
  expect(await management.gatewayInfo()).toMatchObject({ overflowsToKnx: 3 });
  simulator.setFaults({});
});

test('while another client has its management channel, description and features still tell', async () => {
  const { management, simulator } = await managed();
  expect(await use(simulator.port, () => management.gatewayInfo())).toMatchObject({
    name: 'Cellar, left of the boiler',
    maxApduLength: 254,
    overflowsToKnx: null,
    problem: expect.stringContaining('refuses device management (E_NO_MORE_CONNECTIONS)'),
  });
});

test('the address of an idle tunnel is not given to a device', async () => {
  const { management, simulator } = await managed();
  const { serialNumber } = simulator.device('1.1.1');
  await expect(management.setAddress('1.0.6', { serialNumber })).rejects.toThrow(
    '1.0.6 is the address of a tunnel of the gateway',
  );
});

test('the channel speaks the bytes of the standard, and skips noise, news and repeats', async () => {
  const random = seeded('local management');
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  onTestFinished(() => socket.close());
  await once(socket, 'listening');
  const heard = [];
  // This is how knxd refuses to read the longest APDU, but for the sequence number.
  const refusal = '06100310001204010100fb00000138000100';
  const replies = {
    '0205': ['0610020600120100 0801000000000000 0203'],
    '0310': ['06100311000a04010000', ...Array(2).fill('06100310001204010000f7000b0145100101'), refusal],
    '0209': ['0610020a00080100'],
  };
  socket.on('message', (frame, { port }) => {
    heard.push(frame.toString('hex'));
    for (const reply of replies[frame.toString('hex', 2, 4)] ?? []) {
      // Noise for another channel, or for none.
      for (let n = 0; n < 20; n++)
        socket.send(random.mutate(bytes('06100310001304770000fb000001381001000f')), port, '127.0.0.1');
      socket.send(bytes(reply), port, '127.0.0.1');
    }
  });
  expect(await use(socket.address().port, (channel) => channel.read(0, 56))).toBeUndefined();
  expect(heard).toEqual([
    '061002050018080100000000000008010000000000000203',
    '06100310001104010000fc000001381001',
    '06100311000a04010000',
    '06100311000a04010000',
    '06100311000a04010100',
    '06100209001001000801000000000000',
  ]);
});
