// `knxwire init` and `knxwire serve` as processes.
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { AES_PASSWORD, project } from '../ets/fixtures';
import { home, until } from '../service/support';
import { codeBlocks } from '../support/docs';
import { needProgram } from '../support/needs';
import { CLI, run, runCli, runProgram, scratch, start, startCli } from '../support/process';
import { simulated } from '../support/simulated';
import { freePort, startMosquitto } from './mosquitto';

const EXPORT = '"Group name";"Address";"DatapointType"\n"Kitchen light switch";"1/0/1";"DPST-1-1"\n';
const PORCH = [{ id: 'porch', name: 'Porch', kind: 'BinarySwitch', options: { ga: '1/0/1' } }];

test('init writes what serve runs, and overwrites nothing', async () => {
  const { gateway } = await simulated();
  const cwd = scratch();
  writeFileSync(join(cwd, 'a: #1.csv'), EXPORT);
  const init = () => runCli(['init', 'a: #1.csv', '--gateway', gateway], { cwd });
  expect(await init()).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/1 device[^]*knxwire serve/),
  });
  const files = () => ['knxwire.yaml', 'building.yaml'].map((name) => readFileSync(join(cwd, name), 'utf8'));
  const written = files();
  expect([(await init()).status, files()]).toEqual([1, written]);

  const service = startCli(['serve', '--web', '0'], { cwd });
  await service.printed(/Connected to/);
  const [url] = await service.printed(/http:\S+\//);
  expect((await (await fetch(`${url}api/rooms`)).json()).devices).toHaveLength(1);
  service.child.kill();
  expect((await service.exited).status).toBe(0);
});

test.for([
  ['exec', 'npx knxwire'],
  ['', 'knxwire'],
])('with npm_command=%s, init names the next command as "%s"', async ([npm_command, name]) => {
  const { stderr } = await runCli(['init', '--gateway', '127.0.0.1'], {
    cwd: scratch(),
    env: { npm_command },
  });
  expect(stderr).toContain(`\n  ${name} serve `);
});

test.for([true, false])(
  'init tells of knxwire.env only if a password is needed: %s',
  async (needed, context) => {
    const cwd = scratch();
    writeFileSync(
      join(cwd, 'house.knxproj'),
      await project(needed ? { protection: { password: AES_PASSWORD } } : {}),
    );
    const line = `exec '${process.execPath}' '${CLI}' init --gateway 127.0.0.1`;
    const init = start(needProgram(context, 'script'), ['-qec', line, '/dev/null'], { cwd });
    if (needed) {
      await init.printed(/Password of the project/);
      init.child.stdin.write(`${AES_PASSWORD}\n`);
    }
    const { status, stdout } = await init.exited;
    expect([status, stdout.includes('KNX_PROJECT_PASSWORD in knxwire.env')]).toEqual([0, needed]);
  },
);

test('pair says when no phone can open its link', async () => {
  const pair = (...flags) => runCli(['pair', '--data', scratch(), ...flags]);
  expect(await pair()).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('http://127.0.0.1:8671/#pair='),
    stderr: expect.stringContaining('web-host: 0.0.0.0'),
  });
  for (const flag of ['--web-host=192.168.1.2', '--web-name=house.example', '--url=http://localhost/'])
    expect(await pair(flag)).toMatchObject({ status: 0, stderr: '' });
});

test('the unit and the guide name the same commands, which also replace a running service', async () => {
  const commands = (text: string) => text.match(/systemctl \w+ [\w -]*\w/g);
  const { stdout } = await runCli(['serve', '--print-unit'], { cwd: scratch() });
  const guide = codeBlocks('docs/run-a-home.md', 'sh').find((block) => block.includes('--print-unit'));
  for (const text of [stdout, guide])
    expect(commands(text)).toEqual(['systemctl enable knxwire', 'systemctl restart knxwire']);
});

test('the settings, the script and the program of the manual run, and other commands ignore the new keys', async (context) => {
  const [house, broker] = await Promise.all([home(PORCH, { tunnels: 4 }), startMosquitto(context)]);
  const [script, program] = codeBlocks('docs/service.md');
  const local = (text: string) => text.replace('192.168.1.10', house.gateway);
  const settings = local(codeBlocks('docs/service.md', 'yaml')[0]).replace('mqtt://192.168.1.5', broker.url);
  house.file('knxwire.yaml', settings.replace('0.0.0.0', '127.0.0.1').replace(/[389]671$|3671(?= #)/gm, '0'));
  house.file('wind.mjs', script);
  const cwd = house.folder;
  const service = startCli(['serve'], { cwd });
  for (const line of [/Web monitor/, /Metrics/, /Listening on/, /Online at/, /Connected to/])
    await service.printed(line);

  const monitor = startCli(['monitor', '--count', '1'], { cwd });
  await monitor.printed(/Listening to/);
  house.simulator.write('1/0/1', true, '1.001');
  await service.printed(/wind.mjs: the porch light is on/);
  expect(await monitor.exited).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/http/) });
  expect(await runProgram(local(program), { cwd })).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^http\S+ 1\n$/),
  });
});

