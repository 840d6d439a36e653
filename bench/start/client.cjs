// Connects in a fresh process and prints JSON: client.cjs PORT CLIENT.
const [port, client] = [Number(process.argv[2]), process.argv[3]];

function connected() {
  const milliseconds = performance.now();
  setTimeout(() => {
    globalThis.gc();
    const result = { milliseconds, heap: process.memoryUsage().heapUsed, rss: process.memoryUsage.rss() };
    process.stdout.write(JSON.stringify(result), () => process.exit());
  }, 50);
}

if (client === 'bare') {
  // One CONNECT_REQUEST, and whatever comes back counts as the answer.
  const socket = require('node:dgram').createSocket('udp4').once('message', connected);
  const request = Buffer.from('06100205001a' + '0801000000000000'.repeat(2) + '04040200', 'hex');
  socket.send(request, port, '127.0.0.1');
} else {
  const { Connection } = require(client);
  Connection({ ipAddr: '127.0.0.1', ipPort: port, loglevel: 'error', handlers: { connected } });
}
