// `knxwire gateway` beside knxd and a bare relay, each in front of a simulator of its own. It runs in a network namespace.
import { spawn, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { capturePassages } from './gateway/capture.mjs';
import { openTunnel } from './gateway/client.mjs';
import { children, folder } from './scratch.mjs';

const ROOT = join(import.meta.dirname, '..');
const HOST = '192.168.77.1';
const ROUNDS = 800;
const DIRECTIONS = ['from a client to the bus', 'from the bus to a client'];

if (!process.env.KNXWIRE_PRIVATE_NETWORK) {
  const inside = (...command) =>
    spawnSync(join(ROOT, 'scripts/private-network.sh'), command, { stdio: 'inherit' }).status;
  if (inside('sh', '-c', 'command -v knxd >/dev/null') === 0)
    process.exit(inside(process.execPath, import.meta.filename) ?? 1);
  console.log('skipped: it needs knxd and a network namespace');
  process.exit(0);
}

function node(file, ...args) {
  const child = spawn(process.execPath, [join(ROOT, file), ...args.map(String)], {
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  children.push(child);
  return new Promise((resolve, reject) => {
    let said = '';
    child.stderr.on('data', (text) => (said += text).includes('Listening') && resolve());
    child.on('exit', () => reject(new Error(said)));
  });
}

const knxwire = (...args) => node('dist/cli/knxwire.js', ...args, '--no-config');

// As its command line sets it up: without filters or routing, and so as fast as it can be.
async function knxd(port, upstream) {
  const file = join(folder, 'knxd.ini');
  const sections = [
    '[main]\naddr = 1.2.0\nclient-addrs = 1.2.1:200\nconnections = server,upstream',
    `[server]\nserver = ets_router\ninterface = knx0\nport = ${port}\ntunnel = tunnelling\n[tunnelling]`,
    `[upstream]\ndriver = ipt\nip-address = ${HOST}\ndest-port = ${upstream}\n`,
  ];
  writeFileSync(file, sections.join('\n'));
  children.push(spawn('knxd', [file], { stdio: 'ignore' }));
  await sleep(1000);
}

const ways = {
  direct: { port: 4000, bus: 4000 },
  knxwire: { port: 4011, bus: 4001 },
  knxd: { port: 4012, bus: 4002 },
  bare: { port: 4013, bus: 4003 },
};
await Promise.all(
  Object.values(ways).map(({ bus }) => knxwire('simulate', '--quiet', '--host', HOST, '--port', bus)),
);
await Promise.all([
  knxwire(
    'gateway',
    '-g',
    `${HOST}:${ways.knxwire.bus}`,
    '--listen',
    `${HOST}:${ways.knxwire.port}`,
    '--tunnels',
    200,
    '--no-discovery',
  ),
  knxd(ways.knxd.port, ways.knxd.bus),
  node('bench/gateway/relay.mjs', HOST, ways.bare.port, ways.bare.bus),
]);

const report = (what, figures, met) => console.log(`${met ? 'met   ' : 'MISSED'} ${what}: ${figures}`);
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** How long a write takes from a client to the bus, and from the bus to a client. The ways take turns. */
async function latency() {
  let arrived;
  const open = (port) => openTunnel(HOST, port, (cemi) => cemi[0] === 0x29 && arrived(performance.now()));
  const all = [];
  for (const way of Object.values(ways))
    all.push({ ...way, ends: [await open(way.port), await open(way.bus)] });
  let count = 0;
  async function time({ ends }, from) {
    const arrival = new Promise((resolve) => (arrived = resolve));
    const start = performance.now();
    ends[from].transmit(0x3801, [0, 0x80, (++count >> 8) & 255, count & 255]);
    return (await arrival) - start;
  }
  async function warmUp(writes) {
    for (const way of all) for (let n = 0; n < writes; n++) await time(way, n % 2);
  }
  async function measure(from) {
    const times = all.map(() => []);
    for (let round = 0; round < ROUNDS; round++) {
      // A way is faster or slower for the one that ran before it, so the order changes.
      for (const index of [...all.keys()].toSorted(() => Math.random() - 0.5)) {
        times[index].push(await time(all[index], from));
        await sleep(1);
      }
    }
    return times.map(median);
  }
  const compare = (what, [ours, theirs, bare]) => {
    const figures = `knxwire ${ours.toFixed(3)} ms, knxd ${theirs.toFixed(3)} ms, the bare relay ${bare.toFixed(3)} ms`;
    report(what, figures, ours < theirs);
  };

  // Node compiles code only once it has run often, so a new gateway and an old one differ.
  for (const [age, writes] of [
    ['new', 400],
    ['warm', 15_000],
  ]) {
    await warmUp(writes);
    for (const [from, direction] of DIRECTIONS.entries()) {
      const [direct, ...others] = await measure(from);
      compare(
        `median time added ${direction}, ${age}`,
        others.map((each) => each - direct),
      );
    }
  }
  for (const [from, direction] of DIRECTIONS.entries()) {
    const passages = await capturePassages(all.slice(1), () => measure(from));
    if (passages)
      compare(`median time from datagram in to datagram out, ${direction}, warm`, passages.map(median));
    else console.log(`skipped the kernel's times ${direction}: they need dumpcap`);
  }
  await Promise.all(all.flatMap(({ ends }) => ends.map((tunnel) => tunnel.close())));
}

/** The clients write in turn. Each write must be confirmed, reach the bus, and be heard by all the others. */
async function crowd({ port, bus }, clients = 100, writes = 400) {
  const counts = { confirmed: 0, bus: 0, heard: 0 };
  const witness = await openTunnel(HOST, bus, () => counts.bus++);
  const tunnels = [];
  const hear = (cemi) => (cemi[0] === 0x29 ? counts.heard++ : (counts.confirmed += 1 - (cemi[2] & 1)));
  while (tunnels.length < clients) tunnels.push(await openTunnel(HOST, port, hear));
  const start = performance.now();
  for (let n = 0; n < writes; n++) {
    await sleep(start + n * 20 - performance.now());
    tunnels[n % clients].transmit(0x3801, [0, 0x80, n >> 8, n & 255]);
  }
  const all = writes * (clients - 1);
  for (let waited = 0; waited < 30 && counts.heard < all; waited++) await sleep(100);
  await Promise.all([witness, ...tunnels].map((tunnel) => tunnel.close()));
  const text = `${counts.confirmed} of ${writes} confirmed, ${counts.bus} on the bus, ${counts.heard} of ${all} heard`;
  return { text, whole: counts.confirmed === writes && counts.bus === writes && counts.heard === all };
}

await latency();
const [ours, theirs] = [await crowd(ways.knxwire), await crowd(ways.knxd)];
report('100 clients, 50 telegrams/s in all', `knxwire ${ours.text}; knxd ${theirs.text}`, ours.whole);
process.exit(0);
