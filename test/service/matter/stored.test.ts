import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { prepare } from '../../../src/service/matter/part';
import { readStored, writeStored } from '../../../src/service/matter/stored';
import { DEVICES } from '../../interop/matter/house';
import { scratch } from '../../support/process';
import { bridged } from './support';

const FIRST = join(__dirname, '../fixtures/data-1/matter.json');
const [, PASSCODE] = /"passcode":(\d+)/.exec(readFileSync(FIRST, 'utf8'))!;

test('a file of version 1 opens, and its devices have the same ids today', async () => {
  const { numbers } = await readStored(FIRST);
  const { all } = await bridged(DEVICES, { guarded: ['Lock', 'Garage'] });
  expect(all.plans().map(({ id }) => id)).toEqual(expect.arrayContaining(Object.keys(numbers)));
  expect(Object.keys(numbers)).toHaveLength(23);
});

test('it is private, in a folder that is made for it', async () => {
  const folder = join(scratch(), 'data');
  const file = join(folder, 'matter.json');
  expect(await readStored(file)).toEqual({ numbers: {}, node: {} });
  await writeStored(file, await readStored(FIRST));
  expect(await readStored(file)).toEqual(await readStored(FIRST));
  expect([folder, file].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
});

test.each([
  ['is empty', () => '', 'FILE_DAMAGED'],
  ['is cut off', (text) => text.slice(0, -9), 'FILE_DAMAGED'],
  ['has one wrong digit', (text) => text.replace(PASSCODE, `${Number(PASSCODE) + 1}`), 'FILE_DAMAGED'],
  ['is null', () => 'null', 'FILE_DAMAGED'],
  ['is newer', (text) => text.replace(/"version": ?1/, '"version":2'), 'UNSUPPORTED_VERSION'],
])('a file that %s is refused, and not quoted', async (_name, change, code) => {
  const file = join(scratch(), 'matter.json');
  writeFileSync(file, change(readFileSync(FIRST, 'utf8')));
  await expect(readStored(file)).rejects.toMatchObject({
    code,
    message: expect.not.stringContaining(PASSCODE.slice(0, -1)),
  });
});

test('Matter is refused without a data folder', () => {
  expect(() => prepare({ matter: true })).toThrow('--matter needs --data');
});
