import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startBridge } from '../../../src/service/bridge-entry';
import { checkBridgeOptions } from '../../../src/service/start-bridge';
import { runCli } from '../../support/process';
import { opened, simulated } from '../../support/simulated';

const mqtt = 'mqtt://127.0.0.1';

it.each([
  [{}, /mqtt is needed/],
  [{ mqtt: 'http://127.0.0.1' }, /must be a URL/],
  [{ mqtt: 'mqtt://127.0.0.1/knx' }, /must be a URL/],
  [{ mqtt: 'mqtt://me:hunter2@127.0.0.1' }, /must hold no password/],
  [{ mqtt: 'mqtt://me:hunter2/@127.0.0.1' }, /must be a URL/],
  [{ mqtt: { url: mqtt, password: 'hunter2' } }, /needs a user name/],
  [{ mqtt: { url: mqtt, ca: '-----BEGIN X' } }, /need mqtts/],
  [{ mqtt: { url: 'mqtts://127.0.0.1', key: 'hunter2' } }, /content of a PEM file/],
  [{ mqtt: { url: 'mqtts://127.0.0.1', cert: '-----BEGIN X', key: '-----BEGIN hunter2' } }, /cannot be used/],
  ...['', 'a/+', 'a#', 'a\t', '/a', 'a/', '$SYS', 'a//b'].map((topic) => [{ mqtt, topic }, /topic must be/]),
  [{ mqtt, topic: 'homeassistant', homeAssistant: true }, /must differ/],
  [{ mqtt, readOnly: true, watchDevices: true }, /cannot watch/],
  [{ mqtt, metrics: { host: '0.0.0.0' } }, /need a token/],
  [{ mqtt, readonly: true }, /unknown option/],
])('refuses %j without showing a secret', (options, message) => {
  expect(() => checkBridgeOptions(options)).toThrow(message);
  expect(() => checkBridgeOptions(options)).not.toThrow(/hunter2/);
});

it('reads a URL, and makes the client id of the topic', () => {
  expect(checkBridgeOptions({ mqtt: 'mqtts://a%40b@[::1]', topic: 'annex' }).broker).toMatchObject({
    host: '::1',
    port: 8883,
    username: 'a@b',
    clientId: 'knxwire-annex',
  });
});

it('falls back to MQTT 3.1.1 for a broker that refuses version 5', async () => {
  const levels = [];
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .once('data', (connect) => {
        const level = connect[connect.indexOf('MQTT') + 4];
        levels.push(level);
        socket.write(Buffer.of(0x20, 2, 0, level === 4 ? 0 : 1));
      }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const { connection, log } = await opened((await simulated({ house: false })).spec);
  const bridge = await startBridge({ connection, mqtt: `127.0.0.1:${server.address().port}` });
  await vi.waitFor(() => expect(levels).toEqual([5, 4]), 20_000);
  await bridge.close();
  expect(log.filter((line) => line.includes('broker'))).toEqual([]);
});

it('tells a mistake on the command line in one line', async () => {
  const { status, stderr } = await runCli([
    'bridge',
    '--building',
    'x.yaml',
    '-g',
    '127.0.0.1:9',
    '--no-config',
  ]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^knxwire: name the broker with --mqtt.*\n$/)]);
});
