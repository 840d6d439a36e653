import { defineConfig } from 'vitest/config';

const timeouts = { testTimeout: 30_000, hookTimeout: 30_000 };

export default defineConfig({
  test: {
    // Most tests wait on sockets and child processes, so more workers than cores still pays.
    maxWorkers: 4,
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/interop/**'], ...timeouts } },
      { test: { name: 'interop', include: ['test/interop/**/*.test.ts'], ...timeouts } },
    ],
  },
});
