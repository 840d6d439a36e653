// The least that Node can do between one client and one tunnel: it has no queue, timer, check or decoding.
// Like knxwire, it passes a frame on before it acknowledges it.
import { frame, openSocket } from './client.mjs';

const [host, port, upstreamPort] = process.argv.slice(2);
const [front, frontEndpoint] = await openSocket(host, Number(port));
const [back, backEndpoint] = await openSocket(host, 0);
const client = { socket: front, port: 0, channel: 1, sent: 0 };
const upstream = { socket: back, port: Number(upstreamPort), channel: 0, sent: 0 };
const ack = frame(0x421, [4, 0, 0, 0]);

function pass(bytes, from, to) {
  ack[7] = bytes[7];
  ack[8] = bytes[8];
  bytes[7] = to.channel;
  bytes[8] = to.sent++ & 255;
  if (to.port) to.socket.send(bytes, to.port, host);
  from.socket.send(ack, from.port, host);
}

front.on('message', (bytes, from) => {
  if (bytes[3] === 0x20) return pass(bytes, client, upstream);
  if (bytes[3] !== 0x05) return;
  client.port = from.port;
  front.send(frame(0x206, [client.channel, 0, ...frontEndpoint, 4, 4, 0x12, 1]), client.port, host);
});
back.on('message', (bytes) => {
  if (bytes[3] === 0x20) return pass(bytes, upstream, client);
  if (bytes[3] !== 0x06) return;
  upstream.channel = bytes[6];
  console.error('Listening');
});

back.send(frame(0x205, [...backEndpoint, ...backEndpoint, 4, 4, 2, 0]), upstream.port, host);
setInterval(
  () => back.send(frame(0x207, [upstream.channel, 0, ...backEndpoint]), upstream.port, host),
  30_000,
);
