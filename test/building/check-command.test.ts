import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { register } from '../../src/cli/commands/building';
import { runHere } from '../cli/run-here';
import { scratch } from '../support/process';

const csv = (...rows: string[]) =>
  `"Group name";"Address";"Central";"Unfiltered";"Description";"DatapointType";"Security"\n${rows.map((row) => `${row.replace(/=(.*)/, ';$1;;;;DPST-1-1;Auto')}\n`).join('')}`;

function folderWith(files: Record<string, string>) {
  const folder = scratch();
  for (const [name, text] of Object.entries({ 'knxwire.yaml': '', ...files }))
    writeFileSync(join(folder, name), text);
  const run = async (...args: string[]) => {
    const paths = ['--config', 'knxwire.yaml', ...args].map((arg) =>
      arg.includes('.') ? join(folder, arg) : arg,
    );
    const result = await runHere(register, ['building', ...paths]);
    return { ...result, stderr: result.stderr.replaceAll(`${folder}/`, '') };
  };
  return { folder, run };
}

test('the check names slips of the keyboard, and lists the doubts', async () => {
  const { run } = folderWith({
    'b.yaml': `devices:
  - { kind: BinarySwitch, name: Pump, sure: false, why: no type, options: { ga: 1/O/1 } }
  - { kind: BinarySwitch, options: { ga: „1/0/2“ } }
  - kind: BinarySwitch
    options:
      ga: 1/0/3
      listen_ga: 0/0/1, 0/0/2`,
  });
  const { status, stdout, stderr } = await run('b.yaml');
  expect([status, stdout]).toEqual([1, "? 1-o-1 'Pump': no type\n"]);
  expect(stderr).toMatch(/line 2: .*a letter.*\n.*line 3: .*curly quotes\n.*line 7: .*brackets/);
});

test('names and types are held against the project of the settings, and without one they get a warning', async () => {
  const files = {
    'b.yaml': `devices:
  - { kind: BinarySwitch, options: { ga: Hall light } }
  - { kind: BinarySwitch, options: { ga: Hal light } }
  - { kind: Sensor, options: { ga: 5/0/1 } }`,
    'house.csv': csv('Hall light=1/0/1'),
  };
  const alone = await folderWith(files).run('b.yaml');
  expect([alone.status, alone.stderr.match(/warning/g).length]).toEqual([0, 3]);
  const { status, stderr } = await folderWith({ ...files, 'knxwire.yaml': 'project: house.csv' }).run(
    'b.yaml',
  );
  expect(status).toBe(1);
  expect(stderr).toMatch(
    /^knxwire: b.yaml, line 3: .*did you mean 'Hall light'\?\nknxwire: b.yaml, line 4: no type/,
  );
});

test('an update from another building needs --force, and keeps the last version', async () => {
  const { folder, run } = folderWith({
    'house.csv': csv('Hall light=1/0/1', 'Bath light=1/0/2', 'Attic light=1/0/3'),
    'barn.csv': csv('Barn light=2/0/1'),
  });
  const { stdout: planned } = await run('house.csv');
  writeFileSync(join(folder, 'b.yaml'), planned);
  const stored = () =>
    readdirSync(folder)
      .filter((name) => name.startsWith('b.'))
      .map((name) => readFileSync(join(folder, name), 'utf8'));
  expect(await run('barn.csv', '--update', 'b.yaml')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('another building'),
  });
  expect(stored()).toEqual([planned]);
  expect((await run('barn.csv', '--update', 'b.yaml', '--force')).status).toBe(0);
  expect(stored()).toEqual([(await run('barn.csv')).stdout, planned]);
});
