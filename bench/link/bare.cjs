// The least that a tunnelling client can do: no queue, no timers, no checks, no decoding.
const { createSocket } = require('node:dgram');

module.exports = async function bare(port) {
  // Like knxwire, it skips the name look-up that would put off each send by a tick.
  const socket = createSocket({ type: 'udp4', lookup: (ip, _options, done) => done(null, ip, 4) });
  const send = (...bytes) => socket.send(Buffer.from(bytes), port, '127.0.0.1');
  const client = { confirmed() {}, indicated() {} };
  let sequence = 0;
  send(6, 0x10, 2, 5, 0, 26, 8, 1, 0, 0, 0, 0, 0, 0, 8, 1, 0, 0, 0, 0, 0, 0, 4, 4, 2, 0);
  const channel = await new Promise((resolve) => socket.once('message', (frame) => resolve(frame[6])));
  socket.on('message', (frame) => {
    if (frame[3] !== 0x20) return;
    send(6, 0x10, 4, 0x21, 0, 10, 4, channel, frame[8], 0);
    if (frame[10] === 0x2e) client.confirmed();
    else client.indicated();
  });
  client.write = (high, low, ...data) => {
    const cemi = [0x11, 0, 0xbc, 0xe0, 0, 0, high, low, 1 + data.length, 0, 0x80, ...data];
    send(6, 0x10, 4, 0x20, 0, 10 + cemi.length, 4, channel, sequence++ & 255, 0, ...cemi);
  };
  return client;
};
