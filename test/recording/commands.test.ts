import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { register } from '../../src/cli/commands/monitor';
import { telegramJson, telegramLines } from '../../src/cli/telegram-output';
import { decodeMessage, writeRecording } from '../../src/recording';
import { runHere } from '../cli/run-here';
import { ask } from '../service/web/support';
import { codeBlocks } from '../support/docs';
import { runCli, runProgram, startCli } from '../support/process';
import { opened, simulated } from '../support/simulated';
import { addressBook, all, message, MESSAGES, SAMPLE, scratch } from './support';

/** The example of the manual. */
const WIRE = [
  message('2b00 bc11050a03e100813e', 3000),
  message('2b00 c0', 3012),
  message('2b00 9c11050a03e100811e', 3035),
  message('2b00 cc', 3047),
  message('2b00 bc11050a03e100803e', 4210),
];

function monitor(...args: string[]) {
  vi.stubEnv('TZ', 'UTC');
  onTestFinished(() => void vi.unstubAllEnvs());
  return runHere(register, ['monitor', ...args]);
}

async function fileOf(messages) {
  const file = scratch()('day.xml');
  await writeRecording(file, messages);
  return file;
}

const jsonLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

describe('monitor --from', () => {
  test('shows each frame with its date, names management, and sums up', async () => {
    expect(await monitor('--from', SAMPLE)).toEqual({
      status: 0,
      stdout: `\
2025-03-01 18:30:00.000  1.1.5      write     1/2/3     01
2025-03-01 18:30:01.250  1.1.250    read      2/1/0
2025-03-01 18:30:01.300  1.1.7      response  2/1/0     0c 1a  secured
2025-03-01 18:30:02.000  1.1.250    T_Connect  1.1.5
2025-03-01 18:30:03.000  1.1.5      write     1/2/3     00  [bc 11 05 0a 03 e1 00 80 3f]
2025-03-01 18:30:03.002             NAK       [0c]
`,
      // 193 + 193 + 401 + 180 + 193 bit times in four seconds, 594 of them in one.
      stderr: 'Read 5 telegrams (1 NAK); bus load 3.0 %, peak 6.2 %.\n',
    });
  });

  test('prints the wire as the manual shows it, and as CSV', async () => {
    const file = await fileOf(WIRE);
    const { stdout, stderr } = await monitor('--from', file);
    expect(stdout.replaceAll('2025-03-01 ', '')).toBe(codeBlocks('docs/recordings.md', 'text')[0]);
    expect(stderr).toContain('2 telegrams (1 BUSY, 1 repeated, 1 damaged)');
    const rows = (await monitor('--from', file, '--csv')).stdout.split('\r\n');
    expect([rows[0], rows[3], rows[5]]).toEqual([
      'time,source,destination,name,service,dpt,value,unit,data,secured,raw,notes',
      '2025-03-01T18:30:03.035Z,1.1.5,1/2/3,,GroupValue_Write,,,,0x01,false,0x9c11050a03e100811e,repeated',
      '2025-03-01T18:30:04.210Z,,,,Damaged,,,,,,0xbc11050a03e100803e,wrong check byte',
    ]);
  });

  test.each([
    [['2/1/*'], 'GroupValue_Read GroupValue_Response Damaged'],
    [['--source', '1.1.5', '-n', '4'], 'GroupValue_Write GroupValue_Write NAK GroupValue_Write'],
    [
      ['--since', '2025-03-01T19:30:01.3+01:00', '--until', '2025-03-01 18:30:03'],
      'GroupValue_Response T_Connect',
    ],
    [['--since', '2025-03-02'], ''],
  ])('filters several files by %j', async (args, services) => {
    const { stdout } = await monitor('--from', SAMPLE, '--from', await fileOf(WIRE), '--json', ...args);
    expect(
      jsonLines(stdout)
        .map(({ service }) => service)
        .join(' '),
    ).toBe(services);
  });

  test('decodes by --dpt, whatever gateway the environment names', async () => {
    vi.stubEnv('KNX_GATEWAY', '127.0.0.1:1');
    const { stdout } = await monitor('--from', SAMPLE, '2/1/0', '--dpt', '9.001', '--json');
    expect(jsonLines(stdout)[1]).toMatchObject({ value: 21, unit: '°C', secured: true });
  });

  test('names a torn row, and --record makes a whole file of the rest', async () => {
    const path = scratch();
    writeFileSync(path('torn.xml'), readFileSync(SAMPLE).subarray(0, -40));
    const { status, stderr } = await monitor(
      '--from',
      path('torn.xml'),
      '--record',
      path('whole.xml'),
      '0/0/1',
    );
    expect([status, stderr]).toEqual([
      0,
      expect.stringContaining('torn.xml, line 10: skipped: the row is cut'),
    ]);
    expect(await all(path('whole.xml'))).toMatchObject({ messages: MESSAGES.slice(0, -1), skipped: 0 });
  });

  test('says once that telegrams are encrypted', async () => {
    const secured = message(`2900BCE011050A030E03F110${'AB'.repeat(12)}`);
    const { stdout, stderr } = await monitor('--from', await fileOf([secured, secured]));
    expect(stdout.match(/SecureService +1\/2\/3/g)).toHaveLength(2);
    expect(stderr.match(/to 1\/2\/3 are encrypted/g)).toHaveLength(1);
  });

  test.each([
    [['--from', SAMPLE, '--record', SAMPLE], 2, 'the same file'],
    [['--from', SAMPLE, '--busmonitor'], 2, 'cannot be used with'],
    [['--from', SAMPLE, '--since', '2025-02-30'], 2, 'Expected a day'],
    [['--from', SAMPLE, '--since', '2025-03-02', '--until', '2025-03-01'], 2, 'earlier'],
    [['--from', SAMPLE, '--keep', '3'], 2, '--keep needs --record'],
    [['--from', SAMPLE, '--max-size', '3'], 2, 'at least 4kB'],
    [['-g', '127.0.0.1:1', '--until', '2025-03-01'], 2, '--until needs --from'],
    [['--from', __filename], 1, 'no recording of telegrams'],
    [['--from', `${SAMPLE}.none`], 1, 'no such file'],
  ])('refuses case %#', async (args, status, why) => {
    expect(await monitor(...args)).toEqual({ status, stdout: '', stderr: expect.stringContaining(why) });
  });

  test('serves a recording from stdin to the page, which can send nothing', async () => {
    const cli = startCli(['monitor', '--from', '-', '2/1/0', '--web', '0'], { input: readFileSync(SAMPLE) });
    const [url] = await cli.printed(/http:\S+/);
    expect((await ask(url, '/api/updates')).json).toMatchObject({
      now: MESSAGES.at(-1).time.getTime(),
      link: { mode: 'recording' },
      rows: [{ kind: 'Read' }, { kind: 'Response', raw: '0c 1a', secured: true }],
      snapshot: { readOnly: true },
    });
    expect((await ask(url, '/api/load')).json.slice(1)).toEqual([
      [1, 2, 1, 1],
      [2, 6.2, 1.9, 2],
    ]);
    expect(await ask(url, '/api/read', { address: '2/1/0' })).toMatchObject({ status: 403 });
    cli.child.kill('SIGINT');
    expect(await cli.exited).toMatchObject({ status: 0, stdout: '' });
  });
});

