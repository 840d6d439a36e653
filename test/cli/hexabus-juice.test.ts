import { join } from 'node:path';
import { Readable } from 'node:stream';
import { expect, onTestFinished, test, vi } from 'vitest';
import { JuiceInterpreter } from '../../src/cli/hexabus/juice-interpreter';
import { linesOf } from '../../src/cli/hexabus/lines';
import { framed, rawPeer, wire } from '../hexabus/support';
import { VECTORS } from '../hexabus/vectors';
import { ROOT, run, runCli } from '../support/process';
import { seeded } from '../support/random';

const until = (condition: () => unknown) => vi.waitUntil(condition, { interval: 2, timeout: 20_000 });

/** A session with its socket "" on loopback, and a peer for it. */
async function juiceFor(generation: 'A' | 'B' = 'B') {
  const [lines, notes] = [[], []];
  const print = (line) => lines.push(line);
  const session = new JuiceInterpreter(generation, {
    packet: print,
    error: print,
    note: (text) => notes.push(text),
  });
  onTestFinished(() => session.close());
  const peer = await rawPeer((request, reply) => reply(request));
  const to = JSON.stringify({ ip: '::1', port: peer.address.port });
  const say = (line) => session.take({ text: typeof line === 'string' ? line : JSON.stringify(line) });
  const send = (packet: string) => say(`{"command":"send","to":${to},"packet":${packet}}`);
  /** The line that the peer's echo of this packet causes, without its sender. */
  const echo = async (packet: string) => {
    lines.length = 0;
    await send(packet);
    await until(() => lines.length > 0);
    return lines[0].replace(`"from":${to},"socket":"",`, '');
  };
  return { lines, notes, peer, to, say, send, echo };
}

test.each(['A', 'B'] as const)('sends and prints every vector of generation %s', async (generation) => {
  const { peer, echo } = await juiceFor(generation);
  for (const { packet, datagram } of VECTORS.filter((vector) => vector.generation === generation)) {
    const { description, ...members } = packet;
    let value = description ?? members.value;
    if (value instanceof Uint8Array) value = [...value];
    if (typeof value === 'boolean' || typeof value === 'bigint') value = Number(value);
    expect(JSON.parse(await echo(JSON.stringify({ ...members, value })))).toEqual({
      packet: { ...members, value },
    });
    expect(peer.heard.at(-1)).toEqual(datagram);
  }
});

test.each([
  ['"u64"', '18446744073709551615', 'UInt64', '18446744073709551615'],
  ['"s64"', '"-9223372036854775807"', 'Int64', '-9223372036854775807'],
  ['"f"', '-3.14159265', 'Float', '-3.14159'],
  ['"f"', '0', 'Float', '0'],
  ['"u8"', '5.0', 'UInt8', '5'],
  ['"b"', '"1"', 'Bool', '1'],
  ['"s"', '1.50', 'String', '"1.50"'],
  ['"s"', String.raw`"\"5\" \\ Küche\n\u009b"`, 'String', String.raw`"\"5\" \\ Küche\n\u009b"`],
])('%s %s', async (datatype, value, name, printed) => {
  const { echo } = await juiceFor();
  expect(await echo(`{"type":"info","eid":"5","datatype":${datatype},"value":${value}}`)).toBe(
    `{"packet":{"datatype":"${name}","eid":5,"flags":0,"type":"info","value":${printed}}}`,
  );
});

