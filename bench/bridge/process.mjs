// One bridge in a process of its own, as it is run. It tells its parent when it is ready, and its memory when asked.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const { connect } = require('knxwire');
const { startBridge } = require('knxwire/bridge');
const { AddressBook } = require('knxwire/ets');

const address = (number) => `${1 + (number >> 11)}/${(number >> 8) & 7}/${number & 255}`;

process.once('message', async ({ mqtt, topic, ipPort, addresses, dimmers = 0 }) => {
  const entries = Array.from({ length: addresses }, (_, number) => ({
    address: address(number),
    name: `Address ${number}`,
    dpt: dimmers === 0 ? '7.001' : number % 4 < 2 ? '1.001' : '5.001',
  }));
  const devices = Array.from({ length: dimmers }, (_, number) => {
    const [ga, status_ga, level, levelStatus] = [0, 1, 2, 3].map((part) => address(4 * number + part));
    const options = { ga, status_ga, brightness: { ga: level, status_ga: levelStatus } };
    return { kind: 'Dimmer', name: `Lamp ${number}`, room: `Room ${number >> 3}`, options };
  });
  const addressBook = new AddressBook(entries);
  const connection = await connect({ ipAddr: '127.0.0.1', ipPort, addressBook, loglevel: 'error' });
  const started = Date.now();
  const bridge = await startBridge({ connection, mqtt, topic, plan: { devices }, homeAssistant: true });
  bridge.once('online', () => process.send({ started }));
  process.on('message', () => {
    globalThis.gc();
    process.send(process.memoryUsage());
  });
});
process.on('disconnect', () => process.exit());
