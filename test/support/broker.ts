import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { generate, parser } from 'mqtt-packet';
import { onTestFinished } from 'vitest';

const matcher = (filter: string) => new RegExp(`^${filter.replaceAll('+', '[^/]*')}$`);

/**
 * Just enough of an MQTT broker for bridges, on loopback. The test stands for every other client: it sees what is
 * published, and sends to the subscriptions. The tests in `interop` use Mosquitto.
 */
export async function startBroker() {
  const published: { topic: string; retain: boolean; payload: string; client: string }[] = [];
  const retained = new Map<string, string | Buffer>();
  const clients = new Map<Socket, { id?: string; filters: RegExp[]; send(packet: object): void }>();
  /** With `retain`, it comes as if the broker had stored it. */
  function publish(topic: string, payload: string | Buffer, retain = false) {
    for (const { filters, send } of clients.values())
      if (filters.some((filter) => filter.test(topic)))
        send({ cmd: 'publish', topic, payload, retain, qos: 0 });
  }
  const server = createServer((socket) => {
    const [packets, options, filters] = [parser(), { protocolVersion: 4 }, []];
    const send = (packet) => socket.write(generate(packet, options));
    const client = { id: undefined, will: undefined, filters, send };
    const take = ({ topic, retain, payload }) => {
      published.push({ topic, retain, payload: payload.toString(), client: client.id });
      if (retain && payload.length === 0) retained.delete(topic);
      else if (retain) retained.set(topic, payload.toString());
      publish(topic, payload);
    };
    clients.set(socket, client);
    socket.setNoDelay(true);
    socket.on('data', (chunk) => packets.parse(chunk));
    socket
      .on('error', () => {})
      .on('close', () => clients.delete(socket) && client.will && take(client.will));
    packets.on('packet', (packet) => {
      const { cmd, messageId } = packet;
      if (cmd === 'connect') {
        options.protocolVersion = packet.protocolVersion;
        Object.assign(client, { id: packet.clientId, will: packet.will });
        send({ cmd: 'connack', returnCode: 0, reasonCode: 0 });
      } else if (cmd === 'subscribe') {
        const added = packet.subscriptions.map(({ topic }) => matcher(topic));
        filters.push(...added);
        send({ cmd: 'suback', messageId, granted: added.map(() => 0) });
        for (const filter of added)
          for (const [topic, payload] of retained)
            if (filter.test(topic)) send({ cmd: 'publish', topic, payload, retain: true, qos: 0 });
      } else if (cmd === 'publish') {
        take(packet);
        if (packet.qos > 0) send({ cmd: 'puback', messageId, reasonCode: 0 });
      } else if (cmd === 'unsubscribe')
        send({ cmd: 'unsuback', messageId, granted: packet.unsubscriptions.map(() => 0) });
      else if (cmd === 'pingreq') send({ cmd: 'pingresp' });
      else if (cmd === 'disconnect') {
        client.will = undefined;
        socket.end();
      }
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
    retained,
    publish,
    /** Ends a client's connection, as if it had died. */
    drop(clientId: string) {
      for (const [socket, { id }] of clients) if (id === clientId) socket.destroy();
    },
  };
}
