import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const timeouts = { testTimeout: 30_000, hookTimeout: 30_000 };
// Extra certificates cost each of the many Node processes a tenth of a second, and no unit test needs them.
const unit = { ...timeouts, env: { NODE_EXTRA_CA_CERTS: '' } };

const files = readdirSync(join(import.meta.dirname, 'test'), { recursive: true })
  .map((file) => `test/${file.replaceAll('\\', '/')}`)
  .filter((file) => file.endsWith('.test.ts'));

// Tests of the built package and of the manual's examples start many processes and the compiler, which is slow.
const isInterop = (file) =>
  file.startsWith('test/interop/') ||
  /\/(package|build|typescript|docs|recipes|examples)\.test\.ts$/.test(file);
const units = files.filter((file) => !isInterop(file));

// Loading the source anew for each file would take a third of the time. Only a file that replaces modules or
// changes what they share needs that.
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
      { test: { name: 'interop', include: files.filter(isInterop), ...timeouts } },
    ],
  },
});
