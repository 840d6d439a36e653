import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { register } from '../../src/cli/commands/addresses';
import { openProject } from '../../src/cli/project';
import { displayWidth, formatTable } from '../../src/cli/table';
import { AES_PASSWORD, PASSWORD, project } from '../ets/fixtures';
import { scratch } from '../support/process';
import { runHere } from './run-here';

function addresses(content: string | Buffer, flags: string[] = [], env = {}) {
  const cwd = scratch();
  writeFileSync(join(cwd, 'file'), content);
  return runHere(register, ['addresses', 'file', ...flags], { cwd, env });
}

describe('knxwire addresses', () => {
  test('--json keeps foreign text from the terminal, and bad rows go to stderr as one line', async () => {
    const name = 'Red\x1b[31m\x9b\u202e';
    const { status, stdout, stderr } = await addresses(
      `${name};1/300;;;;DPT-9\nB;1/1\n${'Bad\x1b;99/1\n'.repeat(12)}`,
      ['--json'],
    );
    expect(status).toBe(0);
    expect(JSON.parse(stdout)).toEqual([
      { address: '1/1', name: 'B', dpt: null, description: '', ranges: [] },
      { address: '1/300', name, dpt: '9', description: '', ranges: [] },
    ]);
    expect(stdout + stderr).toMatch(/^[\n -~]+$/);
    expect(stderr).toMatch(
      /^knxwire: file, line 3: skipped .*at most 31 \(and 11 more warnings: .*--warnings"\)\n$/,
    );
  });

  test('--warnings tells all, and other commands only what bears on them', async () => {
    const file = join(scratch(), 'house.csv');
    writeFileSync(file, 'A;1/0/1;;;;DPST-1-1\nB;1/0/2;;;;DPST-1-1\nC;1/0/2\nD;1/9/1\n');
    const { stderr } = await runHere(register, ['addresses', file, '--json', '--warnings']);
    expect(stderr.match(/line \d(?=:)/g)).toEqual(['line 3', 'line 4']);
    const told = async (only: string[]) => {
      const load = (program) =>
        program.action(async () => {
          await openProject(file, undefined, undefined, { only });
        });
      return (await runHere(load, [])).stderr.match(/line \d(?=:)|1 more/g);
    };
    expect([await told([]), await told(['A']), await told(['B']), await told(['D'])]).toEqual([
      null,
      null,
      ['line 3'],
      ['line 3', '1 more'],
    ]);
  });

  test('shows the devices of each address, and the addresses of one device', async () => {
    const file = join(scratch(), 'house.knxproj');
    writeFileSync(file, await project());
    const list = (...flags: string[]) => runHere(register, ['addresses', file, ...flags]);
    expect((await list()).stdout).toMatch(/^Address +DPT +Name +Devices .*\n1\/0\/1 .* 1\.2\.5/);
    const listed = JSON.parse((await list('--device', 'actuator', '--json')).stdout);
    expect(listed.map(({ address, devices }) => [address, devices.includes('1.2.5')])).toEqual([
      ['1/0/1', true],
      ['1/0/2', true],
    ]);
    expect(await list('--device', '1.2.99')).toMatchObject({ status: 2, stdout: '' });
  });

  test('takes the password from the flag, else from the environment, and says when it needs one', async () => {
    const file = await project({ protection: { password: AES_PASSWORD } });
    const env = { KNX_PROJECT_PASSWORD: PASSWORD };
    const none = await addresses(file);
    const wrong = await addresses(file, ['--password', 'hunter2'], env);
    const right = await addresses(file, [], env);
    const needed = 'knxwire: the project needs a password: pass --password or set KNX_PROJECT_PASSWORD\n';
    expect(none).toEqual({ status: 1, stdout: '', stderr: needed });
    expect(wrong).toEqual({
      status: 1,
      stdout: '',
      stderr: 'knxwire: the password of the project is wrong\n',
    });
    expect(right).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^1\/0\/2 +1\.011 +Küche status/m),
    });
  });

  test('two output formats are wrong usage', async () => {
    expect(await addresses('A;1/0/1', ['--json', '--typescript'])).toMatchObject({ status: 2, stdout: '' });
  });
});

describe('tables', () => {
  test.for([
    ['Küche', 5],
    ['Ku\u0308che', 5],
    ['厨房 灯', 7],
    ['조명', 4],
    ['💡', 2],
    ['👨‍👩‍👧 ☀️', 5],
    ['a\u200bb', 2],
  ] as const)('%s is %i columns wide', ([text, width]) => expect(displayWidth(text)).toBe(width));

  test('align what a terminal shows, and let no control character through', () => {
    expect(
      formatTable([
        ['厨房', 'a'],
        ['x\n', 'b'],
        ['y', ''],
      ]),
    ).toBe('厨房   a\nx\\x0a  b\ny\n');
  });

  test('a very long cell is kept whole without widening its column further', () => {
    const lines = formatTable([
      ['x'.repeat(500), 'a'],
      ['y', 'b'],
    ]).split('\n');
    expect(lines.map((line) => line.length)).toEqual([503, 63, 0]);
  });
});
