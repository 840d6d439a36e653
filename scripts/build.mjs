// Compiles src to dist, and the monitor's page to dist/monitor/www.
// `--clean` empties dist first, so that a package holds no stale file.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';

const require = createRequire(import.meta.url);
const folderOf = (name) => dirname(require.resolve(`${name}/package.json`));
const PAGE = 'src/monitor/page';
const WWW = 'dist/monitor/www';

async function compile(project) {
  const tsc = join(folderOf('typescript'), 'bin', 'tsc');
  const [status] = await once(
    spawn(process.execPath, [tsc, '-p', project], { stdio: ['ignore', 2, 2] }),
    'exit',
  );
  return status;
}

function copy(from, files, to) {
  mkdirSync(to, { recursive: true });
  for (const file of files) copyFileSync(join(from, file), join(to, basename(file)));
}

if (process.argv.includes('--clean')) rmSync('dist', { recursive: true, force: true });

const statuses = await Promise.all([compile('.'), compile(PAGE)]);
copy(
  PAGE,
  readdirSync(PAGE).filter((file) => /\.(html|css|svg)$/.test(file)),
  WWW,
);
copy(folderOf('uplot'), ['dist/uPlot.iife.min.js', 'dist/uPlot.min.css', 'LICENSE'], join(WWW, 'uplot'));
for (const command of Object.values(JSON.parse(readFileSync('package.json', 'utf8')).bin)) {
  if (existsSync(command)) chmodSync(command, 0o755);
}
process.exitCode = statuses.every((status) => status === 0) ? 0 : 1;
