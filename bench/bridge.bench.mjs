// The bridge on a mosquitto of its own: delay beside the broker's, twenty bridges at once, and a large building.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startBroker } from './mosquitto.mjs';
import { children } from './scratch.mjs';

const require = createRequire(import.meta.url);
const { connectAsync } = require('mqtt');
const { startSimulator } = require('knxwire/simulator');

const [ROUNDS, BRIDGES, RATE, SECONDS] = [300, 20, 50, 10];

const mqtt = await startBroker();

async function client(filter) {
  const made = await connectAsync(mqtt);
  made.stream.setNoDelay(true);
  await made.subscribeAsync(filter);
  return made;
}

async function building(topic, size) {
  const simulator = await startSimulator({ house: false });
  const child = fork(join(import.meta.dirname, 'bridge/process.mjs'), { execArgv: ['--expose-gc'] });
  children.push(child);
  child.send({ mqtt, topic, ipPort: simulator.port, ...size });
  const [{ started }] = await once(child, 'message');
  async function memory() {
    child.send('memory');
    const [{ rss, heapUsed }] = await once(child, 'message');
    return `${(rss / 1e6).toFixed(0)} MB resident, ${(heapUsed / 1e6).toFixed(0)} MB of heap`;
  }
  return { simulator, started, memory, stop: () => (child.kill('SIGKILL'), simulator.close()) };
}

async function delay() {
  const { simulator, stop } = await building('one', { addresses: 200 });
  const [subscriber, publisher] = [await client(['plain', 'one/address/1/0/1']), await client('none')];
  const ways = {
    'the broker alone': (value) => [subscriber, 'message', () => publisher.publish('plain', String(value))],
    'telegram to subscriber': (value) => [
      subscriber,
      'message',
      () => simulator.write('1/0/1', value, '7.001'),
    ],
    'command to bus': (value) => [
      simulator,
      'telegram',
      () => publisher.publish('one/address/1/0/2/set', String(value)),
    ],
  };
  const times = Object.fromEntries(Object.keys(ways).map((name) => [name, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, way] of Object.entries(ways)) {
      const [emitter, event, send] = way(round);
      const arrived = new Promise((resolve) => emitter.once(event, () => resolve(performance.now())));
      const start = performance.now();
      send();
      times[name].push((await arrived) - start);
      await sleep(2);
    }
  }
  const median = (list) => list.toSorted((a, b) => a - b)[list.length >> 1];
  const base = median(times['the broker alone']);
  for (const [name, list] of Object.entries(times))
    console.log(
      `${name.padEnd(24)} median ${median(list).toFixed(2)} ms, ${(median(list) - base).toFixed(2)} ms more than the broker`,
    );
  await stop();
}

async function many() {
  const buildings = await Promise.all(
    Array.from({ length: BRIDGES }, (_, number) => building(`many/${number}`, { addresses: 200 })),
  );
  const next = Array.from(buildings, () => 0);
  let [received, outOfOrder] = [0, 0];
  (await client('many/+/address/#')).on('message', (topic, payload) => {
    const [number, { value }] = [topic.split('/')[1], JSON.parse(payload)];
    if (value !== next[number]) outOfOrder++;
    next[number] = value + 1;
    received++;
  });
  const start = performance.now();
  for (let value = 0; value < RATE * SECONDS; value++) {
    await sleep(Math.max(0, start + (1000 * value) / RATE - performance.now()));
    for (const { simulator } of buildings) simulator.write(`1/0/${value % 200}`, value, '7.001');
  }
  const sent = BRIDGES * RATE * SECONDS;
  for (let waits = 0; received < sent && waits < 1000; waits++) await sleep(10);
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(
    `${BRIDGES} bridges at ${RATE} telegrams/s: ${received} of ${sent} arrived in ${seconds} s, ${outOfOrder} out of order`,
  );
  console.log(`memory of one, with 200 addresses: ${await buildings[0].memory()}`);
  if (received !== sent || outOfOrder > 0) process.exitCode = 1;
  await Promise.all(buildings.map(({ stop }) => stop()));
}

async function large() {
  let configs = 0;
  const listener = await client(['homeassistant/+/knxwire_large/#', 'large/status']);
  const online = new Promise((resolve) =>
    listener.on('message', (topic) => (topic === 'large/status' ? resolve(Date.now()) : configs++)),
  );
  const { started, memory, stop } = await building('large', { addresses: 5000, dimmers: 1250 });
  console.log(
    `5,000 addresses: ${(await online) - started} ms from startBridge until a subscriber had ${configs} configs and "online"`,
  );
  console.log(`its memory: ${await memory()}`);
  await stop();
}

await delay();
await many();
await large();
process.exit();
