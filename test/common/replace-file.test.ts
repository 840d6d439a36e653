import * as fs from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { replaceFile } from '../../src/common/replace-file';
import { scratch } from '../support/process';

afterEach(() => void vi.restoreAllMocks());

function given() {
  const folder = scratch();
  const path = join(folder, 'a.yaml');
  fs.writeFileSync(path, 'old');
  const files = () =>
    Object.fromEntries(
      fs.readdirSync(folder).map((name) => [name, fs.readFileSync(join(folder, name), 'utf8')]),
    );
  return { folder, path, files };
}

async function handlePrototype() {
  const handle = await open(__filename);
  await handle.close();
  return Object.getPrototypeOf(handle);
}

test('the file and its backup keep owner and mode', async () => {
  const { path, files } = given();
  fs.chmodSync(path, 0o640);
  if (process.getuid?.() === 0) fs.chownSync(path, 1234, 5678);
  const { uid, gid, mode } = fs.statSync(path);
  await replaceFile(path, 'new', { backup: true, private: true });
  expect(files()).toEqual({ 'a.yaml': 'new', 'a.yaml.bak': 'old' });
  for (const each of [path, `${path}.bak`]) expect(fs.statSync(each)).toMatchObject({ uid, gid, mode });
});

test('a symbolic link is followed, also to a private file that is still to come', async () => {
  const { folder, files } = given();
  for (const target of ['a.yaml', 'b.yaml']) {
    fs.symlinkSync(target, join(folder, `to-${target}`));
    await replaceFile(join(folder, `to-${target}`), 'new', { private: true });
    expect(files()[target]).toBe('new');
  }
  expect(fs.statSync(join(folder, 'b.yaml')).mode & 0o777).toBe(0o600);
});

test('a file that is not as expected stays, and of two writers one wins', async () => {
  const { path, files } = given();
  for (const expected of ['other', null])
    await expect(replaceFile(path, 'new', { expected, backup: true })).rejects.toMatchObject({
      code: 'FILE_CHANGED',
    });
  const results = await Promise.allSettled(
    ['one', 'two'].map((text) => replaceFile(path, text, { expected: 'old' })),
  );
  expect(results.map(({ status }) => status)).toEqual(['fulfilled', 'rejected']);
  expect(files()).toEqual({ 'a.yaml': 'one' });
});

test('a disk that turns out full at the flush leaves the old file alone', async () => {
  const { path, files } = given();
  vi.spyOn(await handlePrototype(), 'sync').mockRejectedValue(Object.assign(new Error(), { code: 'ENOSPC' }));
  await expect(replaceFile(path, 'new')).rejects.toMatchObject({
    code: 'FILE_UNWRITABLE',
    message: `cannot write ${path}: the disk is full`,
  });
  expect(files()).toEqual({ 'a.yaml': 'old' });
});

test('what killed writers left is removed, and nothing else', async () => {
  const { path, files } = given();
  const busy = `.${process.ppid}-0123abcd.tmp`;
  const aged = [`.${process.pid}-0123abcd.tmp`, '.123e4567-e89b-12d3-a456-426614174000.tmp', '.mine.tmp'];
  for (const end of [busy, '.99999999-0123abcd.tmp', ...aged]) fs.writeFileSync(path + end, '');
  for (const end of aged) fs.utimesSync(path + end, 1, 1);
  await replaceFile(path, 'new');
  expect(files()).toEqual({ 'a.yaml': 'new', [`a.yaml${busy}`]: '', 'a.yaml.mine.tmp': '' });
});

test('a folder and a circle of links are refused', async () => {
  const { folder } = given();
  fs.symlinkSync('loop', join(folder, 'loop'));
  for (const path of [folder, join(folder, 'loop'), join(folder, 'none/a')])
    await expect(replaceFile(path, '')).rejects.toMatchObject({ code: 'FILE_UNWRITABLE' });
});
