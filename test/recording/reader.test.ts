import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { decodeMessage, readRecording } from '../../src/recording';
import { LONGEST_MARKUP } from '../../src/recording/scanner';
import { bytes } from '../support/bytes';
import { needShared } from '../support/needs';
import { seeded } from '../support/random';
import { addressBook, all, message, MESSAGES, read, SAMPLE, scratch } from './support';

const TEXT = readFileSync(SAMPLE, 'utf8');
const ON = '2900BCE011050A03010081';
const row = (time = '2025-03-01T18:30:00Z', data = ON, more = '') =>
  `<Telegram Timestamp="${time}" RawData="${data}" ${more}/>`;
const log = (...rows) => `<CommunicationLog>\n${rows.join('\n')}\n</CommunicationLog>`;

describe('readRecording', () => {
  test('opens version 1, whole', async () => {
    expect(await all(SAMPLE)).toEqual({ messages: MESSAGES, skipped: 0, warnings: [] });
  });

  test('reads a file that ETS recorded', async (context) => {
    const { messages, skipped } = await all(needShared(context, 'samples/ets-recording.xml'));
    expect([messages.length, skipped]).toEqual([59, 0]);
    expect(decodeMessage(messages[6])).toMatchObject({
      time: new Date('2021-12-19T21:38:23.851Z'),
      service: 'GroupValue_Write',
      source: '1.1.134',
      destination: '31/0/7',
      data: bytes('4e'),
      local: true,
    });
  });

  const utf16 = Buffer.from(`\ufeff${TEXT}`, 'utf16le');
  test.each([
    ['as it is', TEXT],
    ['a byte order mark', `\ufeff${TEXT}`],
    ['UTF-16', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['UTF-16 without a mark', utf16.subarray(2)],
    ['one line', TEXT.replaceAll('\n', '')],
    ['a line for each attribute', TEXT.replaceAll('" ', '"\r\n\t')],
    ['single quotes', TEXT.replaceAll('"', "'")],
    ['a prefix', TEXT.replace(/<(\/?)(?=[A-Z])/g, '<$1t:')],
    ['small hex digits', TEXT.replace(/RawData="(\w+)/g, (_, data) => `RawData="${data.toLowerCase()}`)],
    ['closing tags', TEXT.replace(/(RawData="\w+") \/>/g, '$1></Telegram>')],
    ['no closing tag', TEXT.replace('</CommunicationLog>', '')],
    ['zeros after a power cut', TEXT.replace('</CommunicationLog>', '\0'.repeat(500))],
    ['a > in an attribute', TEXT.replaceAll('Service=', `ConnectionName="a > RawData='00'" Service=`)],
    ['unknown elements', TEXT.replace('<RecordStart', '<Connection State="Lost" /><RecordStart')],
    ['rows in a comment or CDATA', TEXT.replace('<RecordStart', `<!-- ${row()} --><![CDATA[${row()}]]>$&`)],
  ])('reads %s, in pieces of any size', async (_name, text) => {
    for (const size of [3, 65_536])
      expect(await read(text, size)).toMatchObject({ messages: MESSAGES, skipped: 0 });
  });

  test('reads files that were joined', async () => {
    expect((await read(TEXT + TEXT)).messages).toEqual([...MESSAGES, ...MESSAGES]);
  });

  test('gives every whole row of a file that is cut anywhere, and counts a torn one', async () => {
    for (let end = TEXT.indexOf('<RecordStart'); end < TEXT.length; end += 3) {
      const text = TEXT.slice(0, end);
      const { messages, skipped } = await read(text);
      expect(messages.length).toBe(text.match(/RawData="\w+" \/>/g)?.length ?? 0);
      expect(skipped).toBe(/<(?!\/)[^>]*$/.test(text) ? 1 : 0);
    }
  });

  test('skips bad rows, and says where and why', async () => {
    const bad = [
      row(undefined, '29 00'),
      row(undefined, '290'),
      row('2025-02-30T00:00:00Z'),
      row('01.03.2025 18:30'),
      '<Telegram Timestamp="2025-03-01T18:30:00Z" />',
      row(undefined, ON, 'FrameFormat="Emi2"'),
      '<!-- decrypted 0080 --><Telegram Timestamp="2025-03',
    ];
    const { messages, warnings } = await read(log(...bad, row()), 50);
    expect(messages).toEqual([message(ON)]);
    expect(warnings.map(({ line, message: text }) => `${line} ${text.split(',')[0]}`)).toEqual([
      "2 RawData is '29 00'",
      "3 RawData is '290'",
      "4 Timestamp is '2025-02-30T00:00:00Z'",
      "5 Timestamp is '01.03.2025 18:30'",
      '6 RawData is missing',
      "7 FrameFormat is 'Emi2'",
      '8 the row is cut short or damaged',
    ]);
    const many = await read(log(...Array(25).fill(bad[0])));
    expect([many.skipped, many.warnings.length]).toEqual([25, 10]);
  });

  test('passes over an endless tag and a long comment', async () => {
    const long = [row(undefined, '00'.repeat(LONGEST_MARKUP * 4)), `<!-- ${row().repeat(2000)} -->`];
    expect(await read(log(...long, row()), 5000)).toMatchObject({ messages: [message(ON)], skipped: 1 });
    expect(await read(log(row(), `<!-- ${row()}`))).toMatchObject({ messages: [message(ON)], skipped: 1 });
  });

  test.each([
    ['', '2025-03-01T18:30:00.9999999Z', 999],
    ['', '2025-03-01T18:30:00.5Z', 500],
    ['', '2025-03-01T13:00:00-05:30', 0],
    ['<!-- timezone offset +01:00 hour -->', '2025-03-01T19:30:00.25Z', 250],
  ])('reads the time %s %s', async (comment, time, milliseconds) => {
    expect((await read(log(comment, row(time)))).messages).toEqual([message(ON, milliseconds)]);
  });

  test('takes DecryptedData only where it fits the encrypted frame', async () => {
    const secured = `2900BCE011050A030E03F110${'AB'.repeat(12)}`;
    const decrypted = async (data, raw = secured) =>
      (await read(log(row(undefined, raw, `DecryptedData="${data}"`)))).messages[0].decrypted?.toString(
        'hex',
      );
    expect([await decrypted('0081'), await decrypted(ON)]).toEqual(['0081', '0081']);
    for (const data of ['01', '008001', ON.replace('0A03', '0A04'), 'AIE='])
      expect(await decrypted(data)).toBeUndefined();
    expect(await decrypted('0080', ON)).toBeUndefined();
  });

  test.each([
    ['', 'NOT_AN_ETS_FILE'],
    ['time,source\n', 'NOT_AN_ETS_FILE'],
    [`<GroupAddress-Export>${row()}`, 'NOT_AN_ETS_FILE'],
    [`<!DOCTYPE a [<!ENTITY b "c">]>${log(row())}`, 'NOT_AN_ETS_FILE'],
    [TEXT.replace('version 1', 'version 2'), 'UNSUPPORTED_VERSION'],
  ])('refuses file %#', (text, code) => expect(read(text)).rejects.toMatchObject({ code }));

  test('stops reading endless input that is no recording', async () => {
    async function* endless() {
      for (;;) yield Buffer.alloc(65_536, 'x');
    }
    await expect(all(endless())).rejects.toMatchObject({ code: 'NOT_AN_ETS_FILE' });
  });

  test('names a file that cannot be read', async () => {
    const path = scratch();
    await expect(all(path('day.xml'))).rejects.toThrow(/cannot read .*day.xml: there is no such file/);
    await expect(all(path())).rejects.toMatchObject({ code: 'FILE_UNREADABLE' });
    await expect(read('')).rejects.toThrow('it is empty');
    expect(() => readRecording(5 as never)).toThrow('a path or a stream');
  });

  test('a mutated file gives the same in any pieces, or is refused with a code', async () => {
    const random = seeded('recording');
    const outcome = (text, size) => read(text, size).catch((error) => error.code);
    let damaged = 0;
    for (let round = 0; round < 150; round++) {
      const text = random.mutate(Buffer.from(TEXT));
      if (round % 2 && text.length > 0)
        text[random.int(0, text.length - 1)] = random.pick([...Buffer.from(`<>"'!-/`)]);
      const whole = await outcome(text, 65_536);
      expect(await outcome(text, random.int(20, 200))).toEqual(whole);
      if (typeof whole === 'string') expect(whole).toMatch(/NOT_AN_ETS_FILE|UNSUPPORTED_VERSION/);
      else damaged += whole.skipped;
    }
    expect(damaged).toBeGreaterThan(20);
  });
});

describe('decodeMessage', () => {
  const decode = (cemi: string, decrypted?: string) =>
    decodeMessage(message(cemi, 0, decrypted), { addressBook });

  test.each([
    [
      ON,
      { kind: 'data', name: 'Hall light', value: true, sourceName: 'Hall\x1b button', size: 9, local: false },
    ],
    ['29009ce011050a03010081', { repeated: true }],
    ['2e009de011050a03010081', { repeated: false, local: true, failed: true }],
    [
      '1100b06011fa11050080',
      { service: 'T_Connect', destination: '1.1.5', name: 'Hall\x1b button', data: bytes('') },
    ],
    ['2900b060110511fa00c2', { service: 'T_ACK' }],
    ['1100b06011fa1105054bd5000b1001', { service: 'PropertyValue_Read', data: bytes('000b1001') }],
    ['2900b0e0ffff0000010140', { service: 'IndividualAddress_Response', source: '15.15.255' }],
    ['2b0703010104029c71bc11050a03e100813e', { value: true, raw: bytes('bc11050a03e100813e') }],
    ['2b03030108 c0', { kind: 'acknowledgement', service: 'BUSY', lost: true }],
    ['2b03030160 bc11050a03e100813e', { service: 'Damaged', damage: 'bit error, parity error', size: 9 }],
    ['2b03030180 bc1105', { service: 'Damaged', damage: 'frame error, cut short', raw: bytes('bc1105') }],
    ['2b00 f0110500010319', { kind: 'other', service: 'Poll' }],
    ['2900bce011050a03020081', { service: 'Damaged', size: 0 }],
    ['fc000001381001', { kind: 'other', service: 'Unknown' }],
  ])('reads %s', (cemi, expected) => expect(decode(cemi)).toMatchObject(expected));

  test('reads the plain form of a secured frame, and counts its length on the wire', () => {
    const expected = { secured: true, value: true, size: 22 };
    expect(decode(ON, '0081')).toMatchObject(expected);
    expect(decode(`2900BCE011050A030E03F110${'AB'.repeat(12)}`, '0081')).toMatchObject(expected);
  });

  test('takes no address of an extended format for a group address', () => {
    const frame = decode('29003ce411050a03010081');
    expect(frame).toMatchObject({ service: 'ExtendedFormat_4', data: bytes('0081') });
    expect(frame).not.toHaveProperty('value');
  });

  test('leaves out access keys', () => {
    for (const cemi of ['2900b06011fa1105065bd100deadbeef', '2b00 b011fa110566 5bd100deadbeef 7e']) {
      const frame = decode(cemi);
      expect(frame).toMatchObject({ service: 'Authorize_Request', data: bytes('') });
      expect(frame.raw).toBeUndefined();
    }
  });

  test('refuses a wrong argument, and no bytes', () => {
    expect(() => decodeMessage({ time: 5, cemi: bytes(ON) } as never)).toThrow('the time of a message');
    expect(() => decodeMessage(message(ON), { book: 1 } as never)).toThrow('unknown option');
    const random = seeded('decode');
    const kinds = new Set();
    for (let round = 0; round < 3000; round++) {
      const original = random.pick(MESSAGES);
      const cemi = random.mutate(original.cemi);
      if (cemi.length > 0) kinds.add(decodeMessage({ ...original, cemi }, { addressBook }).kind);
    }
    expect(kinds).toEqual(new Set(['data', 'acknowledgement', 'other']));
  });
});
