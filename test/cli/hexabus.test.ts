import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { register } from '../../src/cli/commands/hexabus';
import { compileFile } from '../../src/hexabus';
import { deviceFor, ENDPOINTS, framed, rawPeer, VENT, VENT_IMAGE, withoutId } from '../hexabus/support';
import { runCli, scratch, startCli } from '../support/process';
import { runHere } from './run-here';

const hexabus = (...args: string[]) => runHere(register, ['hexabus', ...args]);

const at = ({ address }) => `[::1]:${address.port}`;

function folderWith(files: Record<string, string | Uint8Array>) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return (name = '') => join(folder, name);
}

describe('query and write', () => {
  test.each(['A', 'B'] as const)('learn type and generation %s from the device', async (generation) => {
    const device = await deviceFor({ generation });
    expect(await hexabus('write', at(device), 'relay', 'on')).toEqual({
      status: 0,
      stdout: '',
      stderr: 'EID 1 = true: confirmed\n',
    });
    expect((await hexabus('query', '::1', '1', '--port', String(device.address.port))).stdout).toBe('true\n');
    expect((await hexabus('query', at(device), 'temperature', '--json')).stdout).toBe(
      '{"datatype":"Float","eid":3,"value":21.5}\n',
    );
  });

  test.each([
    ['B', 'Float', 0, '-2.5', '-2.5'],
    ['B', 'UInt64', 0n, '5', '5'],
    ['B', 'Int64', 0n, '-9007199254740993', '-9007199254740993'],
    ['B', 'String', '', 'a\x1b[2J', 'a\\x1b[2J'],
    ['B', 'Binary(16)', Buffer.alloc(16), 'ab'.repeat(16), 'ab '.repeat(16).trim()],
    [
      'A',
      'DateTime',
      { year: 1, month: 1, day: 1, hour: 0, minute: 0, second: 0, weekday: 1 },
      '2014-03-09 17:45:30',
      '2014-03-09T17:45:30',
    ],
  ])('%s %s', async (generation, datatype, value, typed, shown) => {
    const device = await deviceFor({
      generation,
      endpoints: [{ eid: 40, description: '', datatype, value, writable: true }],
    } as never);
    expect((await hexabus('write', at(device), '40', typed)).status).toBe(0);
    expect((await hexabus('query', at(device), '40')).stdout).toBe(`${shown}\n`);
  });

  test('a failure is status 1 and a mistake status 2, each with one line', async () => {
    const [device, silent] = [at(await deviceFor()), at(await rawPeer())];
    for (const [status, message, ...args] of [
      [1, /read-only/, 'write', device, '3', '20'],
      [1, /another data type/, 'write', device, '1', '1', '--datatype', 'u8'],
      [1, /no such endpoint/, 'query', device, '77'],
      [1, /did not answer .* 2 attempts of 5 ms/, 'query', silent, '1', '--timeout', '5', '--retry', '1'],
      [2, /Bool takes on, off/, 'write', device, '1', 'maybe'],
      [2, /Float takes/, 'write', device, '3', '21,5'],
      [2, /UInt8 takes 0 to 255/, 'write', device, '9', '256'],
      [2, /no IPv4/, 'query', '127.0.0.1', '1'],
      [2, /relay/, 'query', device, 'rely'],
      [2, /either a device or --discover/, 'info'],
      [2, /exactly one of/, 'upload', '-i', device],
      [2, /--ip/, 'upload', '--clear'],
      [2, /name the program/, 'compile'],
    ] as [number, RegExp, ...string[]][]) {
      const result = await hexabus(...args);
      expect(result, args.join(' ')).toEqual({ status, stdout: '', stderr: expect.stringMatching(/^.*\n$/) });
      expect(result.stderr).toMatch(message);
    }
  });
});

