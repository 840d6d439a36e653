// The lines of docs/installing.md that build the package on the user's machine. Each installs the build's tools anew.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT } from '../support/process';
import { base, exec, freshClone, manifest, project, SLOW } from './installing';

const PAGE = readFileSync(join(ROOT, 'docs/installing.md'), 'utf8');
let tools: string;
let url: string;

beforeAll(async () => {
  tools = join(await project('tools', 'yarn@1', 'pnpm@10'), 'node_modules/.bin');
  const repository = await freshClone('repository');
  url = `git+file://${repository}#${(await exec(repository, 'git', 'rev-parse', 'HEAD')).trim()}`;
}, SLOW);

async function expectWorking(folder: string) {
  expect(await exec(folder, process.execPath, '-p', `require('knxwire').dpt.format('9.001', 21)`)).toBe(
    '21 °C\n',
  );
  expect(await exec(folder, join(folder, 'node_modules/.bin/knxwire'), '--version')).toBe(
    `${manifest.version}\n`,
  );
  expect(existsSync(join(folder, 'node_modules/knxwire/dist/index.d.ts'))).toBe(true);
}

test('npm installs a clone that was never built', { timeout: SLOW }, async () => {
  const clone = await freshClone('clone');
  await expectWorking(await project('from-clone', clone));
  expect(await exec(clone, 'git', 'status', '--short')).toBe('');
});

test.for([
  ['yarn', 'yarn add URL', '--cache-folder'],
  ['pnpm', 'pnpm add --allow-build=knxwire@URL URL', '--store-dir'],
])('%s installs from a git URL', { timeout: SLOW }, async ([name, line, cache]) => {
  expect(PAGE).toContain(line);
  const folder = await project(name);
  const args = line.replaceAll('URL', url).split(' ').slice(1);
  await exec(folder, join(tools, name), ...args, cache, join(base, `${name}-cache`));
  await expectWorking(folder);
  expect(existsSync(join(folder, 'node_modules/knxwire/src'))).toBe(false);
});
