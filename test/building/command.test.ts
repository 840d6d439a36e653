import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { register } from '../../src/cli/commands/building';
import { writeRecording } from '../../src/recording';
import { runHere } from '../cli/run-here';
import { codeBlocks } from '../support/docs';
import { runCli, runProgram, scratch } from '../support/process';
import { write } from './simulated-traffic';

const PAGE = 'docs/building.md';
const [CSV] = codeBlocks(PAGE, 'csv');
const [YAML] = codeBlocks(PAGE, 'yaml');
const printed = (index: number) => codeBlocks(PAGE, 'console')[index].replace(/.*\n/, '');

function folderWith(files: Record<string, string>) {
  const cwd = scratch();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  return { cwd };
}

test('the file of the manual is what the command prints, and an update keeps an edit', async () => {
  const planned = await runCli(['building', 'house.csv'], folderWith({ 'house.csv': CSV }));
  expect(planned).toMatchObject({ status: 0, stdout: expect.stringContaining(YAML), stderr: printed(0) });

  const edited = planned.stdout.replace('Kitchen blind', 'East blind # mine');
  const folder = folderWith({ 'house.csv': CSV.replace('3/0/2', '3/0/5'), 'building.yaml': edited });
  const file = () => readFileSync(join(folder.cwd, 'building.yaml'), 'utf8');
  const args = ['building', 'house.csv', '--update', 'building.yaml'];
  const tried = await runHere(register, [...args, '--dry-run'], folder);
  expect(file()).toBe(edited);
  const { stdout, stderr } = await runHere(register, args, folder);
  expect([tried.stdout, stdout + stderr]).toEqual([stdout, printed(1)]);
  expect(file()).toContain(YAML.replace('Kitchen blind', 'East blind # mine').replace('3/0/2', '3/0/5'));
});

test('a building file is printed as JSON, and a fault in it gets one line', async () => {
  const folder = folderWith({ 'good.yaml': YAML, 'bad.yaml': YAML.replace('sure: false', 'shure: false') });
  expect(JSON.parse((await runHere(register, ['building', 'good.yaml', '--json'], folder)).stdout)).toEqual(
    parse(YAML),
  );
  expect(await runCli(['building', '--building', 'bad.yaml'], folder)).toEqual({
    status: 1,
    stdout: '',
    stderr: "knxwire: bad.yaml, line 30: unknown key 'shure'; did you mean sure?\n",
  });
});

test('the program of the manual prints what it shows', async () => {
  const result = await runProgram(codeBlocks(PAGE)[0], folderWith({ 'building.yaml': YAML }));
  expect(result).toMatchObject({ status: 0, stdout: codeBlocks(PAGE, 'text')[0] });
});

test('a recording settles a doubt in an update, and one that is missing gets one line', async () => {
  const folder = folderWith({ 'house.csv': CSV });
  const file = join(folder.cwd, 'building.yaml');
  writeFileSync(file, (await runHere(register, ['building', 'house.csv'], folder)).stdout);
  const args = ['building', 'house.csv', '--update', 'building.yaml', '--traffic', 'bus.xml'];
  expect(await runHere(register, args, folder)).toMatchObject({
    status: 1,
    stderr: 'knxwire: cannot read bus.xml: there is no such file\n',
  });
  await writeRecording(join(folder.cwd, 'bus.xml'), [write(0, 0x1101, '4/0/1', 1)]);
  expect((await runHere(register, args, folder)).stderr).toContain(
    'bus.xml has 1 value, for 1 of 8 addresses',
  );
  expect(parse(readFileSync(file, 'utf8')).devices[2]).toMatchObject({ name: 'Garden socket', sure: true });
});
