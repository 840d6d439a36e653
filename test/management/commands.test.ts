import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { register as registerCheck } from '../../src/cli/commands/check';
import { register } from '../../src/cli/commands/device';
import { deviceWish, grantWishes } from '../../src/cli/simulated-devices';
import { loadAddressBook } from '../../src/ets';
import { runHere } from '../cli/run-here';
import { project } from '../ets/fixtures';
import { fakeClock } from '../simulator/client';
import { codeBlocks } from '../support/docs';
import { runProgram, scratch, startCli } from '../support/process';
import { simulated } from '../support/simulated';

const PAGE = 'docs/diagnosis.md';

const [realInterval, clearRealInterval] = [setInterval, clearInterval];

/** The sockets are real, so the clock moves in steps with them. It runs fast only while a command has its tunnel. */
async function withHouse(options = {}) {
  const advance = fakeClock();
  let hurried = () => false;
  const ticker = realInterval(() => advance(hurried() ? 25 : 1), 1);
  onTestFinished(() => clearRealInterval(ticker));
  const { simulator, gateway } = await simulated({ diagnosis: true, ...options });
  hurried = () => simulator.tunnels.length > 0;
  const device = (...args) => runHere(register, ['device', ...args, '--gateway', gateway]);
  return { simulator, gateway, device };
}

async function withProject() {
  const file = join(scratch(), 'house.knxproj');
  writeFileSync(file, await project());
  return { file, ...(await withHouse({ house: false, addressBook: await loadAddressBook(file) })) };
}

test('the commands of the manual work, and info prints what it shows', async () => {
  const { simulator, device } = await withHouse();
  const fresh = simulator.addDevice({ address: '15.15.255', programmingMode: true });
  const printed = [];
  for (const line of codeBlocks(PAGE, 'sh').join('').trim().split('\n')) {
    const result = await device(...line.split(' ').slice(2));
    expect(result.status, `${line}: ${result.stderr}`).toBe(0);
    printed.push(result.stdout);
  }
  expect(printed).toEqual([
    '1.1.5 answers.\n',
    codeBlocks(PAGE, 'text')[0],
    '1.1.5 has stopped blinking.\n',
    '1.1.5 has confirmed that it restarts.\n',
    '00 fa 00 00 00 05\n',
    '0104  fa 00 04 01\n',
    expect.stringMatching(/^Name +knxwire simulator\n[^]*Overflows to the bus +0\n/),
    '15.15.255\n',
    '1.1.7 is now the address of the device that had 15.15.255.\n',
  ]);
  expect(fresh.address).toBe('1.1.7');
});

test('the program of the manual prints what its comments say, and ends by itself', async () => {
  const [source] = codeBlocks(PAGE);
  const expected = [...source.matchAll(/console\.log.* \/\/ (.*)/g)].map(([, text]) => `${text}\n`).join('');
  expect(await runProgram(source)).toEqual({ status: 0, stdout: expected, stderr: '' });
});

test('names come from the project', async () => {
  const { file, device } = await withProject();
  const result = await device('info', 'actuator', '--project', file, '--json');
  expect(JSON.parse(result.stdout)).toMatchObject({
    address: '1.2.5',
    name: 'Actuator',
    manufacturer: 'Acme',
    groupAddresses: expect.arrayContaining([{ address: '1/0/1', name: 'Küche' }]),
  });
  expect((await device('info', '1.2.5', '--project', file)).stdout).toMatch(
    /^Group addresses +1\/0\/1 +Küche$/m,
  );
  expect(await device('ping', '1.2.5', '--project', file)).toMatchObject({
    stdout: '1.2.5 (Actuator) answers.\n',
  });
  expect(await device('ping', '1.2.6', '--project', file)).toMatchObject({
    status: 1,
    stdout: '1.2.6 does not answer.\n',
  });
});

