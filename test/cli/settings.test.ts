import { mkdirSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { Option } from 'commander';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { addGatewayOptions } from '../../src/cli/gateway';
import { withoutSettings } from '../../src/cli/settings';
import { SETTINGS } from '../../src/cli/settings-table';
import { codeBlocks } from '../support/docs';
import { runCli, scratch, startCli } from '../support/process';
import { simulated } from '../support/simulated';
import { runHere } from './run-here';

beforeEach(() => {
  for (const { variable } of [...SETTINGS, { variable: 'KNX_CONFIG' }])
    if (variable) vi.stubEnv(variable, undefined);
});
afterEach(() => vi.unstubAllEnvs());

function config(content: string | Buffer) {
  const file = join(scratch(), 'knxwire.yaml');
  writeFileSync(file, content);
  return file;
}

/** What commands of several shapes are handed. None of them connects. */
async function seen(...args: string[]) {
  let got;
  const keep = (...all) => void (got = { args: all.at(-1).args, ...all.at(-1).optsWithGlobals() });
  const result = await runHere((program) => {
    const bus = addGatewayOptions(program.command('bus').argument('[words...]'))
      .option('--building <file>')
      .option('--web [port]')
      .addOption(new Option('--from <file>').conflicts('gateway'));
    if (!bus.options.some(({ long }) => long === '--serial')) bus.option('--serial <path>');
    bus.action(keep);
    addGatewayOptions(program.command('group').command('leaf').argument('[word]')).action(keep);
    addGatewayOptions(program.command('parent')).command('child').action(keep);
    program
      .command('list')
      .argument('[project]')
      .option('--project <f>')
      .option('--encoding <e>')
      .action(keep);
    withoutSettings(program.command('other')).command('send').option('--gateway <host>').action(keep);
  }, args);
  return { ...result, got };
}

describe('where a setting comes from', () => {
  test('a file of version 1 opens whole, with paths counted from its folder', async () => {
    const { got, stderr } = await seen('bus', '--config', join(__dirname, 'samples/knxwire-1.yaml'));
    expect(stderr).toBe('');
    expect(got).toMatchObject({
      gateway: '127.0.0.1:3672',
      interface: 'lo',
      tcp: true,
      tunnelAddress: '1.1.10',
      physAddr: '1.1.250',
      project: join(__dirname, 'samples/ets/house.csv'),
      encoding: 'windows-1250',
      building: join(__dirname, 'samples/building.yaml'),
      keyring: '/etc/knx/house.knxkeys',
      dataSecureOnly: true,
      stateFile: join(__dirname, 'state.json'),
    });
  });

  test('a flag wins over the environment, that over the file, and --verbose says so', async () => {
    const file = config('gateway: file\nproject: /file\nkeyring: /file\nbuilding: ~/b.yaml\n');
    vi.stubEnv('KNX_CONFIG', file).stubEnv('KNX_GATEWAY', 'env').stubEnv('KNX_PROJECT', 'env');
    vi.stubEnv('KNX_KEYRING', '').stubEnv('KNX_STATE_FILE', 'state');
    const { stderr } = await seen('bus', '-v', '--gateway', 'flag', '--password', 'secret');
    expect(stderr.split('\n')).toEqual([
      `The settings file is ${file}.`,
      'gateway: flag (from the command line)',
      'project: env (from KNX_PROJECT)',
      `building: ${join(homedir(), 'b.yaml')} (from ${file}, line 4)`,
      `keyring: /file (from ${file}, line 3)`,
      'state-file: state (from KNX_STATE_FILE)',
      '',
    ]);
    expect((await seen('bus', '--no-config')).got.keyring).toBeUndefined();
  });

  test('a setting yields to a flag that excludes it, and its parts go with it', async () => {
    vi.stubEnv('KNX_CONFIG', config('gateway: file\ntcp: yes\nproject: /p\nencoding: gbk\n'));
    for (const args of [
      ['bus', '--serial', '/dev/x'],
      ['bus', '--gateway', 'other'],
    ]) {
      const { got } = await seen(...args);
      expect([got.gateway === 'file', got.tcp, got.encoding]).toEqual([false, undefined, 'gbk']);
    }
    expect((await seen('bus', '--from', 'day.xml')).got.gateway).toBeUndefined();
    expect((await seen('list')).got).toMatchObject({ project: '/p', encoding: 'gbk' });
    expect((await seen('list', 'mine.csv')).got).toEqual({ args: ['mine.csv'], project: 'mine.csv' });
    expect((await seen('list', 'a', '--project', 'b')).status).toBe(2);
  });

  test('subcommands take settings, and commands of other buses take none', async () => {
    vi.stubEnv('KNX_CONFIG', config('gateway: file'));
    expect((await seen('group', 'leaf')).got.gateway).toBe('file');
    expect((await seen('parent', 'child')).got.gateway).toBe('file');
    vi.stubEnv('KNX_GATEWAY', 'env');
    expect((await seen('other', 'send')).got).toEqual({ args: [] });
  });
});

describe('the file', () => {
  const text = '# Küche\r\nstateFile: "/Küche 1.10"  \r\n';
  test.each([
    ['a byte-order mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16 BE', Buffer.from(text, 'utf16le').swap16()],
    ['copied text', 'state-file:\u00a0/Küche 1.10'],
    ['JSON', '{"state_file": "/Küche 1.10", "tcp": false}'],
  ])('is read as %s', async (_name, content) => {
    const { got } = await seen('bus', '--config', config(content));
    expect([got.stateFile, got.tcp]).toEqual(['/Küche 1.10', undefined]);
  });

  test.each(['', '# nothing yet\n', '---\n'])('may be as empty as %j', async (content) => {
    expect((await seen('bus', '--config', config(content))).status).toBe(0);
  });

  test.each([
    ['tcp: true\ngatway: x', /line 2: unknown setting 'gatway'; there are: gateway/],
    ['gateway:1.2.3.4', /space after the colon/],
    ['gateway:', /gateway has no value/],
    ['gateway: [a, b]', /one plain value/],
    ['gateway: a\nGateway: b', /line 2: 'Gateway' is set twice/],
    ['gateway: a\nserial: b', /exclude each other/],
    ['tcp: perhaps', /true or false/],
    ['keyring-password: secret', /passwords do not belong.*set KNX_KEYRING_PASSWORD\n/],
    ['mqtt-password: secret', /passwords do not belong.*set KNX_MQTT_PASSWORD, or/],
    [`gateway: ${'['.repeat(70)}`, /nested more than 64 levels/],
    ['project: "C:\\knx\\house.knxproj"', /Windows path without quotes/],
    ['gateway: a\n---\ngateway: b', /second document/],
    ['devices: []\nformat: knxwire-building', /no settings file/],
    ['future: 1\nversion: 2', /up to version 1, not 2; update/],
    [Buffer.from('project: Küche.csv', 'latin1'), /save the file as UTF-8/],
    ['#'.repeat(70_000), /too large/],
  ])('with a mistake stops the command (%#)', async (content, message) => {
    const { got, status, stderr } = await seen('bus', '--config', config(content));
    expect([got, status > 0]).toEqual([undefined, true]);
    expect(stderr).toMatch(/^knxwire: .*knxwire\.yaml.*\n$/);
    expect(stderr).toMatch(message);
    expect(stderr).not.toContain('secret');
  });

  test('of the manual is read', async () => {
    const { got } = await seen('bus', '--config', config(codeBlocks('docs/cli.md', 'yaml')[0]));
    expect(got).toMatchObject({ gateway: '192.168.1.10', stateFile: expect.stringMatching(/state.json$/) });
  });

  test('must exist if it was named', async () => {
    expect((await seen('bus', '--config', 'absent.yaml')).stderr).toMatch(
      /absent.yaml: there is no such file/,
    );
  });
});

describe('flags before the command', () => {
  test.each([
    ['--gateway a --json bus x', { gateway: 'a', json: true, args: ['x'] }],
    ['--project bus bus x', { project: 'bus', args: ['x'] }],
    ['--gateway=a -gb bus', { gateway: 'b' }],
    ['-vg a bus', { gateway: 'a', verbose: true }],
    ['--gateway a bus --gateway b', { gateway: 'b' }],
    ['--web bus 1/2/3 -- -x', { web: true, args: ['1/2/3', '-x'] }],
    ['--web 80 bus 1/2/3', { web: '80', args: ['1/2/3'] }],
    ['--gateway a group --tcp leaf x', { gateway: 'a', tcp: true, args: ['x'] }],
    ['--gateway a --no-config parent --tcp child', { gateway: 'a', tcp: true, config: false }],
  ])('%s', async (line, expected) => {
    expect((await seen(...line.split(' '))).got).toMatchObject(expected);
  });

  test.each([
    ['--gateway a buss', /unknown command 'buss'/],
    ['--gatway a bus', /unknown option '--gatway'/],
    ['--tcp list', /unknown option '--tcp'/],
    ['--gateway a', /Usage/],
  ])('%s is wrong usage', async (line, message) => {
    expect(await seen(...line.split(' '))).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(message),
    });
  });
});

