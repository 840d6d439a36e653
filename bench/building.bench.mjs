// Plans buildings of 5,000 and 50,000 addresses, and the smaller one with a day and a week of traffic.
// Each plan has a fresh process, as for a user.
import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';

const RUNS = 3;
const ROOMS = ['Küche', 'Büro', 'Flur', 'Bad', 'Lager'];

// A zone has 20 addresses: a dimmer, a socket, a blind, a thermostat, a sensor, and three of no device.
const ZONE = [
  ['Deckenlicht schalten', '1.001'],
  ['Deckenlicht RM', '1.001'],
  ['Deckenlicht dimmen', '3.007'],
  ['Deckenlicht Wert', '5.001'],
  ['Deckenlicht RM Wert', '5.001'],
  ['Deckenlicht sperren', '1.003'],
  ['Steckdose E/A', '1.001'],
  ['Steckdose Status', null],
  ['Jalousie Auf/Ab', '1.008'],
  ['Jalousie Stopp', '1.007'],
  ['Jalousie Position', '5.001'],
  ['Jalousie Status Position', '5.001'],
  ['Jalousie Diagnose', '16.000'],
  ['Isttemperatur', '9.001'],
  ['Sollwert', '9.001'],
  ['Betriebsart', '20.102'],
  ['Stellgröße', '5.001'],
  ['Fensterkontakt', '1.019'],
  ['Reserve', null],
  ['Text', '16.000'],
];
const DEVICES_OF_ZONE = 5;

const require = createRequire(import.meta.url);

// Only names say what belongs together, which is the slowest way to plan.
function bookOf(count) {
  const { AddressBook } = require('knxwire/ets');
  const entries = Array.from({ length: count }, (_, n) => {
    const zone = Math.floor(n / ZONE.length);
    const [name, dpt] = ZONE[n % ZONE.length];
    const address = n + 256;
    const ranges = [`Trakt ${Math.floor(zone / 96)}`, `Bereich ${Math.floor(zone / 12)}`];
    return { address, name: `${ROOMS[zone % ROOMS.length]} ${zone} ${name}`, dpt, ranges };
  });
  return new AddressBook(entries);
}

function plan(count, traffic) {
  const { planBuilding } = require('knxwire/building');
  const book = bookOf(count);
  const started = performance.now();
  const { devices } = planBuilding(book, { traffic });
  return { ms: performance.now() - started, devices: devices.length };
}

// Every two seconds someone switches a lamp or a socket, and a thermostat reports.
async function* recording(zones, days) {
  const start = Date.UTC(2025, 0, 6);
  const row = (ms, sender, address, data) => {
    const head = [0x29, 0, 0xbc, 0xe0, 0x11, sender, address >> 8, address & 0xff, data.length, 0];
    const raw = Buffer.from([...head, ...data]).toString('hex');
    return `<Telegram Timestamp="${new Date(start + ms).toISOString()}" RawData="${raw}" />\n`;
  };
  const on = new Map();
  let seed = 1;
  yield Buffer.from('<CommunicationLog>');
  for (let ms = 0; ms < days * 86_400_000; ms += 2000) {
    seed = (seed * 48_271) % 2_147_483_647;
    const zone = 256 + (seed % zones) * ZONE.length;
    const command = zone + (seed & 0x4000 ? 6 : 0);
    const value = 0x80 | on.set(command, 1 - (on.get(command) ?? 0)).get(command);
    const temperature = row(ms + 900, 3, zone + 13, [0x80, 0x0c, seed & 0xff]);
    yield Buffer.from(row(ms, 1, command, [value]) + row(ms + 80, 2, command + 1, [value]) + temperature);
  }
}

async function planWithTraffic(count, days) {
  const traffic = new (require('knxwire/building').TrafficEvidence)();
  const { readRecording } = require('knxwire/recording');
  const used = () => {
    for (let round = 0; round < 3; round++) globalThis.gc();
    return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
  };
  const before = used();
  for await (const message of readRecording(recording(count / ZONE.length, days))) traffic.add(message);
  const kept = (used() - before) / 1e6;
  const { ms } = plan(count, traffic);
  return { ms, kept, telegrams: traffic.telegrams, peak: process.resourceUsage().maxRSS / 1e3 };
}

function measureTraffic(days) {
  const args = ['--expose-gc', import.meta.filename, '5000', String(days)];
  const { ms, kept, telegrams, peak } = JSON.parse(execFileSync(process.execPath, args));
  console.log(
    `${telegrams} telegrams: ${kept.toFixed(1)} MB kept, ${peak.toFixed(0)} MB at the peak, planned in ${ms.toFixed(0)} ms`,
  );
  return kept;
}

function measure(count) {
  const runs = Array.from({ length: RUNS }, () =>
    JSON.parse(execFileSync(process.execPath, [import.meta.filename, String(count)])),
  );
  const wanted = (count / ZONE.length) * DEVICES_OF_ZONE;
  if (runs[0].devices !== wanted) throw new Error(`${runs[0].devices} devices were planned, not ${wanted}`);
  const ms = runs.map((run) => run.ms).sort((a, b) => a - b)[RUNS >> 1];
  console.log(`${count} addresses, ${wanted} devices: ${ms.toFixed(0)} ms`);
  return ms;
}

function check(what, met) {
  console.log(`${met ? 'met   ' : 'MISSED'} ${what}`);
  if (!met) process.exitCode = 1;
}

const [addresses, duration] = process.argv.slice(2).map(Number);
if (addresses)
  console.log(JSON.stringify(duration ? await planWithTraffic(addresses, duration) : plan(addresses)));
else {
  console.log(`Planning by names, median of ${RUNS} cold runs`);
  const [small, large] = [measure(5000), measure(50_000)];
  check('5000 addresses take under 1 s', small < 1000);
  check(
    `10 times the addresses take ${(large / small).toFixed(1)} times as long; at most 15`,
    large <= 15 * small,
  );
  console.log('5000 addresses with a day and a week of traffic');
  const [day, week] = [measureTraffic(1), measureTraffic(7)];
  check(`a week keeps ${(week / day).toFixed(2)} times the memory of a day; at most 1.2`, week <= 1.2 * day);
}
