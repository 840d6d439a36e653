import {
  copyFileSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { rename } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { decodeCemi, encodeCemi, lData } from '../../src/frames/cemi';
import { Ccm, MAX_SEQUENCE } from '../../src/secure/ccm';
import { loadCredentials } from '../../src/secure/credentials';
import { secureFrame, unsecureFrame } from '../../src/secure/data/apdu';
import { dataSecureOpener } from '../../src/secure/data/data-secure';
import { openSequences } from '../../src/secure/data/sequence';
import { bytes } from '../support/bytes';
import { scratch } from '../support/process';
import { flips } from './flips';
import { DATA_ONLY, HEAT_KEY, keyringFile, LIGHT_KEY, PASSWORD } from './keyrings';

vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  return { ...real, rename: vi.fn(real.rename) };
});

const EPOCH = Date.parse('2018-01-05T00:00:00Z');
const key = new Ccm(LIGHT_KEY);
const plain = (fields = {}) =>
  lData({ code: 'L_Data.ind', source: 0x1109, destination: 2049, tpdu: bytes('00 81'), ...fields });
const secured = (sequence, fields?) => secureFrame(key, plain(fields), sequence);
const stateOf = (file) => JSON.parse(readFileSync(file, 'utf8'));
const state = (fields) =>
  JSON.stringify({ format: 'knxwire-secure-state', version: 1, sent: 0, received: {}, ...fields });

let credentials;
beforeAll(async () => {
  credentials = await loadCredentials({ keyring: keyringFile(DATA_ONLY), password: PASSWORD });
});
afterEach(() => void vi.useRealTimers());

/** Data Secure around a link that confirms everything. */
async function rig(
  stateFile?,
  { kind = 'tunnel', address = 0x1101, used = new Map(), open = openSequences, ...changes } = {},
) {
  const seen = { heard: [], drops: [], problems: [], sent: [] };
  const sequences = await open(stateFile);
  let inner;
  const openInner = async (listener) => {
    inner = listener;
    const send = (frame, done) => seen.sent.push(frame) && done({ kind: 'delivered', result: 'confirmed' });
    return { kind, address: kind === 'tunnel' ? address : undefined, send, close: async () => {} };
  };
  const link = await dataSecureOpener(
    openInner,
    { ...credentials, ...changes },
    sequences,
    used,
  )(
    {
      indication: (frame, isSecured) => seen.heard.push([frame.tpdu.toString('hex'), isSecured]),
      notice: ({ reason, error }) => (reason ? seen.drops.push(reason) : seen.problems.push(error)),
    },
    new AbortController().signal,
  );
  return {
    ...seen,
    link,
    sequences,
    hear: (frame) => inner.indication(frame, false),
    send: (fields?) => new Promise((done) => link.send(plain({ source: 0x1101, ...fields }), done)),
    numbers: () => seen.sent.map((frame) => unsecureFrame(key, frame).sequence),
  };
}

describe('receiving', () => {
  test('says which telegrams were secured, whatever couplers did to them', async () => {
    const { hear, heard } = await rig();
    hear({ ...secured(501), hopCount: 3, priority: 'urgent', repeated: true });
    hear(plain({ destination: 2050 }));
    hear(plain({ group: false }));
    expect(heard).toEqual([
      ['0081', true],
      ['0081', false],
      ['0081', false],
    ]);
  });

  test.each([
    ['notSecured', plain(), 1],
    ['badMac', secureFrame(new Ccm(HEAT_KEY), plain(), 900), 1],
    ['unknownSender', secured(900, { source: 0x1142 }), 1],
    ['noKey', secured(900, { destination: 2050 }), 1],
    ['replay', secured(499), 0],
    ['duplicate', secured(500), 0],
    ['malformed', plain({ tpdu: bytes('03 f1') }), 0],
    ['unsupported', secureFrame(key, plain(), 900, 0x90), 0],
    ['unsupported', secured(900, { group: false }), 0],
  ])('counts %s each time, warns at most once, and does not advance', async (reason, frame, warnings) => {
    const { hear, heard, drops, problems } = await rig();
    [frame, frame, secured(501)].forEach(hear);
    expect([drops, heard]).toEqual([[reason, reason], [['0081', true]]]);
    expect(problems.map(({ message }) => message.endsWith('Is the keyring outdated?'))).toEqual(
      Array(warnings).fill(true),
    );
  });

  test('delivers nothing with any one protected bit flipped', async () => {
    const { hear, heard, drops } = await rig();
    const cemi = encodeCemi(secured(501, { tpdu: bytes('00 80 0c 1a') }));
    // Of the second control field, only the hop count is not covered.
    const hopCount = (copy) => (copy[3] ^ cemi[3]) & 0x70;
    const changed = flips(cemi, 3).filter((copy) => !hopCount(copy) && copy[8] === cemi[8]);
    changed.map(decodeCemi).forEach(hear);
    expect([heard, drops.length]).toEqual([[], 5 + 32 + 17 * 8]);
    hear(decodeCemi(cemi));
    expect(heard).toEqual([['00800c1a', true]]);
  });

  test('does not take its own telegram when it is sent back', async () => {
    const { hear, heard, send, sent } = await rig();
    await send();
    hear(sent[0]);
    expect(heard).toEqual([]);
  });
});

