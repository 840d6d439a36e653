import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as completion from '../../src/cli/commands/completion';
import * as get from '../../src/cli/commands/get';
import * as monitor from '../../src/cli/commands/monitor';
import * as set from '../../src/cli/commands/set';
import * as simulate from '../../src/cli/commands/simulate';
import * as write from '../../src/cli/commands/write';
import * as connecting from '../../src/connection/connect';
import { SITUATIONS, testOutcomes } from '../support/outcomes';
import { scratch } from '../support/process';
import { opened, simulated } from '../support/simulated';
import { runHere } from './run-here';

const device = (path: string, kind: string, options: object, more = {}) => {
  const levels = path.split('/');
  return { name: levels.pop(), room: levels.join('/'), kind, options, ...more };
};
const pair = (n: number) => ({ ga: `1/0/${n}`, status_ga: `1/1/${n}` });
const LIGHT = { purpose: 'light' };
const DEVICES = [
  device('Down/Kitchen/Ceiling', 'Dimmer', { ...pair(1), brightness: pair(2) }),
  device('Down/Kitchen/Sink', 'BinarySwitch', pair(3), LIGHT),
  device('Down/Kitchen/Guess', 'BinarySwitch', pair(4), { ...LIGHT, sure: false, why: 'only its name' }),
  device('Down/Kitchen/Secret', 'BinarySwitch', pair(5), { ...LIGHT, hidden: true }),
  device('Down/Kitchen/Stove', 'BinarySwitch', pair(6), { purpose: 'stove' }),
  device('Down/Hall/Ceiling', 'BinarySwitch', pair(7), LIGHT),
  device('Down/Hall/Hall', 'Thermostat', {
    temperature: '2/1/0',
    setpoint: { ga: '2/0/1', status_ga: '2/1/1' },
  }),
  device('Up/Study/Awning', 'Cover', {
    ga: '3/0/1',
    stop: '3/0/2',
    position: { status_ga: '3/1/1' },
    travelTime: 60_000,
  }),
  device('Up/Study/Shutter', 'Cover', {
    ga: '3/0/3',
    stop: '3/0/4',
    travelTime: 9000,
    lock: { ga: '3/0/5', status_ga: '3/1/5' },
  }),
  device('Up/Study/Strip', 'Light', { rgb: pair(8) }),
  device('Up/Study/Power', 'ExposedValue', { ga: '6/0/0', dpt: '14.056', value: 5 }),
];

function fileOf(devices: object[]): string {
  const file = join(scratch(), 'building.json');
  writeFileSync(file, JSON.stringify({ format: 'knxwire-building', version: 1, devices }));
  return file;
}

const knxwire = (...args: string[]) =>
  runHere(
    (program) =>
      [set, get, write, monitor, simulate, completion].forEach(({ register }) => register(program)),
    args,
  );

/** The handler that the running command has for Ctrl-C. */
const pressCtrlC = () =>
  vi
    .mocked(process.on)
    .mock.calls.findLast(([name]) => name === 'SIGINT')[1]();

async function house(options = {}) {
  const { simulator, bus, gateway, spec } = await simulated({ building: { devices: DEVICES }, ...options });
  const flags = ['--no-config', '-g', gateway, '--building', fileOf(DEVICES)];
  return {
    simulator,
    spec,
    flags,
    sent: () => bus.map(({ service, destination }) => `${service.slice(11)} ${destination}`),
    run: (...args: string[]) => knxwire(...args, ...flags),
  };
}

afterEach(() => vi.unstubAllEnvs());

