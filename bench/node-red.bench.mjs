// What a telegram costs a real Node-RED with 200 nodes and with 2,000, in processor time. The nodes are addresses,
// patterns and devices in equal parts, and each telegram reaches one of them. The simulator has a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

const require = createRequire(import.meta.url);
const SIZES = [200, 2000];
const TELEGRAMS = 6000;
const ROUNDS = 5;
const TARGET = 2;

const addressOf = (index) => `${1 + (index >> 8)}/0/${index & 255}`;

async function playBus() {
  const simulator = await require('knxwire/simulator').startSimulator({ house: false });
  // Each address gets another value than before, so that a device changes too.
  process.on('message', (size) => {
    for (let count = 0; count < TELEGRAMS; count++)
      simulator.write(addressOf(count % size), Math.floor(count / size), '5.010');
  });
  process.send(`${simulator.host}:${simulator.port}`);
}

function flowOf(size, gateway, folder) {
  const devices = [];
  const nodes = Array.from({ length: size }, (_, index) => {
    const [id, ga] = [`node-${index}`, addressOf(index)];
    const placed = { id, z: 'tab', x: 0, y: 0, connection: 'config', wires: [['sink']] };
    const address = index % 3 === 0 ? ga : `${ga}-${index & 255}`;
    if (index % 3 < 2) return { ...placed, type: 'knxwire-address', address, dpt: '5.010' };
    devices.push({ id, name: id, kind: 'Sensor', options: { ga, dpt: '5.010', autoread: false } });
    return { ...placed, type: 'knxwire-device', device: id };
  });
  writeFileSync(join(folder, 'building.json'), JSON.stringify({ devices }));
  return [
    { id: 'tab', type: 'tab' },
    { id: 'config', type: 'knxwire-config', gateway, building: 'building.json' },
    { id: 'status', type: 'knxwire-status', z: 'tab', x: 0, y: 0, connection: 'config', wires: [['sink']] },
    { id: 'sink', type: 'change', z: 'tab', x: 0, y: 0, rules: [], wires: [] },
    ...nodes,
  ];
}

async function measure() {
  const { children, folder } = await import('./scratch.mjs');
  const bus = fork(import.meta.filename, ['bus']);
  children.push(bus);
  const [gateway] = await once(bus, 'message');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(join(import.meta.dirname, '..'), join(folder, 'node_modules/knxwire'), 'junction');

  const RED = require('node-red');
  RED.init({
    userDir: folder,
    flowFile: 'flows.json',
    credentialSecret: false,
    httpAdminRoot: false,
    httpNodeRoot: false,
    telemetry: { enabled: false },
    logging: { console: { level: 'error' } },
  });
  let [missing, arrived] = [0, undefined];
  const messages = (count) => new Promise((resolve) => ([missing, arrived] = [count, resolve]));
  RED.hooks.add('onReceive', () => {
    if (--missing === 0) arrived();
  });
  await Promise.all([once(RED.events, 'flows:started'), RED.start()]);

  const costs = SIZES.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, size] of SIZES.entries()) {
      const flows = flowOf(size, gateway, folder);
      await Promise.all([
        messages(1),
        RED.runtime.flows.setFlows({ flows: { flows }, deploymentType: 'full' }),
      ]);
      globalThis.gc?.();
      const before = process.cpuUsage();
      bus.send(size);
      await messages(TELEGRAMS);
      const { user, system } = process.cpuUsage(before);
      costs[index].push((user + system) / TELEGRAMS);
    }
  }
  await RED.stop();

  const [few, many] = costs.map((each) => each.sort((a, b) => a - b)[ROUNDS >> 1]);
  console.log(`${SIZES[0]} nodes: ${few.toFixed(0)} µs a telegram; ${SIZES[1]} nodes: ${many.toFixed(0)} µs`);
  console.log(`ratio ${(many / few).toFixed(2)} (target: at most ${TARGET})`);
  process.exit(many / few <= TARGET ? 0 : 1);
}

await (process.argv[2] === 'bus' ? playBus() : measure());
