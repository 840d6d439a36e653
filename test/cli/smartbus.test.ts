import { expect, test, vi } from 'vitest';
import { register } from '../../src/cli/commands/smartbus';
import { parseOpcode, parsePayload } from '../../src/cli/smartbus/content';
import { bareGateway, datagram, simulated } from '../smartbus/support';
import { bytes } from '../support/bytes';
import { codeBlocks } from '../support/docs';
import { runCli, startCli } from '../support/process';
import { runHere } from './run-here';

const via = (port) => ['--gateway', `127.0.0.1:${port}`, '--local-port', '0'];
const send = (port, words) => runHere(register, ['smartbus', 'send', ...words.split(' '), ...via(port)]);

test('the send commands of the manual work', async () => {
  const gateway = await simulated();
  const lines = [
    ...codeBlocks('docs/other-buses/smartbus.md', 'sh')[0].matchAll(/smartbus send (.*) --gateway/g),
  ];
  const results = [];
  for (const [, words] of lines) results.push(await send(gateway.port, words));
  const [dim, sensor, raw] = results;
  expect(dim).toEqual({
    status: 0,
    stdout: '1.4 -> 255.255 0x0032: 01F84B { channel: 1, success: true, level: 75 }\n',
    stderr: '',
  });
  expect(JSON.parse(sensor.stdout)).toMatchObject({
    sender: '1.20',
    senderType: 0x0134,
    target: '253.253',
    code: 0x1646,
    data: { temperature: 21 },
  });
  expect(raw).toEqual({ status: 0, stdout: '253.253 -> 1.9 0xABCD: C0FFEE\n', stderr: '' });
  await vi.waitUntil(() => gateway.received.length === 3, { timeout: 20_000 });
  expect(
    gateway.received.map(({ payload }) => payload.toString('hex')).sort((a, b) => a.length - b.length),
  ).toEqual(['', 'c0ffee', '014b0003']);
});

test('silence and a refusal exit with 1, but not silence with --no-wait', async () => {
  const gateway = await simulated();
  const silent = await send(gateway.port, '1.9 0x0033 --timeout 20 --retries 1');
  const refused = await send(gateway.port, '1.4 0x0031 channel=9 level=1');
  const unawaited = await send(gateway.port, '1.9 0x0033 --no-wait --from 2.2');
  expect(silent).toEqual({
    status: 1,
    stdout: '',
    stderr: 'knxwire: 0x0033 to 1.9 got no reply to 2 attempts of 20 ms\n',
  });
  expect(refused).toMatchObject({ status: 1, stderr: 'knxwire: 1.4 refused the command\n' });
  expect(unawaited).toEqual({ status: 0, stdout: '2.2 -> 1.9 0x0033\n', stderr: '' });
});

test('a mistake gets one line and exit status 2, and nothing is sent', async () => {
  const { port, heard } = await bareGateway();
  const results = await Promise.all([
    send(port, '1.4 0x0031 channel=1 level=101'),
    runCli(['smartbus', 'monitor'], { env: { SMARTBUS_GATEWAY: undefined } }),
  ]);
  expect(results).toEqual(
    [
      'level must be a whole number from 0 to 100, not 101',
      'no gateway: pass --gateway or set SMARTBUS_GATEWAY',
    ].map((line) => ({ status: 2, stdout: '', stderr: `knxwire: ${line}\n` })),
  );
  expect(heard).toEqual([]);
});

test('fields come as words or as JSON', () => {
  const expected = bytes('02 ff8000 000020');
  expect(parsePayload(0xe14e, ['button=2', 'color.on=[255,128,0]', 'color.off=[0,0,32]'], {})).toEqual(
    expected,
  );
  expect(parsePayload(0xe14e, ['button=2'], { data: '{"color":{"on":[255,128,0],"off":[0,0,32]}}' })).toEqual(
    expected,
  );
  expect(parsePayload(0xda02, ['date=2024-02-29T13:05:09'], {})).toEqual(bytes('18021d0d050904'));
  expect(parsePayload(0xda02, ['date=now'], {})).toHaveLength(7);
  expect(parsePayload(0x0031, [], { payload: '01', unchecked: true })).toEqual(bytes('01'));
  expect(() => parseOpcode('0031')).toThrow(/such as 0x0031/);
});

test.for([
  [0x0031, ['channel=1', 'level=1', 'tme=3'], {}, /no field 'tme'; it has channel, level, time/],
  [0x0031, ['50'], {}, /expected name=value/],
  [0x0031, [], {}, /needs channel=VALUE/],
  [0x0031, [], { payload: '01' }, /too short for level/],
  [0x0031, [], { payload: '016' }, /pairs of hexadecimal digits/],
  [0x0031, [], { data: '{' }, /not JSON/],
  [0x0031, [], { data: '[]' }, /JSON object/],
  [0x0031, ['level=1'], { payload: '0164' }, /not both/],
  [0xabcd, ['level=1'], {}, /use --payload/],
  [0xda02, ['date=2023-02-29T00:00:00'], {}, /date must be/],
] as const)('wrong fields %# are wrong usage', ([code, words, flags, message]) => {
  expect(() => parsePayload(code, [...words], flags)).toThrow(
    expect.objectContaining({ code: 'USAGE', message: expect.stringMatching(message) }),
  );
});

async function startMonitor(...flags) {
  const { socket, port } = await bareGateway();
  const monitor = startCli(['smartbus', 'monitor', '--local-port', '0', ...flags], {
    env: { SMARTBUS_GATEWAY: `hdl://127.0.0.1:${port}` },
  });
  const [, localPort] = await monitor.printed(/on port (\d+)\n/);
  const good = datagram('1.4', '255.255', 0x0032, '03f84b');
  for (const message of [Buffer.from(good).fill(0, 25, 26), datagram('1.4', '1.50', 0x0032, '03'), good]) {
    socket.send(message, Number(localPort), '127.0.0.1');
  }
  return monitor;
}

test('monitor prints until it is interrupted, then says what it skipped', async () => {
  const monitor = await startMonitor();
  await monitor.printed(/^\S+Z 1.4 -> 255.255 0x0032: 03F84B \{ channel: 3, success: true, level: 75 \}$/m);
  monitor.child.kill('SIGINT');
  expect(await monitor.exited).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('Skipped datagrams: 1 with a wrong CRC\n'),
  });
});

test('monitor --json prints a line for each command, up to --count', async () => {
  const { status, stdout } = await (await startMonitor('--json', '--count', '2')).exited;
  const common = { time: expect.stringMatching(/Z$/), sender: '1.4', senderType: 0x0258, code: 0x0032 };
  expect(status).toBe(0);
  expect(
    stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toEqual([
    { ...common, target: '1.50', payload: '03', error: expect.stringContaining('too short for success') },
    { ...common, target: '255.255', payload: '03f84b', data: { channel: 3, success: true, level: 75 } },
  ]);
});
