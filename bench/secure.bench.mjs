// Confirmed writes a second through a simulator in another process, secured beside plain TCP, in turns.
import { fork } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const require = createRequire(import.meta.url);
const ROUNDS = 21;
const WRITES = 2000;
const ADDRESS = '20/1/1';

async function serve() {
  const [secure] = await once(process, 'message');
  const options = { house: false, tunnels: 1, secure: secure || undefined };
  const simulator = await require('knxwire/simulator').startSimulator(options);
  const counter = simulator.addValue({ address: ADDRESS, dpt: '7.001' });
  process.on('message', () => process.send(counter.value)).on('disconnect', () => simulator.close());
  process.send(simulator.port);
}

async function start(name, secure, stateFile) {
  const gateway = fork(import.meta.filename, ['serve']);
  const ask = async (message) => {
    gateway.send(message);
    return (await once(gateway, 'message'))[0];
  };
  const options = { ipAddr: '127.0.0.1', ipPort: await ask(secure ?? false), protocol: 'tcp' };
  const connection = await require('knxwire').connect({
    ...options,
    secure: secure && { ...secure, stateFile },
  });
  return { name, gateway, ask, connection, rates: [] };
}

async function measure({ connection, ask }, round) {
  const begin = performance.now();
  for (let n = 1; n <= WRITES; n++) await connection.write(ADDRESS, n + round, '7.001');
  const rate = WRITES / ((performance.now() - begin) / 1000);
  if ((await ask('value')) !== WRITES + round) throw new Error('the device did not take the last write');
  return rate;
}

async function compare() {
  const folder = mkdtempSync(join(tmpdir(), 'knxwire-bench-'));
  const ipSecure = { userId: 2, userPassword: 'user', deviceAuthentication: 'device' };
  const dataSecure = { groupKeys: { [ADDRESS]: randomBytes(16).toString('hex') }, senders: ['1.0.1'] };
  const links = [
    await start('plain TCP'),
    await start('IP Secure', ipSecure),
    await start('Data Secure, state file', dataSecure, join(folder, 'data.json')),
    await start('IP and Data Secure, state file', { ...ipSecure, ...dataSecure }, join(folder, 'both.json')),
  ];
  // Round 0 warms up.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const link of links) {
      const rate = await measure(link, round);
      if (round > 0) link.rates.push(rate);
    }
  }
  const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
  for (const { name, rates, connection, gateway } of links) {
    const ratio = median(rates.map((rate, round) => rate / links[0].rates[round]));
    console.log(
      `${name.padEnd(32)}${median(rates).toFixed(0).padStart(7)} writes/s  ${ratio.toFixed(2)} of plain`,
    );
    await connection.close();
    gateway.disconnect();
  }
  rmSync(folder, { recursive: true });
}

await (process.argv[2] === 'serve' ? serve() : compare());
