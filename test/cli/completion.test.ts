import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import * as addresses from '../../src/cli/commands/addresses';
import * as completion from '../../src/cli/commands/completion';
import * as write from '../../src/cli/commands/write';
import { addGatewayOptions } from '../../src/cli/gateway';
import { AES_PASSWORD, project } from '../ets/fixtures';
import { scratch } from '../support/process';
import { runHere } from './run-here';

const HOUSE = `Name;Address;DPT
Up;1/-/-
Down;2/-/-
Hall light;1/0/1;1.001
Hall mode;1/0/2;20.102
Status;1/0/3
Status;2/0/3
Odd: $(x) it's!;2/0/4
Red\x1b[31m;2/0/5`;

beforeEach(() => {
  const folder = scratch();
  writeFileSync(join(folder, 'house.csv'), HOUSE);
  writeFileSync(join(folder, 'knxwire.yaml'), 'project: house.csv');
  vi.stubEnv('KNX_CONFIG', join(folder, 'knxwire.yaml')).stubEnv('KNX_PROJECT', undefined);
});
afterEach(() => vi.unstubAllEnvs());

async function answer(shell: string, line: string, ...more: string[]) {
  const { stdout, stderr } = await runHere(
    (program) => {
      for (const { register } of [write, addresses, completion]) register(program);
      // A command that completion was not written for.
      addGatewayOptions(program.command('group').command('leaf')).option('--record <file>');
    },
    ['completion', shell, `--line=knxwire ${line}`, ...more],
  );
  expect(stderr).toBe('');
  return stdout.trimEnd().split('\n');
}

test.for([
  ['wr', ['write']],
  ['help wr', ['write']],
  ['--gateway write gr', ['group']],
  ['--keyring-p', ['--keyring-password']],
  ['group ', ['leaf', 'help']],
  ['group leaf --conf', ['--config']],
  ['completion ', ['bash', 'zsh', 'fish']],
  ['write Hall', ['Hall light', 'Hall mode']],
  ['write --json "hall l', ['Hall light']],
  ['write Up', ['Up/Status']],
  ['write 1/0/', ['1/0/1', '1/0/2', '1/0/3']],
  ['write Red', []],
  ['write Hall\\ mode co', ['comfort']],
  ['write 5/5/5 -d 1.008 ', ['up', 'down']],
  ['write --dpt=232.', ['--dpt=232.600']],
  ['write --project gone.csv Hall', []],
  ['--no-config write Hall', []],
] as const)('%j is completed to %j', async ([line, expected]) => {
  const lines = await answer('fish', line);
  expect(lines.map((text) => text.split('\t')[0])).toEqual(['words', ...expected]);
});

test.for(['addresses ', '--project ', 'write --config=k', 'group leaf --record '])(
  '%j wants a file',
  async (line) => {
    expect(await answer('zsh', line)).toEqual(['files']);
  },
);

test.for([
  ['write O', 'O', String.raw`Odd\:\ \$\(x\)\ it\'s\!`],
  ['write Odd:', '', String.raw`\ \$\(x\)\ it\'s\!`],
  ['write "O', 'O', String.raw`Odd: \$(x) it's"'!'""`],
  ["write 'O", 'O', String.raw`Odd: $(x) it'\''s!`],
])('bash gets the rest of %j quoted', async ([line, word, expected]) => {
  expect(await answer('bash', line, `--word=${word}`)).toEqual(['words', expected]);
});

test('a protected project is never a reason to ask for a password', async () => {
  const file = join(scratch(), 'house.knxproj');
  writeFileSync(file, await project({ protection: { password: AES_PASSWORD } }));
  vi.stubEnv('KNX_PROJECT_PASSWORD', undefined);
  expect(await answer('fish', `write --project ${file} K`)).toEqual(['words']);
});
