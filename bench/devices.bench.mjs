// How long a command waits for the bus, on a simulated line that takes 20 ms a telegram. The figure is the number
// of telegrams from the call until the command is on the bus, itself included, so it does not depend on the host.
// And what a hang-up costs a large building, in processor time.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';

const require = createRequire(import.meta.url);
const { connect, Devices } = require('knxwire');
const { startSimulator } = require('knxwire/simulator');

const TELEGRAM_TIME = 20;
const ROUNDS = 15;
const TARGET = 2;
/** Ten times the devices may cost so many times as much. */
const MOST_GROWTH = 12;

const simulator = await startSimulator({ house: false, faults: { busDelay: TELEGRAM_TIME } });
const connection = await connect({ ipAddr: simulator.host, ipPort: simulator.port, loglevel: 'error' });

/** Calls `command`, and measures until a telegram that passes `test` is on the bus. */
function measure(command, test) {
  const [begin, before] = [performance.now(), simulator.stats.telegrams];
  return new Promise((resolve, reject) => {
    simulator.on('telegram', function listener(telegram) {
      if (!test(telegram)) return;
      simulator.off('telegram', listener);
      resolve({ telegrams: simulator.stats.telegrams - before, time: performance.now() - begin });
    });
    command().catch(reject);
  });
}

/** 200 values in a fifth of a second. Only the last is 100 %. */
async function slider(latest) {
  const lamp = new Devices.Dimmer({ brightness: '1/0/1', autoread: false, latest }, connection);
  for (let n = 1; n < 200; n++) {
    lamp.setBrightness(n / 4);
    if (n % 5 === 0) await sleep(5);
  }
  const result = await measure(
    () => lamp.setBrightness(100),
    ({ data }) => data[0] === 0xff,
  );
  lamp.dispose();
  return result;
}

async function stop(asDevice, round) {
  const cover = new Devices.Cover({ ga: '3/0/1', stop: '3/0/2', autoread: false }, connection);
  await cover.close();
  const burst = new AbortController();
  for (let n = 0; n < 1000; n++) connection.write(`2/0/${n % 256}`, false, '1.001', { signal: burst.signal });
  // Each round meets the telegram in flight at another moment.
  await sleep(TELEGRAM_TIME + round);
  const command = () => (asDevice ? cover.stop() : connection.write('3/0/2', true));
  const result = await measure(command, ({ destination }) => destination === '3/0/2');
  burst.abort();
  cover.dispose();
  return result;
}

async function report(name, rounds, run) {
  const results = [];
  for (let round = 0; round < rounds; round++) {
    results.push(await run(round));
    await sleep(3 * TELEGRAM_TIME);
  }
  const times = results.map(({ time }) => time).sort((a, b) => a - b);
  const most = Math.max(...results.map(({ telegrams }) => telegrams));
  const median = times[times.length >> 1].toFixed(0);
  console.log(
    `${name.padEnd(48)} at most ${String(most).padStart(4)} telegrams, median ${median.padStart(5)} ms`,
  );
  return most;
}

const measured = [
  await report("a slider's last value of 200, with latest", ROUNDS, () => slider(true)),
  await report('a stop behind 1,000 writes, by Cover.stop', ROUNDS, (round) => stop(true, round)),
];
await report("a slider's last value of 200, in order", 1, () => slider(false));
await report('a stop behind 1,000 writes, as a plain write', 1, () => stop(false, 0));
await connection.close();

/** Milliseconds of processor time from a hang-up until the reads of so many sensors wait on the next tunnel. */
async function hangUp(count) {
  const own = await connect({ ipAddr: simulator.host, ipPort: simulator.port, loglevel: 'error' });
  const sensors = Array.from({ length: count }, (_, n) => new Devices.BinarySensor({ ga: 2048 + n }, own));
  await sleep(50);
  globalThis.gc?.();
  const before = process.cpuUsage();
  await new Promise((resolve) => {
    own.once('connected', resolve);
    simulator.hangUp();
  });
  await sleep(0);
  const { user, system } = process.cpuUsage(before);
  if (own.stats.queued < count / 2) throw new Error('the sensors were not read again');
  for (const sensor of sensors) sensor.dispose();
  await own.close();
  return (user + system) / 1000;
}

await hangUp(10_000);
const [few, many] = [[], []];
for (let round = 0; round < 5; round++) {
  few.push(await hangUp(1000));
  many.push(await hangUp(10_000));
}
const [small, large] = [few, many].map((times) => times.sort((a, b) => a - b)[times.length >> 1]);
console.log(
  `a hang-up: ${small.toFixed(0)} ms for 1,000 sensors, ${large.toFixed(0)} ms for 10,000: ${(large / small).toFixed(1)} times as much`,
);
if (large / small > MOST_GROWTH) {
  console.error(`ten times the sensors cost more than ${MOST_GROWTH} times as much`);
  process.exitCode = 1;
}
await simulator.close();
if (Math.max(...measured) > TARGET) {
  console.error(`a command took more than ${TARGET} telegram times`);
  process.exitCode = 1;
}