test.each([
  [secured(900, { source: 0x1142 }), 'add 1.1.66 to secure.senders'],
  [secured(900, { destination: 2050 }), 'Add its key to secure.groupKeys'],
  [secureFrame(new Ccm(HEAT_KEY), plain(), 900), 'Is secure.groupKeys outdated?'],
])('with keys given by hand, a warning names the option and no keyring %#', async (frame, advice) => {
  const { hear, problems } = await rig(
    undefined,
    await loadCredentials({ groupKeys: { '1/0/1': LIGHT_KEY } }),
  );
  hear(frame);
  expect(problems).toMatchObject([{ message: expect.stringContaining(advice) }]);
  expect(problems[0].message).not.toContain('keyring');
});

describe('sending', () => {
  test('secures only what has a key, and fails what would not fit', async () => {
    const { send, sent, problems } = await rig();
    await send({ destination: 2050 });
    await send({ source: 0, tpdu: Buffer.alloc(242) });
    expect(await send({ tpdu: Buffer.alloc(243) })).toMatchObject({ error: { code: 'PAYLOAD_TOO_LONG' } });
    expect(sent.map(({ tpdu }) => tpdu.length)).toEqual([2, 255]);
    expect([unsecureFrame(key, sent[1]).frame.source, problems]).toEqual([0x1101, []]);
  });

  test.each([{ address: 0x1142 }, { kind: 'routing' }, { kind: 'routing', interfaces: [] }])(
    'fails a telegram whose source the devices do not know: %j',
    async (link) => {
      const { send, sent } = await rig(undefined, link);
      expect((await send({ source: 0x1142 })).error).toMatchObject({
        code: 'NO_CREDENTIALS',
        message: expect.stringContaining('does not list 1.1.66 as a sender'),
      });
      expect(sent).toEqual([]);
      expect((await send({ source: 0x1142, destination: 2050 })).kind).toBe('delivered');
    },
  );

  test.each([{ senders: ['1.1.66'] }, { groupKeys: { '1/0/1': LIGHT_KEY } }])(
    'takes the word of the options for a source %#',
    async (given) => {
      const vouched = await loadCredentials({
        keyring: keyringFile(DATA_ONLY),
        password: PASSWORD,
        ...given,
      });
      const { send, sent } = await rig(undefined, { ...vouched, address: 0x1142 });
      await send({ source: 0x1142 });
      expect(sent).toMatchObject([{ source: 0x1142 }]);
    },
  );

  test('sends from a linked tunnel, whatever physAddr says; plain telegrams keep theirs', async () => {
    const { send, sent, problems } = await rig();
    await send({ source: 0xff0f });
    await send({ source: 0x1109 });
    await send({ source: 0xff0f, destination: 2050 });
    expect([sent.map(({ source }) => source), problems]).toEqual([[0x1101, 0x1101, 0xff0f], []]);
    expect(unsecureFrame(key, sent[0])).toBeDefined();
  });

  test('warns once of an address that the tunnel is not linked to', async () => {
    const interfaces = [{ type: 'Tunneling', address: 0x1101, groups: new Map([[4352, []]]) }];
    const { send, sent, problems } = await rig(undefined, { interfaces });
    for (const destination of [2049, 2049, 4352]) await send({ destination });
    expect(sent).toHaveLength(3);
    expect(problems).toMatchObject([{ message: expect.stringContaining('1.1.1 is not linked to 1/0/1') }]);
  });

  test('warns once of a plain telegram to an address where others send secured', async () => {
    const { send, hear, problems } = await rig();
    hear(secured(900, { destination: 2050 }));
    for (const destination of [2050, 2050, 2051]) await send({ destination });
    expect(problems.slice(1)).toMatchObject([{ message: expect.stringContaining('1/0/2 is sent plain') }]);
  });

  test('in routing, takes the address that ETS set aside on the backbone', async () => {
    const interfaces = [{ type: 'Backbone', address: 0x00fa, groups: new Map() }];
    expect((await rig(undefined, { kind: 'routing', interfaces })).link.address).toBe(0x00fa);
  });

  test('hands a waiting telegram back unsent when the link closes', async () => {
    const { send, sent, link, sequences } = await rig(join(scratch(), 'state.json'));
    await new Promise((resolve) => setTimeout(resolve, 2));
    const outcome = send();
    await link.close();
    expect(await outcome).toEqual({ kind: 'interrupted', progress: 'unsent' });
    await sequences.flush();
    expect(sent).toEqual([]);
  });
});

