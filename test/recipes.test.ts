// The programs of docs/recipes.md, run as a user would run them.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { codeBlocks } from './support/docs';
import { ROOT, run, scratch, startProgram } from './support/process';
import { simulated } from './support/simulated';

const [service, logger, stairs, plainTest, fakeTimersTest] = codeBlocks('docs/recipes.md');
const PATIENT = { timeout: 20_000 };

function onLoopback(code, { ipAddr, ipPort }) {
  const local = code.replace("ipAddr: '192.168.1.10'", `ipAddr: '${ipAddr}', ipPort: ${ipPort}`);
  expect(local).toContain("ipAddr: '127.");
  return local;
}

test('the service raises the blind, and frees its tunnel at SIGTERM', async () => {
  const { simulator, spec, bus } = await simulated();
  const program = startProgram(onLoopback(service, spec));
  await program.printed(/connected/);
  simulator.write('4/1/2', 14);
  await program.printed(/blind up/);
  program.child.kill('SIGTERM');

  const stdout = 'connected\nblind up: confirmed\nstopped\n';
  expect(await program.exited).toEqual({ status: 0, stdout, stderr: '' });
  const writes = bus.filter(({ service: name }) => name === 'GroupValue_Write');
  expect(writes).toMatchObject([{ destination: '3/0/1', value: false }]);
  expect(simulator.tunnels).toEqual([]);
});

test('the logger writes a line for each value', async () => {
  const { simulator, spec } = await simulated({ house: false });
  const cwd = scratch();
  const rows = [
    '"Group name";"Address";"DatapointType"',
    '"Hall";"2/1/0";"DPST-9-1"',
    '"Meter";"2/1/1";"DPST-29-10"',
  ];
  writeFileSync(join(cwd, 'house.csv'), rows.join('\n'));
  const program = startProgram(onLoopback(logger, spec), { cwd });
  await vi.waitUntil(() => simulator.tunnels.length, PATIENT);
  simulator.read('2/1/0');
  simulator.write('2/1/0', 21, '9.001');
  simulator.write('2/1/1', 12n, '29.010');
  simulator.write('7/7/7', true, '1.001');
  const file = join(cwd, 'values.jsonl');
  await vi.waitUntil(() => existsSync(file) && readFileSync(file, 'utf8').includes('7/7/7'), PATIENT);
  program.child.kill('SIGINT');

  expect((await program.exited).status).toBe(0);
  const lines = readFileSync(file, 'utf8').trim().split('\n');
  expect(lines.map((line) => JSON.parse(line))).toMatchObject([
    { address: '2/1/0', name: 'Hall', value: 21, unit: '°C', bytes: '0c1a' },
    { address: '2/1/1', value: '12' },
    { address: '7/7/7', bytes: '01' },
  ]);
});

test.each([
  ['node --test', plainTest, ['--test', '--test-reporter=tap'], /^# pass 1$/m],
  ['Vitest', fakeTimersTest, [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'], /Tests +1 passed/],
])('the test for %s passes', async (_runner, code, args, passed) => {
  const cwd = scratch();
  writeFileSync(join(cwd, 'stairs.mjs'), stairs);
  writeFileSync(join(cwd, 'stairs.test.mjs'), code);
  // As in a user's project, where the package lies in node_modules, Node loads it and Vitest does not transform it.
  const config =
    'export default { test: { testTimeout: 25_000, server: { deps: { external: [/dist/] } } } };';
  writeFileSync(join(cwd, 'vitest.config.mjs'), config);
  const result = await run(process.execPath, args, { cwd, env: { NO_COLOR: '1' } });
  expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(passed) });
});
