import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { codeBlocks } from '../support/docs';
import { ROOT, runProgram, typecheck } from '../support/process';
import { simulate } from './client';

const PAGE = 'docs/simulator.md';

test('the examples print what their comments say, and end by themselves', async () => {
  const examples = codeBlocks(PAGE);
  expect(examples).toHaveLength(4);
  const results = await Promise.all(examples.map((example) => runProgram(example)));
  examples.forEach((example, n) => {
    const promised = [...example.matchAll(/console\.log\(.*\/\/ (.*)/g)]
      .map(([, line]) => `${line}\n`)
      .join('');
    expect(results[n], results[n].stderr).toMatchObject({ status: 0, stdout: promised });
  });
});

test("the table of the house is the house's address book", async () => {
  const rows = readFileSync(`${ROOT}/${PAGE}`, 'utf8').matchAll(
    /^\| (\d+\/\d+\/\d+) +\| (.*?) +\| ([\d.]+) /gm,
  );
  const { addresses } = (await simulate()).simulator.addressBook;
  expect([...rows].map((row) => row.slice(1))).toEqual(
    addresses.map(({ address, name, dpt }) => [address, name, dpt]),
  );
});

test('values and events are typed', async () => {
  const result = await typecheck({
    'use.mts': `
      import simulators, { type Simulator } from 'knxwire/simulator';
      declare const simulator: Simulator;
      simulator.on('telegram', ({ destination }) => destination.length);
      const fan = simulator.addValue({ address: '5/0/1', dpt: '5.001', onWrite: (speed) => speed.toFixed() });
      // @ts-expect-error
      fan.send({ red: 1 });
      // @ts-expect-error
      simulator.setFaults({ lost: 1 });
      void simulators;`,
  });
  expect(result).toMatchObject({ status: 0, stdout: '' });
});

test('it loads by require, by named import and by default import', async () => {
  const { stdout, stderr } = await runProgram(`import all, { startSimulator } from 'knxwire/simulator';
import { createRequire } from 'node:module';
const required = createRequire(import.meta.url)('knxwire/simulator');
console.log(typeof startSimulator, all.startSimulator === startSimulator, required.startSimulator === startSimulator);`);
  expect(stdout, stderr).toBe('function true true\n');
});