describe('sequence numbers without a state file', () => {
  async function burst({ send }, count) {
    let finished = false;
    void (async () => {
      for (let n = 0; n < count; n++) await send();
      finished = true;
    })();
    while (!finished) await vi.advanceTimersByTimeAsync(1);
  }

  test('count milliseconds since 2018, and a restart right after a burst goes on above them', async () => {
    vi.useFakeTimers({ now: EPOCH + 1e9 });
    const first = await rig();
    await vi.advanceTimersByTimeAsync(5000);
    await burst(first, 150);
    const second = await rig();
    await burst(second, 2);
    const numbers = [...first.numbers(), ...second.numbers()];
    expect(numbers[0]).toBe(1e9 + 4900);
    expect(numbers.every((number, n) => n === 0 || number > numbers[n - 1])).toBe(true);
  });

  test('run on when the clock is set back, and follow when it is set forward', async () => {
    vi.useFakeTimers({ now: EPOCH + 1e9 });
    const client = await rig();
    for (const time of [1e9, 5, 2e9]) {
      vi.setSystemTime(EPOCH + time);
      await burst(client, 1);
    }
    expect(client.numbers()).toEqual([1e9 + 1, 1e9 + 2, 2e9 - 100]);
  });

  test('are refused while the clock is unset', async () => {
    vi.useFakeTimers({ now: 0 });
    expect((await (await rig()).send()).error.message).toContain('before 2018');
  });
});

describe.each([
  ['without', () => undefined],
  ['with', () => join(scratch(), 'state.json')],
])('one source address, %s a state file', (_name, stateFile) => {
  test('never repeats a number in two connections, nor goes back with the clock', async () => {
    vi.useFakeTimers({ now: EPOCH + 1e9, toFake: ['Date'] });
    const used = new Map();
    const clients = [await rig(stateFile(), { used }), await rig(stateFile(), { used })];
    vi.setSystemTime(EPOCH + 2e9);
    const numbers = [];
    for (const index of [0, 0, 0, 1, 0, 1, 2]) {
      if (index === 2) vi.setSystemTime(EPOCH + 1e6);
      const client = (clients[index] ??= await rig(stateFile(), { used }));
      await client.send();
      numbers.push(client.numbers().at(-1));
    }
    expect(numbers.filter((number, n) => number <= numbers[n - 1])).toEqual([]);
  });

  test('goes on above what another program was heard to send from it', async () => {
    const { hear, send, numbers } = await rig(stateFile());
    const ahead = Date.now() - EPOCH + 1e9;
    hear(secured(ahead, { source: 0x1101 }));
    await send();
    await send();
    expect(numbers()).toEqual([ahead + 1, ahead + 2]);
  });
});

