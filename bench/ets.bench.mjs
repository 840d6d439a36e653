// Imports a project of 5,000 addresses and one of 50,000. Each import has a fresh process, as for a user.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { generateProject } from './ets-project.mjs';

const RUNS = 5;
const PASSWORD = 'bench';

// The time includes loading the libraries; the memory is the peak of the whole process. On Linux, maxRSS
// begins at the size of the parent that forked it, so the kernel's own high-water mark is read instead.
const IMPORT = `
  const [started, usage] = [performance.now(), process.cpuUsage()];
  require('knxwire/ets').loadAddressBook(process.argv[1], { password: '${PASSWORD}' }).then((book) => {
    const ms = performance.now() - started;
    const { user, system } = process.cpuUsage(usage);
    const status = process.platform === 'linux' ? require('fs').readFileSync('/proc/self/status', 'utf8') : '';
    const kib = Number(/VmHWM:\\s*(\\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
    const typed = book.addresses.filter(({ dpt }) => dpt?.includes('.')).length;
    console.log(JSON.stringify({ ms, cpu: (user + system) / 1000, mb: (kib * 1024) / 1e6, typed }));
  });`;

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

async function measure(addresses, folder) {
  const { bytes, xmlBytes } = await generateProject(addresses, PASSWORD);
  const file = join(folder, `${addresses}.knxproj`);
  writeFileSync(file, bytes);
  const runs = Array.from({ length: RUNS }, () =>
    JSON.parse(
      execFileSync(process.execPath, ['-e', IMPORT, file], { cwd: import.meta.dirname, encoding: 'utf8' }),
    ),
  );
  if (runs.some(({ typed }) => typed !== addresses))
    throw new Error(`not all ${addresses} addresses came back typed`);
  const result = { xmlBytes, ms: median(runs.map(({ ms }) => ms)), mb: median(runs.map(({ mb }) => mb)) };
  console.log(
    `${addresses} addresses (${(bytes.length / 1e6).toFixed(2)} MB, installation ${(xmlBytes / 1e6).toFixed(1)} MB unpacked): ` +
      `${result.ms.toFixed(0)} ms (processor time ${median(runs.map(({ cpu }) => cpu)).toFixed(0)} ms), peak ${result.mb.toFixed(0)} MB`,
  );
  return result;
}

function check(what, met) {
  console.log(`${met ? 'met   ' : 'MISSED'} ${what}`);
  if (!met) process.exitCode = 1;
}

const folder = mkdtempSync(join(tmpdir(), 'knxwire-bench-'));
try {
  console.log(`Protected ETS 6 projects, median of ${RUNS} cold imports`);
  const small = await measure(5000, folder);
  const large = await measure(50_000, folder);
  const [data, time, memory] = ['xmlBytes', 'ms', 'mb'].map((key) => large[key] / small[key]);
  check(`${data.toFixed(1)} times the data takes ${time.toFixed(1)} times as long`, time <= data);
  check(`${data.toFixed(1)} times the data takes ${memory.toFixed(1)} times the memory`, memory <= data);
  check('5000 addresses take under 1 s and 150 MB', small.ms < 1000 && small.mb < 150);
} finally {
  rmSync(folder, { recursive: true });
}