test('a line names the sender from the project, harmlessly', () => {
  const [known, unknown] = [MESSAGES[0], MESSAGES[2]].map((each) => decodeMessage(each, { addressBook }));
  const line = telegramLines(addressBook);
  expect([line(known), line(unknown)].map((text) => text.slice(14))).toEqual([
    '1.1.5      Hall\\x1b button  write     1/2/3     Hall light        On\n',
    '1.1.7                       response  2/1/0     Hall temperature  21 °C  secured\n',
  ]);
  expect(JSON.parse(telegramJson(known)).sourceName).toBe('Hall\x1b button');
});

test.each([30, 40, 60, 80, 120])('on a terminal of %i columns, a line fits and loses nothing', (columns) => {
  const frames = [...MESSAGES, ...WIRE].map((each) => decodeMessage(each, { addressBook }));
  const piped = frames.map(telegramLines(addressBook, { dates: true })).join('');
  vi.stubEnv('COLUMNS', String(columns)).stubEnv('NO_COLOR', '1');
  const { isTTY } = process.stdout;
  process.stdout.isTTY = true;
  onTestFinished(() => void ((process.stdout.isTTY = isTTY), vi.unstubAllEnvs()));
  const shown = frames.map(telegramLines(addressBook, { dates: true })).join('');
  expect(Math.max(...shown.split('\n').map(({ length }) => length))).toBeLessThanOrEqual(columns);
  expect(shown.split(/\s+/)).toEqual(piped.split(/\s+/));
});

