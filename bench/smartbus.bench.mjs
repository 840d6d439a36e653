// Parsing of datagrams beside npm smart-bus, in turns within one process. Nothing is sent.
import { deepStrictEqual } from 'node:assert';
import { once } from 'node:events';
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const Bus = require('knxwire/smartbus');
const PeerBus = require('smart-bus');

const ROUNDS = 9;
const REPEATS = 20_000;

// A house's traffic: dimming, its reply, levels, a scene, two sensors, an air conditioner, an unknown opcode.
const datagrams = [
  '0f03c8fffe00310211034b012cc5de',
  '0e021102580032ffff03f84bd778',
  '1002110258003403c80400644b141b0f',
  '10021102580003ffff02050a0502ad6b',
  '12040901341647ffff2b019a01000001cd0f',
  '0d04090134e3e803c8018721dc',
  '1803c8fffe193a061e01001a161817191201000316105941',
  '0e07070000abcd0211c0ffee4bfa',
].map((message) => Buffer.from(`7f00000148444c4d495241434c45aaaa${message}`, 'hex'));

// smart-bus cannot ask for a free port, so it gets the one that ours has just given back.
const ours = new Bus({ gateway: '127.0.0.1', localPort: 0 });
await once(ours, 'listening');
const { port } = ours.socket.address();
await new Promise((done) => ours.close(done));
const peer = new PeerBus({ gateway: '127.0.0.1', port });
await once(peer, 'listening');
peer.close();

for (const datagram of datagrams) deepStrictEqual(ours.parse(datagram).data, peer.parse(datagram).data);

let kept;

function rate(bus, use) {
  globalThis.gc?.();
  const start = performance.now();
  for (let repeat = 0; repeat < REPEATS; repeat++)
    for (const datagram of datagrams) kept = use(bus.parse(datagram));
  return (REPEATS * datagrams.length * 1000) / (performance.now() - start);
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const perSecond = (rates) => `${Math.round(median(rates) / 1000)}k/s`;

for (const [name, use] of [
  ['parse', (command) => command],
  ['parse and read data', (command) => command.data ?? command.payload],
]) {
  const rounds = Array.from({ length: ROUNDS }, () => [rate(ours, use), rate(peer, use)]);
  const ratio = median(rounds.map(([our, their]) => our / their));
  const [our, their] = [0, 1].map((side) => perSecond(rounds.map((round) => round[side])));
  console.log(`${name.padEnd(20)} knxwire ${our}, smart-bus ${their}: ${ratio.toFixed(2)} times as fast`);
  if (ratio < 1 || !kept) process.exitCode = 1;
}
