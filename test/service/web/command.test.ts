import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { addWebOptions, checkWebFlags } from '../../../src/cli/web';
import { codeBlocks } from '../../support/docs';
import { scratch, startCli } from '../../support/process';
import { ask, house, until } from './support';

function check(line: string) {
  const command = addWebOptions(new Command().exitOverride().configureOutput({ writeErr() {} }));
  const flags = command.parse(line.split(' ').filter(Boolean), { from: 'user' }).opts();
  checkWebFlags(flags);
  return flags;
}

beforeEach(() => void vi.stubEnv('KNX_WEB_TOKEN', ''));
afterEach(() => void vi.unstubAllEnvs());

test.each([
  ['--read-only', /add --web/],
  ['--web 65536', /0 to 65535/],
  ['--web --web-host 0.0.0.0', /pass --token or set KNX_WEB_TOKEN/],
  ['--web --web-host ::', /pass --token/],
  ['--web --web-host 127.example', /pass --token/],
  ['--web --web-name house.example', /pass --token/],
  ['--web --web-host 0', /no IP address/],
  ['--web --web-host localhost:80', /the port goes after --web/],
  ['--web --token short', /8 to 256/],
])('refuses %s', (line, message) => {
  expect(() => check(line)).toThrow(message);
});

test('takes the default port, and a token from the environment', () => {
  expect(check('--web')).toEqual({ web: 8671 });
  expect(check('--web 0 --web-host ::1')).toEqual({ web: 0, webHost: '::1' });
  vi.stubEnv('KNX_WEB_TOKEN', 'open-sesame');
  expect(check('')).toEqual({});
  expect(check('--web --web-name a --web-name b').webName).toEqual(['a', 'b']);
});

test('the commands of the manual serve the page until they are stopped', async () => {
  const { simulator } = await house();
  const project = join(scratch(), 'house.csv');
  writeFileSync(project, '"Group name","Address"\n"Hall light","1/0/1"\n');
  const here = {
    '192.168.1.10': `${simulator.host}:${simulator.port}`,
    'house.knxproj': project,
    '0.0.0.0': '127.0.0.1',
    '--web': '--web=0',
  };
  const lines = codeBlocks('docs/monitor.md', 'sh')
    .join('')
    .match(/(?<=^knxwire ).*/gm)!;
  expect(lines).toHaveLength(3);
  const served = lines.map(async (line) => {
    const words = line.split(' ').map((word) => here[word] ?? word);
    const cli = startCli(words, { env: { KNX_WEB_TOKEN: 'open-sesame' } });
    const [url] = await cli.printed(/http:\S+/);
    const headers = { authorization: 'Bearer open-sesame' };
    await until(async () => (await ask(url, '/api/updates', undefined, headers)).json.link.up).toBe(true);
    expect((await ask(url, '/api/updates')).status).toBe(401);
    cli.child.kill('SIGINT');
    const { status, stdout, stderr } = await cli.exited;
    expect(status).toBe(0);
    expect(stdout + stderr).not.toContain('open-sesame');
  });
  await Promise.all(served);
});
