import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

// A developer's own gateway and passwords must not reach the commands that tests run.
for (const name of Object.keys(process.env)) if (name.startsWith('KNX_')) delete process.env[name];

const common = {
  testTimeout: 30_000,
  hookTimeout: 30_000,
  expect: { poll: { timeout: 20_000 } },
  // With this the projects, and the runs inside a private network, translate each module only once between them.
  experimental: { fsModuleCache: true },
};
const unit = {
  ...common,
  // Extra certificates cost each of the many Node processes a tenth of a second, and no unit test needs them.
  env: { NODE_EXTRA_CA_CERTS: '' },
  // Node 20 optimises code so early that this costs the tests more than it saves. Later ones lack the flag.
  execArgv: process.versions.node.startsWith('20.') ? ['--interrupt-budget=1500000'] : [],
};

const files = readdirSync(join(import.meta.dirname, 'test'), { recursive: true })
  .map((file) => `test/${file.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('.test.ts'));

// Tests of the built package and of the manual's examples start many processes and the compiler, which is slow.
const isInterop = (file) =>
  file.startsWith('test/interop/') ||
  /\/(package|build|typescript|docs|recipes|examples)\.test\.ts$/.test(file);
const units = files.filter((file) => !isInterop(file));

// Loading the source anew for each file would take a third of the time. Only a file that replaces a module of
// Node's, or changes what modules share, needs that. For a module of src there is `standIn`.
const needsOwnModules = (file) =>
  /vi\.(mock|doMock|resetModules)\(|dpt\.register\(/.test(
    readFileSync(join(import.meta.dirname, file), 'utf8'),
  );

export default defineConfig({
  test: {
    // Most tests wait on sockets and child processes, so more workers than cores still pays.
    maxWorkers: 4,
    projects: [
      {
        test: {
          name: 'unit',
          include: units.filter((file) => !needsOwnModules(file)),
          isolate: false,
          ...unit,
        },
      },
      { test: { name: 'unit-isolated', include: units.filter(needsOwnModules), ...unit } },
      { test: { name: 'interop', include: files.filter(isInterop), ...common } },
    ],
  },
});
