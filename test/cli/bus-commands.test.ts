import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import * as write from '../../src/cli/commands/write';
import { groupPattern, individualPattern } from '../../src/frames/patterns';
import { parseGroupAddress, parseIndividualAddress } from '../../src/frames/address';
import { bytes } from '../support/bytes';
import { runCli, scratch, startCli } from '../support/process';
import { simulated } from '../support/simulated';
import { runHere } from './run-here';

const ROWS = [
  ['Group name', 'Address', 'DatapointType'],
  ['Room temperature', '2/1/0', 'DPST-9-1'],
  ['Set point status', '2/1/1', 'DPST-9-1'],
  ['Cellar', '2/1/99', 'DPST-9-1'],
  ['Brightness', '1/0/12', 'DPST-5-1'],
  ['=cmd()', '20/0/1', 'DPST-16-1'],
  ['Spare', '20/0/2', ''],
];

function project() {
  const file = join(scratch(), 'house.csv');
  writeFileSync(file, ROWS.map((row) => row.map((field) => `"${field}"`).join(';')).join('\n'));
  return ['--project', file];
}

async function house(options?) {
  const rig = await simulated(options);
  const env = { KNX_GATEWAY: rig.gateway };
  return { ...rig, knxwire: (...args) => runCli(args, { env }), start: (...args) => startCli(args, { env }) };
}

test('demo switches a light, reads a temperature and exits', async () => {
  const { status, stdout, stderr } = await runCli(['demo']);
  expect(stdout).toMatch(
    /write +1\/0\/1 +\S.* On\n[^]*response +2\/1\/0 +Living room temperature +21(\.\d+)? °C/,
  );
  expect([status, stderr]).toEqual([0, expect.stringContaining('The write was confirmed, the light is on')]);
});

describe('write', () => {
  test('reads what people type, and says how far it got', async () => {
    const { knxwire, bus } = await house({ house: false });
    const results = await Promise.all([
      knxwire('write', '3/0/1', 'on'),
      knxwire('write', '3/0/2', '-2', '--dpt', '9.001', '--tcp', '--phys-addr', '1.1.250'),
      knxwire('write', 'Brightness', '50%', '--json', ...project()),
      knxwire('write', '3/0/4', '0c', '1a', '--raw'),
    ]);
    expect(results.map(({ status, stderr }) => [status, stderr])).toEqual(Array(4).fill([0, '']));
    expect(results[1].stdout).toBe('3/0/2 = -2 °C: confirmed\n');
    expect(bus.find(({ destination }) => destination === '3/0/2').source).toBe('1.1.250');
    expect(JSON.parse(results[2].stdout)).toMatchObject({
      destination: '1/0/12',
      value: 50,
      result: 'confirmed',
    });
    expect(
      Object.fromEntries(bus.map(({ destination, data }) => [destination, data.toString('hex')])),
    ).toEqual({
      '3/0/1': '01',
      '3/0/2': '8738',
      '1/0/12': '80',
      '3/0/4': '0c1a',
    });
  });

  test('a mistake gets one line and status 2, and nothing is sent', async () => {
    const { gateway, bus } = await house();
    const env = { KNX_GATEWAY: gateway };
    const cases = [
      [['1/9/1', 'on'], /middle group is at most 7/],
      [['2/1/0', '21.5'], /pass --dpt/],
      [['2/1/0', '101', '--dpt', '5.001'], /101/],
      [['Spare', '21.5', ...project()], /pass --dpt/],
      [['1/0/1', '1', '2', '--raw'], /two digits/],
      [['1/0/1', 'on', '--gateway', ''], /HOST:PORT/],
      [['Kitchen', 'on'], /names need --project/],
      [['1/0/1', 'on', '--gateway', '127.0.0.1:99999'], /HOST:PORT/],
    ];
    for (const [args, message] of cases) {
      const { status, stdout, stderr } = await runHere(write.register, ['write', ...args], { env });
      expect([status, stdout, stderr]).toEqual([2, '', expect.stringMatching(/^knxwire: .*\n$/)]);
      expect(stderr).toMatch(message);
    }
    expect(bus).toEqual([]);
  });

  test('a write that the bus does not take gets status 1', async () => {
    const { knxwire } = await house({ faults: { confirmation: 'negative' } });
    expect(await knxwire('write', '1/0/1', 'on')).toEqual({
      status: 1,
      stdout: '',
      stderr: 'knxwire: the write to 1/0/1 failed: no device on the bus acknowledged the telegram\n',
    });
  });
});

