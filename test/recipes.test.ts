// The programs of docs/recipes.md, run as a user would run them.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { home } from './service/support';
import { codeBlocks } from './support/docs';
import { ROOT, run, scratch, startProgram } from './support/process';
import { simulated } from './support/simulated';

const [wind, sunset, logger, stairs, plainTest, fakeTimersTest] = codeBlocks('docs/recipes.md');
const PATIENT = { timeout: 20_000 };

function onLoopback(code, { ipAddr, ipPort }) {
  const local = code.replace("ipAddr: '192.168.1.10'", `ipAddr: '${ipAddr}', ipPort: ${ipPort}`);
  expect(local).toContain("ipAddr: '127.");
  return local;
}

test('the blinds go up once in each storm, and the gate stays', async () => {
  const house = await home([
    { name: 'Wind', kind: 'Sensor', options: { ga: '4/1/2', dpt: '9.005' } },
    { kind: 'Cover', purpose: 'blind', options: { ga: '3/0/1' } },
    { kind: 'Cover', purpose: 'awning', options: { ga: '3/0/2' } },
    { kind: 'Cover', purpose: 'gate', options: { ga: '3/0/3' } },
  ]);
  const service = await house.serve({ scripts: [house.file('wind.mjs', wind)] });
  for (const speed of [5, 14, 11, 15, 6, 13]) house.simulator.write('4/1/2', speed, '9.005');
  await vi.waitUntil(() => service.building.device('Wind').state === 13, PATIENT);
  await service.connection.write('0/0/1', true, '1.001');
  expect(house.writes()).toEqual(['3/0/1=00', '3/0/2=00', '3/0/1=00', '3/0/2=00', '0/0/1=01']);
});

test('the light comes on at sunset and goes off at night, until the signal aborts', async () => {
  const file = join(scratch(), 'sunset.mjs');
  writeFileSync(file, sunset);
  const { default: script } = await import(file);
  vi.useFakeTimers({ now: new Date('2026-06-21T10:00Z') });
  onTestFinished(() => void vi.useRealTimers());
  const switched = [];
  const note = (what: string) => () => switched.push(`${what} ${new Date().toISOString().slice(11, 16)}`);
  const building = { device: () => ({ switchOn: note('on'), switchOff: note('off') }) };
  const ending = new AbortController();
  script({ building, signal: ending.signal });
  await vi.advanceTimersByTimeAsync(24 * 3_600_000);
  ending.abort();
  // At midsummer the sun sets in Berlin at 21:33 local time.
  expect([switched, vi.getTimerCount()]).toEqual([['on 19:34', 'off 21:00'], 0]);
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
