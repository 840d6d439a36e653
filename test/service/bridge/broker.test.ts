import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startBridge } from '../../../src/service/bridge-entry';
import { AddressBook } from '../../../src/ets';
import { opened, simulated } from '../../support/simulated';

const [CONNECT, PUBLISH, SUBSCRIBE, UNSUBSCRIBE] = [1, 3, 8, 10];

/** A broker of MQTT 3.1.1 that lets a client in, and acknowledges none of its messages. */
async function stalledBroker(subscribed = (_socket) => {}) {
  const [sockets, published] = [[], []];
  const server = createServer((socket) => {
    sockets.push(socket);
    let rest = Buffer.alloc(0);
    socket.on('error', () => {});
    socket.on('data', (bytes) => {
      rest = Buffer.concat([rest, bytes]);
      for (;;) {
        const start = rest.findIndex((byte, at) => at > 0 && byte < 0x80) + 1;
        const length = rest.subarray(1, start).reduceRight((sum, byte) => sum * 128 + (byte & 0x7f), 0);
        if (start === 0 || rest.length < start + length) return;
        const [type, body] = [rest[0] >> 4, rest.subarray(start, start + length)];
        rest = rest.subarray(start + length);
        if (type === CONNECT) socket.write(Buffer.of(0x20, 2, 0, 0));
        if (type === PUBLISH) published.push(body.toString());
        if (type === UNSUBSCRIBE) socket.write(Buffer.of(0xb0, 2, body[0], body[1]));
        if (type !== SUBSCRIBE) continue;
        const granted = body
          .toString()
          .match(/knx\//g)
          .map(() => 0);
        socket.write(Buffer.of(0x90, 2 + granted.length, body[0], body[1], ...granted));
        subscribed(socket);
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const mqtt = { url: `mqtt://127.0.0.1:${server.address().port}`, version: '3.1.1' } as const;
  return { mqtt, sockets, published };
}

async function bridged({ mqtt, sockets }, devices = []) {
  const { spec } = await simulated({ house: false });
  const { connection } = await opened({ ...spec, addressBook: new AddressBook([]) });
  const bridge = await startBridge({ connection, mqtt, plan: { devices } });
  bridge.on('warning', () => {});
  onTestFinished(async () => {
    const closed = bridge.close();
    for (const socket of sockets) socket.destroy();
    await closed;
  });
  return bridge;
}

const message = (topic: string, payload: string) =>
  Buffer.from([0x30, 2 + topic.length + payload.length, 0, topic.length, ...Buffer.from(topic + payload)]);

it('outlives a broker that dies while thousands of messages wait for it', async () => {
  const broker = await stalledBroker();
  const bridge = await bridged(broker);
  await vi.waitFor(() => expect(broker.published).not.toEqual([]), 10_000);
  broker.sockets[0].write(Buffer.concat(Array(6000).fill(message('knx/device/nobody/set', 'on'))));
  await vi.waitFor(() => expect(bridge.stats.failed).toBe(6000), 10_000);
  broker.sockets[0].destroy();
  await vi.waitFor(() => expect(broker.sockets).toHaveLength(2), 4000);
});

it('answers a command that comes right behind its subscription', async () => {
  const broker = await stalledBroker((socket) => socket.write(message('knx/device/nobody/set', 'on')));
  await bridged(broker);
  await vi.waitFor(() => expect(broker.published.join()).toContain('UNKNOWN_DEVICE'), 4000);
});