test('a bad packet gives its error line, and nothing is sent', async () => {
  const { lines, peer, send, echo } = await juiceFor();
  const bad = (field) =>
    `{"error":{"diag":"invalid input value","field":"packet.${field}","type":"invalid input"}}`;
  const missing = (field) => `{"error":{"field":"packet.${field}","type":"required field missing"}}`;
  const invalid = (diag) => `{"error":{"diag":"invalid ${diag}","type":"invalid input"}}`;
  const write = (datatype, value) => `{"type":"write","eid":1,"datatype":"${datatype}","value":${value}}`;
  for (const [packet, line] of [
    ['{}', missing('type')],
    ['{"type":"query"}', missing('eid')],
    ['{"type":"error"}', missing('code')],
    ['{"type":"info","eid":1,"datatype":"b"}', missing('value')],
    ['{"type":"ping"}', invalid('packet type')],
    [write('bool', 1), invalid('datatype')],
    [write('Timestamp', 1), invalid('datatype')],
    ['{"type":"query","eid":-1}', bad('eid')],
    ['{"type":"query","eid":1,"flags":256}', bad('flags')],
    ...[
      ['b', true],
      ['b', 2],
      ['u32', -1],
      ['u8', 256],
      ['u8', 1.5],
      ['u8', '""'],
      ['f', '"1,5"'],
      ['f', '1e-999'],
      ['s', null],
      ['s', `"${'x'.repeat(128)}"`],
      ['b16', '[1]'],
      ['b16', `[${Array(16).fill(256)}]`],
    ].map(([datatype, value]) => [write(datatype, value), bad('value')]),
  ]) {
    await send(packet);
    expect(lines.splice(0), packet).toEqual([line]);
  }
  await echo('{"type":"error","code":1}');
  expect(peer.heard).toEqual([wire('48583043 0000 01 8ef1')]);
});

test('sockets have names, and commands their errors', async () => {
  const { lines, notes, peer, to, say } = await juiceFor();
  const invalid = (diag, field?) => ({ type: 'invalid input', diag, field });
  const noDevice = { type: 'system error', category: 'generic', code: 19, message: 'No such device' };
  const bind = { command: 'bind', address: '::1' };
  for (const [command, error] of [
    ['', invalid(expect.stringMatching(/JSON/))],
    ['[]', { type: 'required field missing', field: 'command' }],
    [{ command: 'open', socket: 'a' }],
    [{ command: 'open', socket: 'a' }, invalid('socket name already used')],
    [bind],
    [{ command: 'open', socket: 'b' }],
    [bind, invalid('socket not specified')],
    [{ command: 'close', socket: 'b' }],
    [{ ...bind, socket: 'b' }, invalid('unknown socket')],
    [
      { ...bind, address: { ip: '::1' } },
      { type: 'required field missing', field: 'address.port' },
    ],
    [{ ...bind, address: { ip: '::1', port: 65536 } }, invalid('invalid input value', 'address.port')],
    [{ ...bind, address: '127.0.0.1' }, invalid('invalid input value', 'address')],
    [
      { ...bind, address: JSON.parse(to) },
      {
        type: 'system error',
        category: 'system',
        code: expect.any(Number),
        message: 'Address already in use',
      },
    ],
    [{ command: 'ignore', interface: 'nowhere0' }, noDevice],
    [{ command: 'mcast_from', interface: 'nowhere0' }, noDevice],
    [{ command: 'sned' }],
  ]) {
    expect(await say(command)).toBe(true);
    expect(lines.splice(0).map((line) => JSON.parse(line))).toEqual(error ? [{ error }] : []);
  }
  expect(notes).toEqual(["unknown command 'sned' ignored"]);
  await say(`{"command":"send","to":${to},"packet":{"type":"query","eid":1}}`);
  await until(() => lines.length > 0);
  expect(JSON.parse(lines[0]).packet).toMatchObject({
    socket: 'a',
    from: { ip: '::1', port: peer.address.port },
  });
  expect(await say({ command: 'quit' })).toBe(false);
});

test('replies are read while a batch of lines is sent', async () => {
  const { lines, send } = await juiceFor();
  // More than a socket's buffer holds.
  for (let eid = 0; eid < 600; eid++) await send(`{"type":"query","eid":${eid}}`);
  expect(lines.length).toBeGreaterThan(500);
  await until(() => lines.length === 600);
});