test('what a script throws later stops nothing, and its timer does not keep the process', async () => {
  const house = await home(PORCH);
  const script = house.file(
    'late.mjs',
    `await 0;
     export default ({ building }) => {
       setInterval(() => { throw new Error('in a timer'); }, 1);
       Promise.reject(new Error('unawaited'));
       setTimeout(() => { throw null; });
       building.on('change', () => { throw new Error('in a listener'); });
     };`,
  );
  const port = await freePort();
  const service = startCli([
    'serve',
    '-g',
    house.gateway,
    '--building',
    house.building,
    '--scripts',
    script,
    `--metrics=${port}`,
  ]);
  await service.printed(/Connected to/);
  house.simulator.write('1/0/1', true, '1.001');
  for (const line of [/late.mjs threw: Error: in a timer/, /unawaited/, /in a listener/])
    await service.printed(line);
  const health = await (await fetch(`http://127.0.0.1:${port}/health`)).json();
  expect(health).toMatchObject({ link: true, problems: { scripts: expect.stringContaining('late.mjs') } });
  service.child.kill();
  const { status, stderr } = await service.exited;
  expect([status, house.simulator.tunnels]).toEqual([0, []]);
  expect(stderr.split('\n').length).toBeLessThan(100);
});

test.for(['a pipe', 'a terminal'])('it ends at SIGTERM although nobody reads %s', async (kind, context) => {
  const house = await home(PORCH);
  const script = house.file(
    'talks.mjs',
    `import { writeFileSync } from 'node:fs';
     export default ({ building }) => building.on('change', () => {
       writeFileSync('pid', String(process.pid));
       console.log('x'.repeat(4e6));
     });`,
  );
  const words = [CLI, 'serve', '-g', house.gateway, '--building', house.building, '--scripts', script];
  const inTerminal = ['-qec', `exec '${[process.execPath, ...words].join("' '")}'`, '/dev/null'];
  const { child } =
    kind === 'a pipe'
      ? start(process.execPath, words, { cwd: house.folder })
      : start(needProgram(context, 'script'), inTerminal, { cwd: house.folder });
  child.stdout.pause();
  const pid = await until(() => {
    house.simulator.write('1/0/1', true, '1.001');
    return Number(readFileSync(join(house.folder, 'pid'), 'utf8')) || expect.unreachable();
  });
  process.kill(pid, 'SIGTERM');
  await until(() => expect(house.simulator.tunnels).toEqual([]));
  // A process whose parent is blocked stays as a zombie.
  await until(async () => expect((await run('cat', [`/proc/${pid}/stat`])).stdout).toMatch(/^$|\) Z /));
});

test("a unit gets no password from a broker's URL, even one that a flag overrides", async () => {
  const env = { KNX_MQTT: 'mqtt://user:open-sesame@127.0.0.1' };
  const args = [CLI, 'serve', '--print-unit', '--mqtt', '127.0.0.1'];
  const printed = await run(process.execPath, args, { cwd: scratch(), env });
  expect(printed).toMatchObject({ status: 2, stdout: '', stderr: expect.stringContaining('no password') });
});

test('a unit names a secret of the shell that the service will lack, and not its value', async () => {
  const env = { KNX_WEB_TOKEN: 'open-sesame' };
  const { stdout } = await run(process.execPath, [CLI, 'serve', '--print-unit'], { cwd: scratch(), env });
  expect(stdout).toContain('# KNX_WEB_TOKEN is set in this shell');
  expect(stdout).not.toContain('open-sesame');
});

test('systemd accepts the unit, whatever the folder is called', async (context) => {
  const analyze = needProgram(context, 'systemd-analyze');
  const folder = scratch();
  const cwd = join(folder, 'my 100% "$HOME"');
  mkdirSync(join(cwd, 'data'), { recursive: true });
  symlinkSync(CLI, join(cwd, 'knxwire'));
  writeFileSync(join(cwd, 'knxwire.yaml'), 'serial: ft12:/dev/ttyAMA0\ndata: data\nweb: 80\n');
  const print = (...flags) => run(process.execPath, ['knxwire', 'serve', '--print-unit', ...flags], { cwd });
  const { stdout: unit } = await print('--no-listen-discovery', '--allow', '10.0.0.0/8,127.0.0.1');
  writeFileSync(join(folder, 'knxwire.service'), unit);

  const verified = await run(analyze, [
    'verify',
    '--man=no',
    '--recursive-errors=no',
    join(folder, 'knxwire.service'),
  ]);
  expect(verified).toEqual({ status: 0, stdout: '', stderr: '' });
  const quoted = `${folder}/my 100%% \\"$HOME\\"`;
  expect(unit.split('\n')).toEqual(
    expect.arrayContaining([
      `ExecStart=${process.execPath} ${CLI} serve "--config=${quoted.replace('$', '$$$$')}/knxwire.yaml" --allow=10.0.0.0/8 --allow=127.0.0.1 --no-listen-discovery`,
      `ReadWritePaths="${quoted}/data"`,
      'AmbientCapabilities=CAP_NET_BIND_SERVICE',
      'ProtectSystem=strict',
    ]),
  );
  expect(unit).not.toContain('PrivateDevices');
  expect(await print('--token', 'open-sesame')).toMatchObject({ status: 2, stdout: '' });
});