test.for<[string[], number, string]>([
  [['restart', '1.1.1'], 2, 'pass --yes'],
  [['set-address', '1.1.9'], 2, 'pass --yes'],
  [['info', '1/1/1'], 2, 'invalid individual address'],
  [['info', 'Kitchen'], 2, 'names need an ETS project'],
  [['scan'], 2, 'name a line'],
  [['scan', '1.1.1'], 2, 'invalid line'],
  [['watch'], 2, 'name the devices'],
  [['find', '--serial-number', '12'], 2, 'twelve hex digits'],
  [['memory', '1.1.1', '60h'], 2, 'such as 96 or 0x60'],
  [['info', '1.1.9'], 1, '1.1.9 does not answer'],
  [['property', '1.1.1', '0', '200'], 1, 'refuses to give property 200 of object 0'],
])('device %j fails with one line', async ([args, status, message]) => {
  const { simulator, device } = await withHouse();
  const result = await device(...args);
  expect(result).toMatchObject({ status, stdout: '', stderr: expect.stringContaining(message) });
  expect(result.stderr.trim()).not.toContain('\n');
  expect(simulator.device('1.1.1').restarts).toBe(0);
});

test.for([
  ['y\n', 0, 1],
  ['\n', 1, 0],
  ['', 1, 0],
])('a terminal is asked first, and answers %j', async ([typed, status, restarts]) => {
  const { simulator, device } = await withHouse();
  vi.spyOn(process, 'stdin', 'get').mockReturnValue(
    Object.assign(new PassThrough().end(typed), { isTTY: true }),
  );
  expect(await device('restart', '1.1.1')).toMatchObject({
    status,
    stderr: expect.stringContaining('Restart 1.1.1?'),
  });
  expect(simulator.device('1.1.1').restarts).toBe(restarts);
});

test('Ctrl-C leaves the LED off and the tunnel free', async () => {
  const { simulator, gateway } = await simulated();
  const { child, exited } = startCli([
    'device',
    'blink',
    '1.1.4',
    '--duration',
    '600000',
    '--gateway',
    gateway,
  ]);
  await vi.waitFor(() => expect(simulator.device('1.1.4').programmingMode).toBe(true), {
    timeout: 25_000,
    interval: 20,
  });
  child.kill('SIGINT');
  expect(await exited).toMatchObject({ status: 0, stdout: '1.1.4 has stopped blinking.\n' });
  expect([simulator.device('1.1.4').programmingMode, simulator.tunnels]).toEqual([false, []]);
});

test('check exits with 1 on findings, and prints one report', async () => {
  const { file, gateway, simulator } = await withProject();
  const check = (...more) =>
    runHere(registerCheck, [
      'check',
      '--project',
      file,
      '--gateway',
      gateway,
      '--no-scan',
      '--listen',
      '0',
      ...more,
    ]);
  expect(await check()).toMatchObject({ status: 0, stdout: expect.stringContaining('No findings.') });
  simulator.device('1.2.5').setFaults({ unloaded: true });
  const { status, stdout } = await check('--json');
  expect([status, JSON.parse(stdout).findings[0]]).toMatchObject([
    1,
    { kind: 'notLoaded', address: '1.2.5', name: 'Actuator' },
  ]);
  const building = join(scratch(), 'building.yaml');
  const lamp = {
    id: 'lamp',
    name: 'Lamp',
    kind: 'BinarySwitch',
    options: { ga: '1/0/1', status_ga: '1/0/2' },
  };
  writeFileSync(building, JSON.stringify({ format: 'knxwire-building', version: 1, devices: [lamp] }));
  expect((await check('--building', building)).stdout).toContain('Affected devices: Lamp\n');
  expect(await runHere(registerCheck, ['check', '--gateway', gateway])).toMatchObject({ status: 2 });
});

test('simulate --device gives faults, and adds devices', async () => {
  const { simulator } = await withHouse();
  const flags = ['1.1.5:tool-key,loss=10%,delay=50', '15.15.255:programming', '15.15.255'];
  grantWishes(
    simulator,
    flags.reduce((before, text) => deviceWish(text, before), undefined),
  );
  expect(simulator.devices.slice(4)).toMatchObject([
    { address: '1.1.5', faults: { toolKey: true, loss: 0.1, delay: 50 } },
    { address: '15.15.255', programmingMode: true },
    { address: '15.15.255', programmingMode: false },
  ]);
  for (const wrong of ['1.1.5:dead', '1.1.5:loss', '1.1.5:loss=%', '1.1:silent', '1.1.5:'])
    expect(() => deviceWish(wrong)).toThrow();
});