test('what has arrived is printed before the input ends, and no line is taken after that', async () => {
  const lines = [];
  const print = (line) => lines.push(JSON.parse(line));
  const session = new JuiceInterpreter('B', { packet: print, error: print, note: print });
  let own;
  const peer = await rawPeer((request, reply, from) => {
    own = from.port;
    reply(request);
  });
  const query = (port) => ({
    text: JSON.stringify({ command: 'send', to: { ip: '::1', port }, packet: { type: 'query', eid: 3 } }),
  });
  await session.take(query(peer.address.port));
  await until(() => lines.length === 1);
  await session.take(query(own));
  await session.close();
  expect(await session.take(query(peer.address.port))).toBe(false);
  expect(lines.map(({ packet }) => packet.from.port)).toEqual([peer.address.port, own]);
});

test('an unreadable datagram prints nothing, and a NaN is still JSON', async () => {
  const { lines, say } = await juiceFor();
  const peer = await rawPeer((_, reply) => [wire('00'), framed('0100 00000003 09 7fc00000')].forEach(reply));
  await say({
    command: 'send',
    to: { ip: '::1', port: peer.address.port },
    packet: { type: 'query', eid: 3 },
  });
  await until(() => lines.length > 0);
  expect(lines.map((line) => JSON.parse(line).packet.value)).toEqual([null]);
});

test('a mutated packet is sent or gets one line of a known kind', async () => {
  const random = seeded('juice');
  const { lines, say } = await juiceFor();
  const sink = await rawPeer();
  const packet =
    '{"type":"write","flags":1,"eid":12,"datatype":"b16","value":[0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15]}';
  for (let round = 0; round < 500; round++) {
    const mutated = random.mutate(Buffer.from(packet)).map((byte) => byte & 127);
    // The address comes last, so that no mutation can replace it.
    await say(`{"command":"send","packet":${mutated},"to":{"ip":"::1","port":${sink.address.port}}}`);
  }
  await until(() => sink.heard.length + lines.length === 500);
  expect(new Set(lines.map((line) => JSON.parse(line).error.type))).toEqual(
    new Set(['invalid input', 'required field missing']),
  );
});

test.each([
  ['UTF-8', Buffer.from('\ufeffü\r\n\nlast')],
  ['UTF-16', Buffer.from('\ufeffü\r\n\nlast', 'utf16le')],
])('lines in %s may arrive byte by byte', async (_, bytes) => {
  const lines = await Readable.from(
    linesOf(Readable.from([...bytes].map((byte) => Buffer.of(byte)))),
  ).toArray();
  expect(lines).toEqual([{ text: 'ü\r' }, { text: '' }, { text: 'last' }]);
});

test('hexajuice goes on after bad lines, sends generation B, and ends with its input', async () => {
  const peer = await rawPeer();
  const send = {
    command: 'send',
    to: { ip: '::1', port: peer.address.port },
    packet: { type: 'write', eid: 1, datatype: 'b', value: 1 },
  };
  const input = Buffer.from(`${'x'.repeat(300_000)}\n"\xfc"\n${JSON.stringify(send)}`, 'latin1');
  expect(await run(process.execPath, [join(ROOT, 'dist/cli/hexajuice.js')], { input })).toEqual({
    status: 0,
    stdout:
      '{"error":{"diag":"line longer than 65536 bytes","type":"invalid input"}}\n' +
      '{"error":{"diag":"line is not UTF-8","type":"invalid input"}}\n',
    stderr: '',
  });
  const quitting = `${JSON.stringify(send)}\n{"command":"quit"}\nnever read\n`;
  expect(await runCli(['hexabus', 'juice', '--generation', 'A'], { input: quitting })).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
  await until(() => peer.heard.length === 2);
  expect(peer.heard).toEqual([
    wire('48583043 0400 00000001 00 01 4e6e'),
    wire('48583043 0400 00000001 01 01 57b6'),
  ]);
});
