import { Readable } from 'node:stream';
import { generate } from 'mqtt-packet';
import { expect, it } from 'vitest';
import { readInventory } from '../../../src/service/bridge/inventory';
import { Topics } from '../../../src/service/bridge/topics';
import { limitPackets } from '../../../src/service/bridge/packet-limit';
import { startBroker } from '../../support/broker';
import { bridgedHouse } from './support';

const LIMIT = 4 * 1024 * 1024;

it.for(['3.1.1', '5'])('with MQTT %s, skips what is too large, says so, and goes on', async (version) => {
  const broker = await startBroker();
  const listing = (topic, size) =>
    JSON.stringify({ format: 'knxwire-inventory', version: 1, topics: [topic] }).padEnd(size);
  broker.retained.set('knx/device/old', '{}').set('knx/inventory', listing('knx/device/old', LIMIT));
  const options = { broker, mqtt: { url: broker.url, version } };
  const { ask, warnings, writes, bridge } = await bridgedHouse(options);
  expect(warnings).toMatchObject([
    { code: 'PAYLOAD_TOO_LONG', message: expect.stringMatching(/inventory.*4 MiB/) },
  ]);
  expect(broker.retained.has('knx/device/old')).toBe(true);
  expect(await ask('device/switch/set', 'on'.padEnd(LIMIT))).toMatchObject({ error: 'PAYLOAD_TOO_LONG' });
  expect(await ask('device/switch/set', 'off')).toEqual({ result: 'confirmed' });
  expect(writes()).toBe('1/0/1=00');

  await bridge.close();
  broker.retained.set('knx/inventory', listing('knx/device/old', LIMIT - 100));
  await bridgedHouse(options);
  expect(broker.retained.has('knx/device/old')).toBe(false);
});

it('does not parse an inventory that would fill the memory with empty lists', () => {
  const read = (lists) =>
    readInventory(
      Buffer.from(
        `{"format":"knxwire-inventory","version":1,"topics":[${'[],'.repeat(lists)}"knx/device/old"]}`,
      ),
      new Topics('knx'),
    );
  expect([read(10), read(200_000)]).toEqual([['knx/device/old'], []]);
});

it('finds the packets wherever the stream is cut', () => {
  const message = (topic, size) =>
    generate({ cmd: 'publish', topic, payload: Buffer.alloc(size, 0xff), retain: true });
  const [before, large, after] = [message('a', 200), message('lärge', LIMIT), generate({ cmd: 'pingresp' })];
  const all = Buffer.concat([before, large, after]);
  const places = [0, before.length, all.length - 14].flatMap((at) =>
    Array.from({ length: 14 }, (_, n) => at + n),
  );
  for (const at of places) {
    const [stream, skipped] = [new Readable({ read() {} }), []];
    limitPackets(stream, (...args) => skipped.push(args));
    for (const piece of [all.subarray(0, at), all.subarray(at, at + 1), all.subarray(at + 1)])
      stream.push(piece);
    expect([stream.read(), skipped]).toEqual([Buffer.concat([before, after]), [['lärge', true]]]);
  }
});