describe('read', () => {
  test('one address gives its value alone', async () => {
    const { knxwire } = await house();
    const [typed, raw] = await Promise.all([
      knxwire('read', 'Set point status', ...project()),
      knxwire('read', '2/1/1'),
    ]);
    expect([typed, raw.stdout]).toEqual([{ status: 0, stdout: '21 °C\n', stderr: '' }, '0c 1a\n']);
  });

  test('many give a table, progress, and those that did not answer', async () => {
    const { knxwire } = await house();
    const [named, swept] = await Promise.all([
      knxwire('read', '2/1/*', '--timeout', '700', ...project()),
      knxwire('read', '2/1/1-20', '--timeout', '700', '--json'),
    ]);
    expect(named.stdout).toMatch(
      /^2\/1\/0 {2}Room temperature {2}[\d.]+ °C\n2\/1\/1 {2}Set point status {2}21 °C\n$/,
    );
    expect([named.status, named.stderr]).toEqual([
      1,
      'knxwire: 1 of 3 addresses did not answer:\n  2/1/99 (Cellar)\n',
    ]);
    expect(swept.stderr).toMatch(/^2 of 20 addresses\n[^]*^20 of 20 addresses$/m);
    expect(JSON.parse(swept.stdout.split('\n')[0])).toMatchObject({ destination: '2/1/1', data: '0c1a' });
  });
});

describe('monitor', () => {
  test('filters, decodes, and keeps foreign text harmless in each format', async () => {
    const { simulator, start } = await house({ house: false });
    const monitors = [
      start('monitor', '20/0/*', '--count', '2', ...project()),
      start('monitor', '--csv', '--count', '3', '--source', '1.*', ...project()),
      start('monitor', '--json', '--name', 'ROOM', '--count', '1', ...project()),
    ];
    await Promise.all(monitors.map((monitor) => monitor.printed(/Listening/)));
    simulator.writeRaw('2/1/0', bytes('87 38'));
    simulator.writeRaw('20/0/1', Buffer.from('@\x1b[2J'.padEnd(14, '\0')));
    simulator.writeRaw('20/0/2', bytes('01 02'));
    const [text, csv, json] = await Promise.all(monitors.map(async ({ exited }) => (await exited).stdout));
    expect(text).toMatch(
      /^[\d:.]{12} .* write +20\/0\/1 +=cmd\(\) +@\S+\n.* write +20\/0\/2 +Spare +01 02\n$/,
    );
    expect(text + csv).not.toContain('\x1b');
    const rows = csv
      .trim()
      .split('\r\n')
      .map((line) => line.split(',').slice(2));
    expect(rows[1]).toEqual([
      '2/1/0',
      'Room temperature',
      'GroupValue_Write',
      '9.001',
      '-2',
      '°C',
      '0x8738',
      'false',
    ]);
    expect([rows[2][1], rows[2][4].slice(0, 2)]).toEqual(["'=cmd()", "'@"]);
    expect(JSON.parse(json)).toMatchObject({
      name: 'Room temperature',
      value: -2,
      unit: '°C',
      secured: false,
    });
  });

  test('outlives a hang-up, and frees the tunnel at Ctrl-C', async () => {
    const { simulator, start } = await house();
    const monitor = start('monitor');
    await monitor.printed(/Listening/);
    simulator.hangUp();
    await monitor.printed(/closed the tunnel\nConnected/);
    monitor.child.kill('SIGINT');
    expect((await monitor.exited).status).toBe(0);
    await vi.waitFor(() => expect(simulator.tunnels).toEqual([]), 20_000);
  });

  test('patterns cover ranges and every style, and refuse what cannot match', () => {
    const matching = (pattern) =>
      ['1/2/3', '1/2/30', '1/3/3', '2/2/3'].filter((ga) => groupPattern(pattern)(parseGroupAddress(ga)));
    expect(['1/2/*', '*/2/1-5', '1/*', '2563-2564'].map(matching)).toEqual([
      ['1/2/3', '1/2/30'],
      ['1/2/3', '2/2/3'],
      ['1/2/3', '1/2/30', '1/3/3'],
      ['1/2/3'],
    ]);
    expect(
      ['1.1.*', '1.2.*', '1.*'].map((text) => individualPattern(text)(parseIndividualAddress('1.1.5'))),
    ).toEqual([true, false, true]);
    expect(() => groupPattern('1/9/*')).toThrow('at most 7');
    expect(() => groupPattern('1/2/5-3')).toThrow('range');
  });
});

test('discover describes one host', async () => {
  const { knxwire, gateway, spec } = await house({ name: 'Hall' });
  expect(JSON.parse((await knxwire('discover', gateway, '--json')).stdout)).toMatchObject([
    { ...spec, name: 'Hall', freeTunnels: 16 },
  ]);
});

test('help lists every command, and an unknown one is wrong usage', async () => {
  const [help, wrong] = await Promise.all([runCli(['--help']), runCli(['wirte'])]);
  expect(help.stdout).toMatch(
    /demo[^]*write[^]*read[^]*monitor[^]*discover[^]*addresses[^]*simulate[^]*smartbus[^]*hexabus[^]*Examples/,
  );
  expect([help.status, wrong.status, wrong.stderr]).toEqual([0, 2, expect.stringContaining('write')]);
});
