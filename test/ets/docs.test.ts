import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { codeBlocks } from '../support/docs';
import { runCli, runProgram, scratch, typecheck } from '../support/process';

const PAGE = 'docs/ets.md';

function folderWithHouse() {
  const cwd = scratch();
  writeFileSync(join(cwd, 'house.csv'), codeBlocks(PAGE, 'csv')[0]);
  return { cwd };
}

test('the table is what the command prints', async () => {
  const [command, ...shown] = codeBlocks(PAGE, 'console')[0].split(/^/m);
  const result = await runCli(command.trim().split(' ').slice(2), folderWithHouse());
  expect(result).toEqual({ status: 0, stdout: shown.slice(1, -1).join(''), stderr: shown[0] + shown.at(-1) });
});

test('the program prints what the page shows', async () => {
  const result = await runProgram(codeBlocks(PAGE)[0], folderWithHouse());
  expect(result).toMatchObject({ status: 0, stdout: codeBlocks(PAGE, 'text')[0] });
});

test('the typed example compiles', async () => {
  const { stdout } = await runCli(['addresses', 'house.csv', '--typescript'], folderWithHouse());
  const result = await typecheck({ 'house.ts': stdout, 'use.ts': codeBlocks(PAGE, 'ts')[0] });
  expect(result).toMatchObject({ status: 0, stdout: '' });
});

test('the entry works by require, named import and default import, and loads no library until it reads', async () => {
  const { stdout, stderr } = await runProgram(`
import ets, { AddressBook, loadAddressBook } from 'knxwire/ets';
import { createRequire } from 'node:module';
const require = createRequire(import.meta.url);
const libraries = () => [...new Set(Object.keys(require.cache).flatMap((path) => path.match(/(?<=node_modules.)[^/\\\\]+/) ?? []))];
console.log(ets.AddressBook === AddressBook, require('knxwire/ets').loadAddressBook === ets.loadAddressBook, libraries());
await loadAddressBook(Buffer.from('Lamp;1/2/3'));
console.log(libraries());`);
  expect(stdout + stderr).toBe("true true []\n[ 'csv-parse' ]\n");
});
