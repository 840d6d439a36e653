// The link beside a bare `node:dgram` client and `knx`. Arguments pick parts: `node bench/link.bench.mjs writes scale`.
import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';

const gateway = fork(join(import.meta.dirname, 'link/gateway.mjs'), { execArgv: [] });
const [port] = await once(gateway, 'message');

/** The result of one job, and how many writes the gateway took. */
async function measure(...job) {
  const args = ['--expose-gc', join(import.meta.dirname, 'link/client.cjs'), port, ...job].map(String);
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 900_000 });
  gateway.send('report');
  const [taken] = await once(gateway, 'message');
  // `knx` prints a banner first.
  return { result: JSON.parse(stdout.split('\n').at(-1)), taken };
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The results of each job, run in turns so that a change in the machine's load meets all alike. */
async function sideBySide(rounds, ...jobs) {
  const results = jobs.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, job] of jobs.entries()) results[index].push((await measure(...job)).result);
  }
  return results;
}

const whole = (number) => Math.round(number).toLocaleString('en');
const megabytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MB`;
const report = (what, figures, met) => console.log(`${met ? 'met   ' : 'MISSED'} ${what}: ${figures}`);

/** The ratio is taken within each round, since the speed of a virtual machine drifts from one to the next. */
function compare(what, ours, bare, knx) {
  const ratios = ours.map((rate, round) => rate / bare[round]);
  const [least, usual, most] = [Math.min(...ratios), median(ratios), Math.max(...ratios)].map((ratio) =>
    ratio.toFixed(2),
  );
  const rates = `${whole(median(ours))}, bare ${whole(median(bare))}`;
  report(what, `${rates}, ratio ${usual} (${least} to ${most}); knx ${knx}`, usual >= 0.9);
}

async function tenfold(what, small, large) {
  const [few, many] = (await sideBySide(3, small, large)).map(median);
  report(`ten times the ${what}`, `cost per telegram ${(few / many).toFixed(2)} times`, few / many <= 1.5);
}

const parts = {
  async writes() {
    const [ours, bare] = await sideBySide(9, ['writes', 'knxwire', 10_000], ['writes', 'bare', 10_000]);
    const knx = (await measure('writes', 'knx', 1000)).result;
    compare('confirmed writes/s in a burst of 10,000', ours, bare, `${whole(knx)} in a burst of 1,000`);
  },

  async indications() {
    const jobs = ['knxwire', 'bare', 'knx'].map((client) => ['indications', client, 30_000]);
    const [ours, bare, knx] = await sideBySide(5, ...jobs);
    compare('indications/s', ours, bare, whole(median(knx)));
  },

  async scale() {
    await tenfold('burst (6,500 to 65,000)', ['writes', 'knxwire', 6500], ['writes', 'knxwire', 65_000]);
    const datapoints = (addresses) => ['datapoints', 'knxwire', 40_000, addresses];
    await tenfold('datapoints (1,000 to 10,000)', datapoints(1000), datapoints(10_000));
  },

  async heap() {
    const { readings, stats } = (await measure('heap', 'knxwire', 1_000_000)).result;
    const what = `heap over ${whole(stats.sent + stats.received)} telegrams and ${whole(stats.reconnects)} reconnects`;
    const [first, last] = [readings[0], readings.at(-1)];
    report(what, `${megabytes(first)} after a tenth, ${megabytes(last)} at the end`, last <= first * 1.1);
  },

  async tunnels() {
    for (const [kind, mode] of [
      ['indications', 2],
      ['confirmed writes', 1],
    ]) {
      const { result, taken } = await measure('tunnels', 'knxwire', 500, mode);
      const { seconds, share, delivered, repeated } = result;
      const figures = `${whole(delivered)} of 100,000 in ${seconds.toFixed(1)} s, ${repeated} repeated, ${whole(share * 100)}% of a core`;
      report(
        `200 tunnels, 50 ${kind}/s each`,
        figures,
        delivered === 100_000 && (mode === 2 || taken === delivered) && seconds < 10.5,
      );
    }
  },
};

try {
  for (const part of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts))
    await parts[part]();
} finally {
  gateway.disconnect();
}