describe('info', () => {
  const endpoints = [
    { eid: 1, description: 'Main Switch', datatype: 'Bool', value: false, writable: true },
    { eid: 2, description: 'Main Switch', datatype: 'UInt32', value: 0 },
    { eid: 33, description: '1\n} Wärme', datatype: 'Float', value: 0 },
  ];

  test('lists the endpoints', async () => {
    const device = await deviceFor({ name: 'plug', endpoints } as never);
    const lines = (await hexabus('info', at(device), '--probe-writable')).stdout.split('\n');
    expect(lines[0]).toBe(`plug at ${at(device)}, generation A`);
    expect(lines[1]).toBe('    1  Bool        writable   Main Switch');
    expect(lines.at(-2)).toBe('   33  Float       read-only  1\\x0a} Wärme');
  });

  test.each(['utf8', 'utf16le'] as const)(
    'adds to headers in %s what they lack, so that they compile',
    async (encoding) => {
      const device = await deviceFor({ name: 'Küche 2', endpoints } as never);
      const mine = '\ufeff# mine\r\nendpoint on { eid 9; datatype UINT8; access { read } } # no line end';
      const path = folderWith({
        'e.hbh': Buffer.from(mine, encoding),
        'p.hbc': `include e.hbh; include d.hbh; machine m { states { init } in(init) {
        if ((Kuche_2._1_Warme > 1) || (Kuche_2.Main_Switch_2 > 1)) { write Kuche_2.Main_Switch := 1; goto init; } } }`,
      });
      const args = ['info', '-i', at(device), '-e', path('e.hbh'), '-d', path('d.hbh')];
      expect(await hexabus(...args)).toMatchObject({ status: 0, stdout: '' });
      expect((await hexabus(...args)).stderr).toMatch(/e.hbh: 0 added\n.*d.hbh: 0 added\n/);
      expect(readFileSync(path('e.hbh'), encoding)).toContain(`${mine}\r\nendpoint Main_Switch { eid 1;`);
      expect(compileFile(path('p.hbc'))).toMatchObject({
        devices: [{ name: 'Kuche_2', address: '::1' }],
        warnings: [],
      });
    },
  );
});