describe('the state file', () => {
  const fresh = () => join(scratch(), 'state.json');

  test('a telegram whose deadline passes while the file is written does not leave', async () => {
    const { link, sent } = await rig(fresh());
    // The numbers that the file covers are those of one minute.
    vi.useFakeTimers({ now: Date.now() + 120_000, toFake: ['Date'] });
    let late = false;
    const outcome = new Promise((done) => link.send(plain({ source: 0x1101 }), done, () => late));
    late = true;
    expect([await outcome, sent]).toEqual([{ kind: 'interrupted', progress: 'unsent' }, []]);
  });

  test('covers each number before it leaves, so a crash and a wrong clock turn nothing back', async () => {
    const file = fresh();
    const crashed = await rig(file);
    for (let n = 0; n < 300; n++) await crashed.send();
    expect(stateOf(file).sent).toBeGreaterThanOrEqual(crashed.numbers().at(-1));
    vi.useFakeTimers({ now: 0, toFake: ['Date'] });
    const restarted = await rig(file);
    await restarted.send();
    expect(restarted.numbers()[0]).toBeGreaterThan(crashed.numbers().at(-1));
  });

  test('holds the exact numbers of both directions after closing, and stops an old telegram', async () => {
    const file = fresh();
    const first = await rig(file);
    await first.send();
    [secured(600), secured(601)].forEach(first.hear);
    await first.sequences.flush();
    const [sent] = first.numbers();
    expect(stateOf(file)).toEqual(JSON.parse(state({ sent, received: { '1.1.1': sent, '1.1.9': 601 } })));
    expect(readdirSync(join(file, '..'))).toEqual(['state.json']);
    const second = await rig(file);
    [secured(600), secured(602)].forEach(second.hear);
    expect([second.drops, second.heard.length]).toEqual([['replay'], 1]);
  });

  test('is not turned back by a second connection that closes later', async () => {
    const file = fresh();
    const [idle, busy] = [await rig(file), await rig(file)];
    idle.hear(secured(600));
    busy.hear(secured(700));
    await busy.send();
    await busy.sequences.flush();
    await idle.sequences.flush();
    expect(stateOf(file).sent).toBeGreaterThanOrEqual(busy.numbers()[0]);
    expect(stateOf(file).received['1.1.9']).toBe(700);
  });

  test('stores received numbers within ten seconds', async () => {
    const file = fresh();
    const { hear } = await rig(file);
    vi.useFakeTimers();
    hear(secured(700));
    vi.advanceTimersByTime(10_000);
    vi.useRealTimers();
    await expect.poll(() => stateOf(file).received, { timeout: 20_000 }).toEqual({ '1.1.9': 700 });
  });

  test('of version 1, as the first release wrote it, opens whole', async () => {
    const file = fresh();
    copyFileSync(join(__dirname, 'state-version-1.json'), file);
    vi.useFakeTimers({ now: EPOCH + 1e9, toFake: ['Date'] });
    const { send, hear, numbers, drops, heard, sequences } = await rig(file);
    [secured(4710), secured(4712)].forEach(hear);
    await send();
    await sequences.flush();
    expect([numbers(), drops, heard.length]).toEqual([[252_460_800_001], ['replay'], 1]);
    expect(stateOf(file)).toMatchObject({
      version: 1,
      received: { '1.1.9': 4712, '15.15.255': MAX_SEQUENCE },
    });
  });

  test.each([
    ['EPERM', 2, 'delivered'],
    ['EBUSY', 1, 'delivered'],
    ['ENOSPC', 1, 'failed'],
  ])('whose rename fails with %s %i times leaves the telegram %s', async (code, times, kind) => {
    const file = fresh();
    const { send } = await rig(file);
    for (let n = 0; n < times; n++)
      vi.mocked(rename).mockRejectedValueOnce(Object.assign(new Error(code), { code }));
    vi.useFakeTimers({ now: Date.now() + 5, toFake: ['Date'] });
    expect([(await send()).kind, readdirSync(join(file, '..'))]).toEqual([kind, ['state.json']]);
  });

  test('that a power cut has emptied is reported, and the numbers go on above its reserve', async () => {
    const file = fresh();
    const crashed = await rig(file);
    await crashed.send();
    const { sent } = stateOf(file);
    writeFileSync(file, '');
    const { send, numbers, problems } = await rig(file);
    expect(problems).toMatchObject([{ code: 'FILE_DAMAGED', details: { stateFile: 'empty' } }]);
    await send();
    expect(numbers()[0]).toBeGreaterThanOrEqual(sent);
  });

  test('that is emptied while in use is reported, and written again before the next telegram', async () => {
    const file = fresh();
    const { send, numbers, problems } = await rig(file);
    await send();
    writeFileSync(file, '');
    await send();
    expect(problems).toMatchObject([{ code: 'FILE_DAMAGED' }]);
    expect(stateOf(file).sent).toBeGreaterThanOrEqual(numbers()[1]);
  });

  test('that two processes use is reported by both, and their numbers still rise', async () => {
    const file = fresh();
    // A second copy of the module shares no memory with the first.
    vi.resetModules();
    const second = await import('../../src/secure/data/sequence');
    const clients = [await rig(file), await rig(file, { open: second.openSequences })];
    const numbers = [];
    for (const index of [0, 1, 0, 0, 1, 1, 0, 1]) {
      await clients[index].send();
      numbers.push(clients[index].numbers().at(-1));
    }
    expect(numbers.filter((number, n) => number <= numbers[n - 1])).toEqual([]);
    for (const { problems } of clients)
      expect(problems).toMatchObject([{ details: { stateFile: 'shared' } }]);
  });

  test('may be used by another process while the connection is closed, and by a successor in this one', async () => {
    const file = fresh();
    const old = await rig(file);
    await old.send();
    await old.sequences.flush();
    const sent = stateOf(file).sent + 1e6;
    writeFileSync(file, state({ sent }));
    await old.send();
    const successor = await rig(file);
    await old.sequences.flush();
    await successor.send();
    expect(old.numbers()[1]).toBeGreaterThan(sent);
    expect([old.problems, successor.problems]).toEqual([[], []]);
  });

  test('makes no sender known, and lowers no number of the keyring', async () => {
    const file = fresh();
    writeFileSync(file, `\ufeff${state({ received: { '1.1.66': 1, '1.1.9': 2 } })}`);
    const { hear, drops } = await rig(file);
    [secured(5, { source: 0x1142 }), secured(5)].forEach(hear);
    expect(drops).toEqual(['unknownSender', 'replay']);
  });

  test('uses the last of the 48 bits, and then fails', async () => {
    const file = fresh();
    writeFileSync(file, state({ sent: MAX_SEQUENCE - 1 }));
    const { send, numbers } = await rig(file);
    await send();
    expect([(await send()).error.code, numbers()]).toEqual(['SEQUENCE_EXHAUSTED', [MAX_SEQUENCE]]);
  });

  test('that cannot be written fails the telegram, until it can again', async () => {
    const folder = join(scratch(), 'state');
    const file = join(folder, 'state.json');
    await expect(rig(file)).rejects.toMatchObject({ code: 'FILE_UNWRITABLE' });
    mkdirSync(folder);
    writeFileSync(file, state({}));
    const { send, sent } = await rig(file);
    rmSync(folder, { recursive: true });
    expect([(await send()).error.code, sent]).toEqual(['FILE_UNWRITABLE', []]);
    mkdirSync(folder);
    expect((await send()).kind).toBe('delivered');
  });

  test.skipIf(process.platform === 'win32')('may be empty at first, and behind a link', async () => {
    const file = fresh();
    writeFileSync(file, '');
    symlinkSync(file, `${file}.link`);
    await (await rig(`${file}.link`)).send();
    expect([lstatSync(`${file}.link`).isSymbolicLink(), stateOf(file).version]).toEqual([true, 1]);
  });

  test.each([
    ['my password', 'FILE_DAMAGED', /not JSON$/],
    ['null', 'FILE_DAMAGED', /format/],
    [state({ version: 2 }), 'UNSUPPORTED_VERSION', /version 2/],
    [state({ sent: '5' }), 'FILE_DAMAGED', /"sent"/],
    [state({ sent: 2 ** 48 }), 'FILE_DAMAGED', /"sent"/],
    [state({ received: { '1.1': 5 } }), 'FILE_DAMAGED', /no individual address/],
    [state({ received: { '1.1.1': -1 } }), 'FILE_DAMAGED', /no sequence number/],
  ])('is refused, and left alone, when it holds %s', async (text, code, message) => {
    const file = fresh();
    writeFileSync(file, text);
    await expect(rig(file)).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
    expect(readFileSync(file, 'utf8')).toBe(text);
  });
});
