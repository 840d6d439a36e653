import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { generate, parser } from 'mqtt-packet';
import { onTestFinished } from 'vitest';

const matcher = (filter: string) => new RegExp(`^${filter.replaceAll('+', '[^/]*')}$`);

/**
 * Just enough of an MQTT broker for one bridge, on loopback. The test stands for every other client: it sees what is
 * published, and sends to the subscriptions. The tests in `interop` use Mosquitto.
 */
export async function startBroker() {
  const published: { topic: string; retain: boolean; payload: string }[] = [];
  const clients = new Map<Socket, { filters: RegExp[]; send(packet: object): void }>();
  const server = createServer((socket) => {
    const [packets, options, filters] = [parser(), { protocolVersion: 4 }, []];
    const send = (packet) => socket.write(generate(packet, options));
    clients.set(socket, { filters, send });
    socket.setNoDelay(true);
    socket.on('data', (chunk) => packets.parse(chunk));
    socket.on('error', () => {}).on('close', () => clients.delete(socket));
    packets.on('packet', (packet) => {
      const { cmd, messageId } = packet;
      if (cmd === 'connect') {
        options.protocolVersion = packet.protocolVersion;
        send({ cmd: 'connack', returnCode: 0, reasonCode: 0 });
      } else if (cmd === 'subscribe') {
        filters.push(...packet.subscriptions.map(({ topic }) => matcher(topic)));
        send({ cmd: 'suback', messageId, granted: packet.subscriptions.map(() => 0) });
      } else if (cmd === 'publish') {
        published.push({ topic: packet.topic, retain: packet.retain, payload: packet.payload.toString() });
        send({ cmd: 'puback', messageId, reasonCode: 0 });
      } else if (cmd === 'unsubscribe') send({ cmd: 'unsuback', messageId, granted: [0] });
      else if (cmd === 'pingreq') send({ cmd: 'pingresp' });
      else if (cmd === 'disconnect') socket.end();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of clients.keys()) socket.destroy();
  });
  return {
    url: `mqtt://127.0.0.1:${server.address().port}`,
    published,
    /** With `retain`, it comes as if the broker had stored it. */
    publish(topic: string, payload: string | Buffer, retain = false) {
      for (const { filters, send } of clients.values())
        if (filters.some((filter) => filter.test(topic)))
          send({ cmd: 'publish', topic, payload, retain, qos: 0 });
    },
  };
}
