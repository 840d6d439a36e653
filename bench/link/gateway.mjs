// An instant UDP gateway on loopback, in a process of its own. It shares no code with the library.
// A write to 31/7/x is a command: 1 starts a flood of N indications, 2 hangs up, 3 sends N indications at 50 a second.
import { createSocket } from 'node:dgram';

const socket = createSocket({
  type: 'udp4',
  recvBufferSize: 1 << 22,
  lookup: (ip, _, done) => done(null, ip, 4),
});
const tunnels = new Map();
let writes = 0;

const send = (port, type, ...body) =>
  socket.send(Buffer.of(6, 0x10, type >> 8, type & 255, 0, 6 + body.length, ...body), port, '127.0.0.1');

function indication(tunnel) {
  const address = 1 + (tunnel.told++ % tunnel.addresses);
  return [0x29, 0, 0xbc, 0xe0, 0x11, 1, address >> 8, address & 255, 3, 0, 0x80, 0x0c, tunnel.told & 255];
}

function flush(tunnel) {
  if (tunnel.busy) return;
  const cemi = tunnel.outbox.shift() ?? (tunnel.owed > 0 && tunnel.owed-- ? indication(tunnel) : undefined);
  if (!cemi) return;
  tunnel.busy = true;
  send(tunnel.port, 0x420, 4, tunnel.channel, tunnel.sent, 0, ...cemi);
}

function obey(tunnel, command, count, addresses) {
  tunnel.addresses = addresses;
  if (command === 1) tunnel.owed = count;
  if (command === 2) tunnel.hangUp = true;
  if (command !== 3) return;
  const start = performance.now();
  let due = 0;
  const timer = setInterval(() => {
    const now = Math.min(count, Math.floor((performance.now() - start) / 20));
    tunnel.owed += now - due;
    due = now;
    flush(tunnel);
    if (due === count) clearInterval(timer);
  }, 20);
}

socket.on('message', (frame, { port }) => {
  const type = frame.readUInt16BE(2);
  if (type === 0x205) {
    let channel = 1;
    while (tunnels.has(channel)) channel++;
    tunnels.set(channel, { channel, port, received: 0, sent: 0, outbox: [], owed: 0, told: 0 });
    return send(port, 0x206, channel, 0, 8, 1, 0, 0, 0, 0, 0, 0, 4, 4, 0x11, channel);
  }
  const tunnel = tunnels.get(frame[type >> 8 === 4 ? 7 : 6]);
  if (tunnel?.port !== port) return;
  if (type === 0x207) send(port, 0x208, tunnel.channel, 0);
  if (type === 0x209) send(port, 0x20a, tunnel.channel, 0);
  if (type === 0x420) {
    send(port, 0x421, 4, tunnel.channel, frame[8], 0);
    if (frame[8] !== tunnel.received) return;
    tunnel.received = (tunnel.received + 1) & 255;
    tunnel.outbox.push([0x2e, ...frame.subarray(11)]);
    if (frame[16] === 0xff) obey(tunnel, frame[17], frame.readUInt32BE(21), frame.readUInt16BE(25));
    else writes++;
  }
  if (type === 0x421 && frame[8] === tunnel.sent) {
    tunnel.busy = false;
    tunnel.sent = (tunnel.sent + 1) & 255;
    if (tunnel.hangUp) send(port, 0x209, tunnel.channel, 0, 8, 1, 0, 0, 0, 0, 0, 0);
  }
  if (type === 0x209 || (type === 0x421 && tunnel.hangUp)) tunnels.delete(tunnel.channel);
  else flush(tunnel);
});

socket.bind(0, '127.0.0.1', () => process.send(socket.address().port));
process.on('message', () => {
  process.send(writes);
  writes = 0;
  tunnels.clear();
});
process.on('disconnect', () => process.exit());