describe('compile, assemble and upload', () => {
  test("lead from the example to the original's image, and into a device", async () => {
    const path = folderWith({ 'vent.hbc': VENT });
    const graphs = ['-g', path('out/all.dot'), '-s', path('out/s-'), '-f', path('out/f-')];
    const compiled = await hexabus(
      'compile',
      path('vent.hbc'),
      '-o',
      path('out/v-'),
      '-d',
      path('out/types'),
      '-c',
      ...graphs,
    );
    expect(compiled).toEqual({ status: 0, stdout: '', stderr: '' });
    expect(readdirSync(path('out')).sort()).toEqual([
      'all.dot',
      'f-fan.dot',
      's-fan.dot',
      'types',
      'v-fan.hba',
      'v-probe.hba',
    ]);
    expect(
      ['s', 'f'].map((stage) => readFileSync(path(`out/${stage}-fan.dot`), 'utf8').match(/->/g).length),
    ).toEqual([4, 5]);
    const assembled = await hexabus(
      'assemble',
      '-i',
      path('out/v-fan.hba'),
      '-d',
      path('out/types'),
      '-o',
      path('fan.hbs'),
      '-p',
      '-g',
      path('a.dot'),
    );
    expect(assembled.stdout).toBe(readFileSync(path('out/v-fan.hba'), 'utf8'));
    expect(readFileSync(path('a.dot'), 'utf8')).toMatch(/s0_2 -> s0_1 .*v-fan.hba:\d+\\nhour after 22/);
    const image = readFileSync(path('fan.hbs'));
    expect(withoutId(image)).toEqual(withoutId(VENT_IMAGE));

    const device = await deviceFor();
    const uploaded = await hexabus('upload', '-p', path('fan.hbs'), '-i', at(device), '-k');
    expect(uploaded).toMatchObject({ status: 0, stderr: expect.stringMatching(/chunk 25 of 25\nuploaded/) });
    expect([device.name, device.get(12)]).toEqual(['simulated', image.subarray(80, 96)]);
    await hexabus('upload', '-i', at(device), '-R', 'lamp');
    await hexabus('upload', '-i', at(device), '-c');
    expect([device.name, device.get(12)]).toEqual(['lamp', Buffer.alloc(16)]);
    expect(await hexabus('upload', '-p', path('vent.hbc'), '-i', at(device))).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/vent.hbc is not a Hexabus image/),
    });
  });

  test('checks of the graph', async () => {
    const path = folderWith({
      'm.hbc': `${ENDPOINTS}machine m { states { init, a, trap, lost }
        in(init) { always { write fan.relay := 1; goto a; } }
        in(a) { if (timeout 1) { goto init; } if (fan.key == 1) { goto trap; } }
        in(lost) { always { goto init; } } }`,
    });
    const check = async (...flags) => {
      const { status, stderr } = await hexabus('compile', path('m.hbc'), ...flags);
      return [status, ...(stderr.match(/(?<=(error|warning|knxwire): ).*/g) ?? [])];
    };
    expect(await check('-c')).toEqual([
      0,
      "state 'trap' of 'm' is a dead end",
      "state 'lost' of 'm' is unreachable",
    ]);
    expect(await check('-m', 'm', '-a', 'trap', '-n', 'lost')).toEqual([0]);
    expect(await check('-a', 'init')).toEqual([1, "no way leads from 'trap' to 'init'"]);
    expect(await check('-n', 'lost,trap', '-o', path('x-'))).toEqual([
      1,
      "state 'trap' can be reached: init -> a -> trap",
    ]);
    expect(await check('-n', 'none')).toEqual([2, 'machine m has no state none']);
    expect(await check('-d', path('m.hbc'))).toEqual([
      2,
      `${path('m.hbc')} is an input, and would be overwritten`,
    ]);
    expect(readdirSync(path())).toEqual(['m.hbc']);
    expect((await hexabus('compile', path('m.hbc'), '-t')).stdout).toContain(
      'device probe { ip fd00::20; eids { 3 } }\n',
    );
  });

  test('an error shows its source line and writes nothing, and -V is not the version', async () => {
    const path = folderWith({ 'bad.hbc': VENT.replace('||', '&&') });
    const { status, stderr } = await runCli(['hexabus', 'compile', '-V', '-i', 'bad.hbc', '-o', 'out/'], {
      cwd: path(),
    });
    expect([status, existsSync(path('out'))]).toEqual([1, false]);
    expect(stderr).toMatch(/^bad.hbc:10:41: error: devices cannot run '&&'.*\n {4}in\(idle\).*\n {42}\^\n$/);
  });
});

test('monitor shows both readings until it knows the generation, and skips damage', async () => {
  const monitor = startCli(['hexabus', 'monitor', '--bind', '[::1]:0']);
  const [, port] = await monitor.printed(/listening on \[::1\]:(\d+)/);
  const peer = await rawPeer();
  for (const text of ['0100 00000001 01 01', '07', '0100 00000003 05 41ac0000', '0100 00000001 01 00'])
    peer.send(framed(text), { port: Number(port) });
  await monitor.printed(/false/);
  monitor.child.kill('SIGTERM');
  const { status, stdout, stderr } = await monitor.exited;
  expect(stdout.replaceAll(/^\S+ \S+ /gm, '')).toBe(
    'if A: info 1 Bool true; if B: info 1 UInt8 1\ninfo 3 Float 21.5\ninfo 1 Bool false\n',
  );
  expect([status, stderr]).toEqual([0, expect.stringMatching(/skipped a datagram .* unknown packet type 7/)]);
});

test('simulate runs a device and prints its writes', async () => {
  const device = startCli(['hexabus', 'simulate', '--port', '0']);
  const [address] = await device.printed(/\[::1\]:\d+/);
  await hexabus('write', address, '1', '1');
  await device.printed(/EID 1 = true/);
  device.child.kill('SIGTERM');
  expect((await device.exited).status).toBe(0);
});
