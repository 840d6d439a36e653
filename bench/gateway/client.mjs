// A bare UDP tunnel, the same before every gateway.
import { createSocket } from 'node:dgram';
import { setTimeout as sleep } from 'node:timers/promises';

export const frame = (type, body) =>
  Buffer.from([6, 0x10, type >> 8, type & 255, 0, 6 + body.length, ...body]);

/** A socket that skips the name look-up at each send, and its endpoint as a frame states it. */
export async function openSocket(host, port) {
  const socket = createSocket({ type: 'udp4', lookup: (address, _options, done) => done(null, address, 4) });
  await new Promise((resolve) => socket.bind(port, host, resolve));
  const bound = socket.address().port;
  return [socket, [8, 1, ...host.split('.').map(Number), bound >> 8, bound & 255]];
}

/** `hear` gets the cEMI of each indication and confirmation, once. */
export async function openTunnel(host, port, hear = () => {}) {
  const [socket, own] = await openSocket(host, 0);
  const send = (type, body) => socket.send(frame(type, body), port, host);
  let [channel, sent, expected] = [0, 0, 0];
  socket.on('message', (bytes) => {
    const type = bytes.readUInt16BE(2);
    if (type === 0x206 && bytes[7] === 0) channel = bytes[6];
    if (type !== 0x420) return;
    send(0x421, [4, channel, bytes[8], 0]);
    if (bytes[8] !== expected) return;
    expected = (expected + 1) & 255;
    hear(bytes.subarray(10));
  });
  for (let attempt = 0; !channel; attempt++) {
    if (attempt === 20) throw new Error(`no tunnel from ${host}:${port}`);
    send(0x205, [...own, ...own, 4, 4, 2, 0]);
    for (let waited = 0; waited < 500 && !channel; waited++) await sleep(1);
  }
  const heartbeat = setInterval(() => send(0x207, [channel, 0, ...own]), 30_000);
  return {
    transmit: (group, tpdu) =>
      send(0x420, [
        4,
        channel,
        sent++ & 255,
        0,
        0x11,
        0,
        0xbc,
        0xe0,
        0,
        0,
        group >> 8,
        group & 255,
        tpdu.length - 1,
        ...tpdu,
      ]),
    async close() {
      clearInterval(heartbeat);
      send(0x209, [channel, 0, ...own]);
      await sleep(20);
      socket.close();
    },
  };
}
