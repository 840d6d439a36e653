// The memory of `knxwire serve` with the page, MQTT, a shared tunnel, a script and 200 devices, all in use.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startBroker } from './mosquitto.mjs';
import { children, folder } from './scratch.mjs';

const require = createRequire(import.meta.url);
const { connect } = require('knxwire');
const { startSimulator } = require('knxwire/simulator');
const { connectAsync } = require('mqtt');

const [DEVICES, RATE, SECONDS, RELOADS, MOST_MB] = [200, 20, 30, 3, 110];

if (!existsSync('/proc/self/status')) {
  console.log('skipped: it needs Linux');
  process.exit(0);
}

const pair = (main, n) => ({ ga: `${main}/0/${n}`, status_ga: `${main}/1/${n}` });
const KINDS = [
  (n) => ({ kind: 'BinarySwitch', options: pair(1, n) }),
  (n) => ({ kind: 'Dimmer', options: { ...pair(1, n), brightness: pair(2, n) } }),
  (n) => ({ kind: 'Cover', options: { ga: `3/0/${n}`, stop: `3/2/${n}`, position: pair(4, n) } }),
  (n) => ({ kind: 'Sensor', options: { ga: `5/0/${n}`, dpt: '9.001' } }),
];
const devices = Array.from({ length: DEVICES }, (_, n) => KINDS[n % KINDS.length](n));
const writeBuilding = (edition) => {
  const lines = devices.map(
    ({ kind, options }, n) =>
      `  - id: d${n}\n    name: Device ${n}.${edition}\n    room: Room ${n % 20}\n    kind: ${kind}\n    options: ${JSON.stringify(options)}\n`,
  );
  writeFileSync(join(folder, 'building.yaml'), `devices:\n${lines.join('')}`);
};

const mqtt = await startBroker();
const simulator = await startSimulator({ house: false, actuators: devices });
const settings = {
  gateway: `127.0.0.1:${simulator.port}`,
  building: 'building.yaml',
  data: 'data',
  web: 0,
  mqtt,
};
const more = { 'home-assistant': true, listen: '127.0.0.1:0', scripts: ['count.mjs'] };
writeFileSync(join(folder, 'knxwire.yaml'), JSON.stringify({ ...settings, ...more }));
writeFileSync(
  join(folder, 'count.mjs'),
  "let n = 0;\nexport default ({ building, log }) => building.on('change', () => n++ || log('runs'));\n",
);
writeBuilding(0);

function megabytes({ pid }, field = 'VmRSS') {
  return (
    (new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] * 1024) / 1e6
  );
}

const env = { PATH: process.env.PATH };
const bare = spawn(process.execPath, ['-e', 'setInterval(() => {}, 1000)'], { env });
const service = spawn(process.execPath, [join(import.meta.dirname, '../dist/cli/knxwire.js'), 'serve'], {
  cwd: folder,
  env,
});
children.push(bare, service);
let said = '';
service.stderr.on('data', (text) => (said += text));
async function printed(pattern) {
  while (!pattern.test(said)) {
    if (service.exitCode !== null) throw new Error(said);
    await sleep(50);
  }
  return pattern.exec(said)[1];
}
const [page, port] = [await printed(/(http:\S+\/)/), await printed(/Listening on [\d.]+:(\d+)/)];
await printed(/Online at the broker/);
const tunnel = await connect({ ipAddr: '127.0.0.1', ipPort: Number(port) });
const publisher = await connectAsync(mqtt);

const cursors = {};
async function poll(name) {
  const response = await fetch(`${page}api/${name}${cursors[name] ? `?cursor=${cursors[name]}` : ''}`);
  if (!response.ok) throw new Error(await response.text());
  cursors[name] = (await response.json()).cursor;
}

const samples = [];
async function use(seconds) {
  for (let second = 0; second < seconds; second++) {
    const n = 4 * (second % (DEVICES / 4));
    publisher.publish(`knx/device/d${n}/set`, '{"toggle":true}');
    await tunnel.write(`2/0/${n + 1}`, second % 100, '5.001');
    await poll('updates');
    await poll('rooms');
    for (let each = 0; each < RATE; each++) {
      simulator.write(`5/0/${(4 * (second * RATE + each) + 3) % DEVICES}`, 15 + Math.random() * 10, '9.001');
      await sleep(1000 / RATE);
    }
    samples.push(megabytes(service));
  }
}

await use(SECONDS);
await printed(/count.mjs: runs/);
const inUse = Math.max(...samples.splice(0));
for (let edition = 1; edition <= RELOADS; edition++) {
  said = '';
  writeBuilding(edition);
  await printed(/Loaded .* again/);
  await use(SECONDS / RELOADS);
}
const reloaded = Math.max(...samples);
console.log(`${DEVICES} devices, ${RATE} telegrams a second; the most resident memory, sampled each second:`);
console.log(`  an idle Node               ${megabytes(bare).toFixed(0)} MB`);
console.log(`  the service in use         ${inUse.toFixed(0)} MB (at most ${MOST_MB})`);
console.log(`  with ${RELOADS} reloads in ${SECONDS} s     ${reloaded.toFixed(0)} MB`);
if (Math.max(inUse, reloaded) > MOST_MB) process.exitCode = 1;

await Promise.all([tunnel.close(), publisher.endAsync()]);
service.kill();
await once(service, 'exit');
await simulator.close();
process.exit();