describe('set', () => {
  test.for([
    [['Kitchen/Ceiling', '40%'], 'Down/Kitchen/Ceiling = brightness 40 %', ['Write 1/0/2']],
    [
      ['kitchen/ceiling', 'on=true', 'brightness=40', '%'],
      'Down/Kitchen/Ceiling = On, brightness 40 %',
      ['Write 1/0/1', 'Write 1/0/2'],
    ],
    [['1-0-3', '{"on":false}'], 'Down/Kitchen/Sink = Off', ['Write 1/0/3']],
    [['Sink', 'toggle'], 'Down/Kitchen/Sink = toggle', ['Read 1/1/3', 'Write 1/0/3']],
    [['Hall/Hall', '21.5'], 'Down/Hall/Hall = setpoint 21.5 °C', ['Write 2/0/1']],
    [['Stove', 'off', '--yes'], 'Down/Kitchen/Stove = Off', ['Write 1/0/6']],
    [['Shutter', 'stop'], 'Up/Study/Shutter = stop', ['Write 3/0/4']],
  ] as const)('%j sends only that', async ([args, line, telegrams]) => {
    const { run, sent } = await house();
    expect(await run('set', ...args)).toEqual({ status: 0, stdout: `${line}: confirmed\n`, stderr: '' });
    expect(sent()).toEqual(telegrams);
  });

  test.for([
    [['Ceiling', 'on'], 2, /could be 1-0-1 .*, or 1-0-7/],
    [['Hall', '21'], 2, /could be the device .* or the room 'Down\/Hall\/'/],
    [['Kitchn', 'on'], 2, /no device or room .* did you mean 'Down\/Kitchen'/],
    [['Secret', 'on'], 2, /is hidden/],
    [['Secre', 'on'], 2, /named 'Secre'\n/],
    [['Power', '5'], 2, /serves a value/],
    [['Stove', 'on'], 2, /pass --yes/],
    [['Sink', '40%'], 2, /means nothing to 'Sink'/],
    [['Sink', 'on=true', 'on=false'], 2, /given twice/],
    [['Kitchen/Ceiling', '140%'], 2, /^knxwire: the Dimmer 'Down\/Kitchen\/Ceiling': the brightness must be/],
    [['Kitchen', '40%'], 2, /a room takes on or off/],
    [['Study', 'down'], 2, /Awning: the building file gives it no purpose[^]*nothing was sent/],
    [['Guess', 'on'], 1, /'Down\/Kitchen\/Guess' takes no command .*only its name/],
  ] as const)('%j is refused', async ([args, status, message]) => {
    const { run, sent } = await house();
    expect(await run('set', ...args)).toEqual({ status, stdout: '', stderr: expect.stringMatching(message) });
    expect(sent()).toEqual([]);
  });

  test('a floor switches its lights, and names those that it leaves out', async () => {
    const { run, sent } = await house();
    const { status, stderr } = await run('set', 'Down', 'on');
    expect([status, sent()]).toEqual([0, ['Write 1/0/1', 'Write 1/0/3', 'Write 1/0/7']]);
    expect(stderr).toMatch(/^Left out .*Guess: it is doubtful.\nLeft out .*Stove: it is guarded.*\n$/);
  });

  test('a named command goes to the devices of a room that have it', async () => {
    const { run, simulator } = await house();
    const { stdout } = await run('set', 'Kitchen/', 'brightness=30%', '--json');
    expect(JSON.parse(stdout)).toMatchObject({
      id: '1-0-1',
      changes: { brightness: 30 },
      result: 'confirmed',
    });
    expect(simulator.actuator('Kitchen/Ceiling').state.brightness).toBe(30);
  });

  test('a brightness keeps the colour that the lamp has', async () => {
    const { run, simulator } = await house();
    simulator.actuator('Strip').operate({ rgb: { red: 255, green: 0, blue: 0 } });
    await run('set', 'Strip', '20%');
    expect(simulator.actuator('Strip').state.rgb).toEqual({ red: 51, green: 0, blue: 0 });
  });

  test('a cover is not moved while it is locked, nor to a position that nobody can know', async () => {
    const { run, simulator, sent } = await house();
    expect((await run('set', 'Shutter', '50%')).stderr).toContain('only up, down and stop');
    simulator.actuator('Shutter').operate({ locked: true });
    expect(await run('set', 'Shutter', 'down')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('is locked'),
    });
    expect(sent()).toEqual(['Read 3/1/5', 'Read 3/1/5']);
  });

  test('a timed cover is waited for', async () => {
    const { run, sent } = await house();
    expect((await run('set', 'Awning', '1%')).status).toBe(0);
    expect(sent()).toEqual(['Read 3/1/1', 'Write 3/0/1', 'Write 3/0/2']);
  });

  test('Ctrl-C during its run says that it runs on', async () => {
    const { run, simulator, sent } = await house();
    simulator.on('telegram', ({ destination }) => destination === '3/0/1' && pressCtrlC());
    expect(await run('set', 'Awning', '90%')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('runs on to its end'),
    });
    expect(sent()).toEqual(['Read 3/1/1', 'Write 3/0/1']);
  });

  test('Ctrl-C tells what has left from what was taken back', async () => {
    const { run, simulator, sent } = await house();
    simulator.once('telegram', pressCtrlC);
    const { status, stdout, stderr } = await run('set', 'Down', 'on');
    expect([status, stdout, sent()]).toEqual([1, 'Down/Kitchen/Ceiling = On: confirmed\n', ['Write 1/0/1']]);
    expect(stderr.match(/interrupted; nothing was sent/g)).toHaveLength(2);
  });

  testOutcomes(
    async ({ connection, gateway, plan }) => {
      // The command starts after the awning's report, so the file tells it the same.
      const placed = (each) =>
        each.id === 'awning' ? { ...each, options: { ...each.options, startPosition: 20 } } : each;
      const flags = [
        '--no-config',
        '--json',
        '--verbose',
        '-g',
        gateway,
        '--building',
        fileOf(plan.devices.map(placed)),
      ];
      return async ({ device: id, changes }: never) => {
        // The table arranges its connection, and looks at it afterwards.
        vi.spyOn(connecting, 'connect').mockResolvedValue(connection);
        vi.spyOn(connection, 'close').mockResolvedValue();
        const { status, stdout } = await knxwire('set', id, JSON.stringify(changes), ...flags);
        const { result, error } = JSON.parse(stdout);
        expect(status === 0).toBe(result !== undefined);
        return result ?? error;
      };
    },
    {
      // It writes to no address, has no age and no read-only mode, and remembers no earlier command.
      skip: [
        ...Object.entries<{ command: object }>(SITUATIONS).flatMap(([name, { command }]) =>
          'address' in command || 'age' in command ? (name as never) : [],
        ),
        'a read-only building',
        'an unknown device',
        'a locked cover',
        'a toggle behind 6 s of telegrams',
      ],
    },
  );
});

