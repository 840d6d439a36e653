// Plans a building of 5,000 addresses and one of 50,000. Each plan has a fresh process, as for a user.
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

// Only names say what belongs together, which is the slowest way to plan.
function plan(count) {
  const require = createRequire(import.meta.url);
  const { AddressBook } = require('knxwire/ets');
  const { planBuilding } = require('knxwire/building');
  const entries = Array.from({ length: count }, (_, n) => {
    const zone = Math.floor(n / ZONE.length);
    const [name, dpt] = ZONE[n % ZONE.length];
    const address = n + 256;
    const ranges = [`Trakt ${Math.floor(zone / 96)}`, `Bereich ${Math.floor(zone / 12)}`];
    return { address, name: `${ROOMS[zone % ROOMS.length]} ${zone} ${name}`, dpt, ranges };
  });
  const book = new AddressBook(entries);
  const started = performance.now();
  const { devices } = planBuilding(book);
  return { ms: performance.now() - started, devices: devices.length };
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

if (process.argv[2]) console.log(JSON.stringify(plan(Number(process.argv[2]))));
else {
  console.log(`Planning by names, median of ${RUNS} cold runs`);
  const [small, large] = [measure(5000), measure(50_000)];
  check('5000 addresses take under 1 s', small < 1000);
  check(
    `10 times the addresses take ${(large / small).toFixed(1)} times as long; at most 15`,
    large <= 15 * small,
  );
}
