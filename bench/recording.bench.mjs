// Peak memory of writing a recording and of `monitor --from`, for a small file and a large one. Each runs in a
// process of its own. RECORDING_MB=1000 makes the large file a gigabyte.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const ROW_BYTES = 134;
const root = join(import.meta.dirname, '..');
const REPORT = `data:text/javascript,process.on('exit', () => console.error(JSON.stringify(process.resourceUsage())))`;

const WRITE = `
const [file, rows] = process.argv.slice(1);
function* messages() {
  for (let n = 0; n < Number(rows); n++) {
    const cemi = Buffer.from('2900bce011050a030300800c1a', 'hex');
    cemi.writeUInt16BE(1 + (n % 4000), 6);
    yield { time: new Date(1_740_000_000_000 + n * 100), cemi };
  }
}
require('knxwire/recording').writeRecording(file, messages(), { maxSize: 2 ** 40 });`;

function measure(args) {
  const options = { cwd: root, encoding: 'utf8', stdio: ['ignore', 'ignore', 'pipe'] };
  const { status, stderr } = spawnSync(process.execPath, ['--import', REPORT, ...args], options);
  if (status !== 0) throw new Error(stderr);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stderr.trim().split('\n').at(-1));
  const seconds = (userCPUTime + systemCPUTime) / 1e6;
  return { stderr, text: `${Math.round(maxRSS / 1024)} MiB at most, ${seconds.toFixed(1)} s of CPU` };
}

for (const megabytes of [10, Number(process.env.RECORDING_MB ?? 100)]) {
  const folder = mkdtempSync(join(tmpdir(), 'knxwire-bench-'));
  try {
    const file = join(folder, 'day.xml');
    const rows = Math.ceil((megabytes * 1e6) / ROW_BYTES);
    const written = measure(['-e', WRITE, file, String(rows)]);
    const shown = measure(['dist/cli/knxwire.js', 'monitor', '--no-config', '--from', file]);
    if (!shown.stderr.includes(`Read ${rows} telegrams`)) throw new Error(shown.stderr);
    console.log(`${Math.round(statSync(file).size / 1e6)} MB, ${rows} telegrams`);
    console.log(`  writeRecording   ${written.text}\n  monitor --from   ${shown.text}`);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