test('--from takes several files, and addresses may follow them', async () => {
  const [first, second] = [await fileOf(MESSAGES), await fileOf(WIRE)];
  const together = await monitor('--from', first, second, '2/1/*', '--json');
  expect(together).toEqual(await monitor('2/1/*', '--from', first, '--from', second, '--json'));
  expect(jsonLines(together.stdout).map(({ service }) => service)).toEqual([
    'GroupValue_Read',
    'GroupValue_Response',
    'Damaged',
  ]);
  expect(await monitor('--from', first, 'none.xml')).toMatchObject({ status: 1 });
});

test.each([
  ['--since 1h', '2025-03-30 07:00:00'],
  ['--since 1h30m', '2025-03-30 06:30:00'],
  // The clocks went forward in this night.
  ['--since yesterday', '2025-03-29 00:00:00'],
  ['--since 03:40', '2025-03-30 03:40:00'],
  ['--since 23:00 --until 3:40', '2025-03-29 23:00:00 and before 2025-03-30 03:40:00'],
  ['--since 07:00 --until 09:00', '2025-03-30 07:00:00 and before 2025-03-30 09:00:00'],
  ['--since 2025-03-05T22:00 --until 04:00', '2025-03-05 22:00:00 and before 2025-03-06 04:00:00'],
])('%s means since %s, at eight in the morning', async (flags, meant) => {
  vi.stubEnv('TZ', 'Europe/Berlin');
  vi.setSystemTime('2025-03-30T08:00+02:00');
  onTestFinished(() => void (vi.useRealTimers(), vi.unstubAllEnvs()));
  const { stderr } = await runHere(register, ['monitor', '--from', SAMPLE, ...flags.split(' ')]);
  expect(stderr).toContain(`Nothing was recorded since ${meant}. The recording runs from 2025-03-01 19:30:0`);
});

test('what monitor --record wrote before it was killed is played by simulate --replay', async () => {
  const path = scratch();
  const { simulator, gateway } = await simulated({ house: false, busMonitor: true });
  const recording = startCli(['monitor', '-g', gateway, '--busmonitor', '--record', path('day.xml')]);
  await recording.printed(/as a bus monitor/);
  for (const value of [20, 21, 22]) simulator.write('2/1/0', value, '9.001');
  await vi.waitFor(async () => expect((await all(path('day.xml'))).messages).toHaveLength(6), 20_000);
  recording.child.kill('SIGKILL');
  expect((await recording.exited).stdout).toMatch(/write +2\/1\/0 +07 d0 +\[bc .*\n.* ACK +\[cc\]/);
  expect(readFileSync(path('day.xml'), 'utf8')).toMatch(/Mode="Busmonitor"[^]*<\/CommunicationLog>\n$/);

  const player = startCli(['simulate', '--port', '0', '--replay', path('day.xml'), '--speed', 'max']);
  const [, port] = await player.printed(/Listening on 127.0.0.1:(\d+)/);
  const heard = [];
  const telegram = ({ source, data }) => heard.push(`${source} ${data.toString('hex')}`);
  await opened({ ipAddr: '127.0.0.1', ipPort: Number(port), handlers: { telegram } });
  await player.printed(/Replayed 3 telegrams/);
  await vi.waitFor(() => expect(heard).toEqual(['1.1.100 07d0', '1.1.100 0c1a', '1.1.100 0c4c']), 20_000);
  expect(readdirSync(path())).toEqual(['day.xml']);
});

test('simulate --replay refuses a file before it listens', async () => {
  const { status, stderr } = await runCli(['simulate', '--port', '0', '--replay', 'package.json']);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^knxwire: package.json is no recording.*\n$/)]);
});

test('the examples of the manual run', async () => {
  const runs = codeBlocks('docs/recordings.md').map(async (code) => {
    const { spec } = await simulated({ house: false });
    const local = code.replace("'192.168.1.10'", `'${spec.ipAddr}', ipPort: ${spec.ipPort}`);
    expect(local).toContain("ipAddr: '127");
    return (await runProgram(local)).stdout;
  });
  expect(await Promise.all(runs)).toEqual([
    'GroupValue_Write 1/2/3 <Buffer 01>\n',
    expect.stringMatching(/^2e00bce010010a03010081\n$/),
  ]);
});
