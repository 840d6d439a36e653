// Compiles src to dist. `--clean` empties dist first, so that a package holds no stale file.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);
const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin', 'tsc');

if (process.argv.includes('--clean')) rmSync('dist', { recursive: true, force: true });

const { status } = spawnSync(process.execPath, [tsc], { stdio: ['ignore', 2, 2] });
for (const command of Object.values(JSON.parse(readFileSync('package.json', 'utf8')).bin)) {
  if (existsSync(command)) chmodSync(command, 0o755);
}
process.exitCode = status ?? 1;
