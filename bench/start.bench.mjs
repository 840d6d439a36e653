// From the start of a process to `connected`, beside a bare `node:dgram` client and `knx`.
import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';

const ROUNDS = 31;
const CLIENTS = ['knxwire', 'bare', 'knx'];

const gateway = fork(join(import.meta.dirname, 'link/gateway.mjs'), { execArgv: [] });
const [port] = await once(gateway, 'message');

async function measure(client) {
  const args = ['--expose-gc', join(import.meta.dirname, 'start/client.cjs'), String(port), client];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 30_000 });
  // `knx` prints a banner first.
  return JSON.parse(stdout.split('\n').at(-1));
}

// The clients take turns, so that a change in the machine's load meets all alike.
const runs = CLIENTS.map(() => []);
try {
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, client] of CLIENTS.entries()) runs[index].push(await measure(client));
  }
} finally {
  gateway.disconnect();
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const medians = (key) => runs.map((results) => median(results.map((result) => result[key])));
const report = (what, figures, met) => console.log(`${met ? 'met   ' : 'MISSED'} ${what}: ${figures}`);

// Node reads those certificates before it runs anything, which lengthens every start alike and lowers the ratio.
if (process.env.NODE_EXTRA_CA_CERTS)
  console.log('NODE_EXTRA_CA_CERTS is set; without it the ratio is higher');
const [ours, bare, knx] = medians('milliseconds');
report(
  'process start to connected',
  `${ours.toFixed(0)} ms, bare ${bare.toFixed(0)} ms, ${(ours - bare).toFixed(0)} ms more, ratio ${(ours / bare).toFixed(2)}; knx ${knx.toFixed(0)} ms`,
  ours / bare <= 1.25,
);
for (const [what, key] of [
  ['idle resident memory', 'rss'],
  ['idle heap', 'heap'],
]) {
  const [used, least, theirs] = medians(key).map((bytes) => (bytes / 2 ** 20).toFixed(1));
  report(what, `${used} MB, bare ${least} MB; knx ${theirs} MB`, Number(used) <= Number(theirs));
}