test('the knxwire.yaml of the working folder serves every command, and SIGHUP frees the tunnel', async () => {
  const { simulator, gateway } = await simulated();
  const cwd = scratch();
  mkdirSync(join(cwd, 'ets'));
  writeFileSync(join(cwd, 'ets/house.csv'), 'Group name;Address;DatapointType\nHall;1/0/1;DPST-1-1\n');
  writeFileSync(join(cwd, 'knxwire.yaml'), `gateway: ${gateway}\nproject: ets/house.csv\n`);
  const monitor = startCli(['--json', 'monitor'], { cwd });
  await monitor.printed(/Listening/);
  const [write, missing] = await Promise.all([
    runCli(['write', 'Hall', 'on'], { cwd }),
    runCli(['addresses'], { cwd, env: { KNX_PROJECT: 'gone.csv' } }),
  ]);
  expect(write.stdout).toBe('1/0/1 (Hall) = On: confirmed\n');
  expect(missing.stderr).toMatch(/no such file \(project comes from KNX_PROJECT\)/);
  await monitor.printed(/"name":"Hall"/);
  monitor.child.kill('SIGHUP');
  expect((await monitor.exited).status).toBe(0);
  await vi.waitFor(() => expect(simulator.tunnels).toEqual([]), 20_000);
});

test.for([
  'mqtt://knx:hunter22@127.0.0.1:1',
  'knx:hunter22@127.0.0.1',
  'mqtts://me@example.org:a b/c@hunter22#@127.0.0.1',
  `mqtt://knx:hunter22${'x'.repeat(80)}@127.0.0.1`,
  'ws://127.0.0.1/mqtt?user=knx&password=hunter22',
])('no message shows the password of %s', async (url) => {
  const runs = [
    ['bus', '-v', '--config', config(`gateway: a\nproject: b\ninterface: "${url}"\n`)],
    ['bus', '--config', config(`tcp: "${url}"\n`)],
    ['bus', '--config', config(`"${url}": 1\n`)],
    ['bus', '--connect-timeout', url],
    ['bus', `--mqt=${url}`],
  ];
  for (const args of runs) {
    const { stderr } = await seen(...args);
    expect(stderr).toMatch(/\*\*\*|passwords do not belong/);
    expect(stderr).not.toContain('hunter22');
  }
});