describe('get', () => {
  test('reads the statuses of a room and nothing else', async () => {
    const { run, simulator, sent } = await house();
    simulator.actuator('Kitchen/Ceiling').operate({ brightness: 40 });
    expect((await run('get', 'Kitchen')).stdout.split('\n')).toEqual([
      'Down/Kitchen/Ceiling  On, brightness 40 %',
      'Down/Kitchen/Sink     Off',
      'Down/Kitchen/Guess    Off (doubtful)',
      'Down/Kitchen/Stove    Off',
      '',
    ]);
    expect(sent().sort()).toEqual([1, 2, 3, 4, 6].map((n) => `Read 1/1/${n}`));
  });

  test('gives a colour in the words that set takes', async () => {
    const { run, simulator } = await house();
    simulator.actuator('Strip').operate({ rgb: { red: 255, green: 51, blue: 0 } });
    expect((await run('get', 'Strip')).stdout).toContain('rgb red=255 green=51 blue=0\n');
  });

  test('names a device that fails, and shows the others', async () => {
    const { run, simulator } = await house();
    simulator.actuator('Sink').remove();
    simulator.addValue({ address: '1/1/3', dpt: '9.001', value: 21 });
    const { status, stdout, stderr } = await run('get', 'Sink', 'Stove', '--json');
    expect(
      stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toMatchObject([
      { name: 'Sink', values: { on: null }, error: expect.any(String) },
      { name: 'Stove', values: { on: false } },
    ]);
    expect([status > 0, stderr]).toEqual([true, expect.stringContaining("'Down/Kitchen/Sink'")]);
  });
});

test.for([
  ['set Kitchen', ['Kitchen', 'Kitchen/Ceiling', 'Kitchen/Sink', 'Kitchen/Stove']],
  ['get Kitchen/G', ['Kitchen/Guess']],
  ['get Sec', []],
  ['set Ceil', []],
  ['set Kitchen ', ['on', 'off', 'up', 'down']],
  ['set Sink ', ['on', 'off', 'toggle', 'on=']],
  ['set Awning ', ['up', 'down', 'open', 'close', 'stop', 'position=']],
] as const)('%j is completed to %j', async ([line, expected]) => {
  const { stdout } = await knxwire(
    'completion',
    'fish',
    `--line=knxwire --no-config --building ${fileOf(DEVICES)} ${line}`,
  );
  expect(
    stdout
      .trimEnd()
      .split('\n')
      .map((text) => text.split('\t')[0]),
  ).toEqual(['words', ...expected]);
});

test('with only a building file, the monitor shows its names and values', async () => {
  const { run, simulator } = await house();
  const said = () => vi.mocked(process.stderr.write).mock.calls.length > 0;
  const running = run('monitor', '--count', '2', '--json', '--name', 'kitchen');
  await vi.waitUntil(said, { timeout: 20_000 });
  simulator.write('1/1/4', true, '1.001');
  simulator.write('1/1/2', 40, '5.001');
  const [guess, level] = (await running).stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect([guess.name, guess.value]).toEqual(['Kitchen/Guess status', undefined]);
  expect(level).toMatchObject({ name: 'Kitchen/Ceiling brightness status', value: 40, unit: '%' });
});

test('write takes "on" for an address to which the project gives no type', async () => {
  const { flags, sent } = await house();
  const project = join(scratch(), 'house.csv');
  writeFileSync(project, 'Name;Address\nSpare;7/0/1');
  const { stdout } = await knxwire('write', 'Spare', 'on', '--project', project, ...flags.slice(0, 3));
  expect([stdout, sent()]).toEqual(['7/0/1 (Spare) = On: confirmed\n', ['Write 7/0/1']]);
});

test.for([{ speed: 1000 }, { house: { speed: 1000 } }])('a twin takes the speed of %j', async (options) => {
  const { simulator } = await house(options);
  simulator.actuator('Awning').operate({ position: 100 });
  // At its own pace it would take a minute.
  expect(await simulator.waitFor('3/1/1', 100, { timeout: 20_000 })).toBe(100);
});

test('simulate refuses a speed that nothing can take', async () => {
  expect((await knxwire('simulate', '--no-config', '--speed', 'max')).stderr).toContain('needs --replay');
  expect((await knxwire('simulate', '--no-config', '--no-house', '--speed', '2')).status).toBe(2);
});

test('without a free tunnel it says how to share one, and where the service does', async () => {
  const { flags, spec } = await house({ tunnels: 1 });
  await opened(spec);
  flags.push('--connect-timeout', '2000');
  expect((await knxwire('get', 'Sink', ...flags)).stderr).toContain('"knxwire serve --listen"');
  const settings = join(scratch(), 'knxwire.yaml');
  writeFileSync(settings, 'listen: 0.0.0.0:3700');
  const { stderr } = await knxwire('get', 'Sink', ...flags.slice(1), '--config', settings);
  expect(stderr).toMatch(/no free tunnel.* --gateway 127\.0\.0\.1:3700\n$/);
});

test('in a terminal, an error is wrapped between its words', async () => {
  const { isTTY, columns } = process.stderr;
  onTestFinished(() => void Object.assign(process.stderr, { isTTY, columns }));
  Object.assign(process.stderr, { isTTY: true, columns: 30 });
  expect((await knxwire('get', 'Sink', '--no-config')).stderr).toBe(
    'knxwire: devices come from\n  --building or --project;\n  "knxwire init" sets both up\n',
  );
});
