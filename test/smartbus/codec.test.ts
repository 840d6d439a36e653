import { isDeepStrictEqual } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { crc16, formatOpcode } from '../../src/smartbus/frame';
import { Bus, SmartBusError } from '../../src/smartbus/index';
import { OPCODES, opcodeOf } from '../../src/smartbus/opcodes';
import { decode, encode, payloadOf } from '../../src/smartbus/payload';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';
import { peerCommand, peerData, randomPayload, sampleData } from './samples';
import { coded, datagram, listening, PeerBus, wired } from './support';

const CODES = Object.keys(OPCODES).map(Number);
const TYPES = { '3.200': 0xfffe, '2.17': 0x0258, '4.9': 0x0134 };
const each = (key, values) => values.map((value, index) => ({ number: index + 1, [key]: value }));
const on = (count, ...numbers) =>
  each(
    'status',
    Array.from({ length: count }, (_, index) => numbers.includes(index + 1)),
  );
const AC = {
  ac: 1,
  temperature: { type: 'C', current: 26, cooling: 22, heating: 24, auto: 23, dry: 25 },
  current: { mode: 'heating', speed: 'medium' },
  status: true,
  setup: { mode: 'cooling', speed: 'low', temperature: 22 },
  swing: { enabled: true, active: false },
};
const SENSOR = { temperature: 23, brightness: 410, movement: true, sonic: false, dryContacts: on(2, 2) };

// Datagrams that smart-bus 0.9.0 made, from the length byte on.
// prettier-ignore
const VECTORS = [
  ['3.200', '2.17', 0x0033, undefined, '0b03c8fffe00330211 75b0'],
  ['3.200', '2.17', 0x0031, { channel: 3, level: 75, time: 300 }, '0f03c8fffe00310211 034b012c c5de'],
  ['3.200', '2.17', 0x0031, { channel: 3, level: 75 }, '0f03c8fffe00310211 034b0000 1301'],
  ['2.17', '255.255', 0x0032, { channel: 3, success: true, level: 75 }, '0e021102580032ffff 03f84b d778'],
  ['2.17', '3.200', 0x0034, { channels: each('level', [0, 100, 75, 20]) }, '1002110258003403c8 0400644b14 1b0f'],
  ['3.200', '2.17', 0x0002, { area: 2, scene: 5 }, '0d03c8fffe00020211 0205 31fb'],
  ['2.17', '255.255', 0x0003, { area: 2, scene: 5, channels: on(10, 1, 3, 10) }, '10021102580003ffff 02050a0502 ad6b'],
  ['2.17', '255.255', 0xefff, { areas: each('scene', [1, 4]), channels: on(4, 2, 3) }, '1002110258efffffff 0201040406 8cd7'],
  ['3.200', '5.1', 0xe01c, { switch: 12, status: true }, '0d03c8fffee01c0501 0cff 0e25'],
  ['3.200', '5.1', 0xda02, { date: new Date(2024, 1, 29, 13, 5, 9) }, '1203c8fffeda020501 18021d0d050904 6aa3'],
  ['4.9', '255.255', 0x1647, SENSOR, '12040901341647ffff 2b019a01000001 cd0f'],
  ['4.9', '3.200', 0xe3e8, { channel: 1, temperature: -7 }, '0d04090134e3e803c8 0187 21dc'],
  ['4.9', '3.200', 0x1949, { channel: 2, temperature: 21.5 }, '1004090134194903c8 020000ac41 121e'],
  ['4.9', '3.200', 0xe3e3, { curtain: 1, status: 2, duration: 12.5 }, '0f04090134e3e303c8 0102007d 815f'],
  ['4.9', '255.255', 0x6f00, { subnet: 4, declaredChannels: 12, statusMask: 513, channels: on(16, 1, 10) }, '0f040901346f00ffff 040c0201 2250'],
  ['3.200', '6.30', 0x193a, AC, '1803c8fffe193a061e 01001a16181719120100031610 5941'],
  ['3.200', '6.30', 0xe012, { backlight: 40, statusLights: 15, autoLock: 0 }, '0e03c8fffee012061e 280f00 29ae'],
  ['3.200', '6.30', 0xe14e, { button: 2, color: { on: [255, 128, 0], off: [0, 0, 32] } }, '1203c8fffee14e061e 02ff8000000020 03f4'],
  ['7.7', '2.17', 0xabcd, undefined, '0e07070000abcd0211 c0ffee 4bfa'],
] as const;

test('the CRC has the check value of CRC-16/XMODEM', () => {
  expect(crc16(Buffer.from('123456789'))).toBe(0x31c3);
});

test.for(VECTORS)('known datagram %#, sent and received', async ([from, target, command, data, hex]) => {
  const { bus, heard, hears } = await wired();
  const wire = bytes(`00000000 48444c4d495241434c45 aaaa ${hex}`);
  const payload = command === 0xabcd ? bytes('c0ffee') : undefined;
  bus.send({ sender: { address: from, type: TYPES[from] }, target, command, data, payload });
  await hears(1);
  expect(heard).toEqual([wire]);

  const { bus: other } = await wired();
  const parsed = other.parse(Buffer.concat([bytes('7f000001'), wire.subarray(4)]));
  expect(parsed).toMatchObject({
    code: command,
    sender: { address: from, type: TYPES[from] },
    target: { address: target },
  });
  expect(parsed.data).toStrictEqual(command === 0x0031 ? { time: 0, ...data } : data);
  expect(parsed.payload).toEqual(wire.subarray(25, -2));
  expect(parsed.message).toEqual(wire.subarray(16, -2));
});

test('each request has the next opcode as its reply, and both begin with the fields that pair them', () => {
  expect(CODES).toHaveLength(80);
  for (const code of CODES) {
    const { reply, role, pairing } = opcodeOf(code)!;
    if (role === 'reply') expect(opcodeOf(code - 1)?.reply).toBe(code);
    if (reply === undefined) continue;
    expect(reply).toBe(code + 1);
    const [asked, answered] = [code, reply].map(
      (one) => opcodeOf(one)?.codec?.fields.map(({ name }) => name) ?? [],
    );
    const about = pairing.about ?? [];
    for (const names of [asked, answered]) {
      expect(names.slice(0, about.length)).toEqual(about);
      if (pairing.echo) expect(names).toContain(pairing.echo);
    }
    if (/^(channel|area|switch|curtain|block|key|button|ac)$/.test(asked[0]) && asked[0] === answered[0]) {
      expect(about[0], formatOpcode(code)).toBe(asked[0]);
    }
  }
});

describe('beside smart-bus 0.9.0', () => {
  let ours, peer;
  beforeAll(async () => {
    // Both parse without an open socket. smart-bus cannot ask for a free port, so it gets the one that ours had.
    ours = await listening(new Bus({ gateway: '127.0.0.1', localPort: 0 }));
    const { port } = ours.socket.address();
    await new Promise((done) => ours.close(done));
    peer = await listening(new PeerBus({ gateway: '127.0.0.1', port }));
    peer.close();
  });

  // Only the fork gives 0x0033 a payload.
  const withCodec = CODES.filter((code) => opcodeOf(code)?.codec && code !== 0x0033);

  test('the same 72 opcodes have a codec, and the same ones a response', () => {
    const decoded = CODES.filter((code) => peerData(peer, code, Buffer.alloc(20, 1)));
    expect(decoded).toEqual(withCodec);
    expect(decoded).toHaveLength(72);
    for (const code of [...CODES, 0xabcd]) {
      expect(ours.parse(datagram('1.1', '1.2', code)).response).toBe(peerCommand(peer, code, '').response);
    }
  });

  test.for(withCodec.map(formatOpcode))('%s gives the same bytes and data', (name) => {
    const code = Number(name);
    const random = seeded(name);
    for (let round = 0; round < 60; round++) {
      const data = sampleData(peer, random, code);
      expect(encode(code, data).toString('hex'), JSON.stringify(data)).toBe(
        peerCommand(peer, code, '').encode(data).toString('hex'),
      );

      const payload = randomPayload(random, code);
      const expected = peerData(peer, code, payload);
      if (!expected) expect(() => decode(code, payload)).toThrow(coded('PAYLOAD_TOO_SHORT'));
      else if (!isDeepStrictEqual(decode(code, payload), expected))
        expect(decode(code, payload)).toStrictEqual(expected);
    }
  });

  test.for([
    [0xe012, { backlight: 1, statusLights: 2 }],
    [0xe801, { channel: 1 }],
    [0xe3e3, { curtain: 1, status: 1 }],
    [0x6f00, { channels: [{ status: true }] }],
    [0xe01c, { switch: 1, status: 1 }],
    [0xe01c, { switch: '1', status: '1' }],
    [0x0031, { channel: '1', level: '50', success: true }],
    [0x0031, { channel: 1, level: 128 / 2.55, time: 1.5 }],
    [0x0031, { channel: 1, level: 255 / 2.55, time: null }],
    [0x0031, { channel: 1, level: '33.9', time: '' }],
    [0x0005, { device: { type: 1, subnet: 2, id: 3 }, channels: [{ area: 7 }, { area: 2 }] }],
  ] as const)('loose data %# gives the same bytes', ([code, data]) => {
    expect(encode(code, data)).toEqual(peerCommand(peer, code, '').encode(data));
  });

  test("the text '0' switches off, where smart-bus switches on, and empty text is no data", () => {
    expect(encode(0xe01c, { switch: 1, status: '0' })).toEqual(bytes('0100'));
    expect(payloadOf({ command: 0x0004, data: '' } as never)).toHaveLength(0);
  });

  test('a command prints the same', () => {
    for (const [code, payload] of [
      [0x0032, '03f84b'],
      [0x0033, ''],
      [0xabcd, 'c0ffee'],
    ] as const) {
      expect(String(ours.parse(datagram('2.17', '3.200', code, payload)))).toBe(
        String(peerCommand(peer, code, payload)),
      );
    }
  });

  test('no number of any opcode is wrapped, rounded or left out', () => {
    const random = seeded('ranges');
    let checked = 0;
    for (const code of withCodec) {
      const data = sampleData(peer, random, code);
      const visit = (owner, path) => {
        for (const [key, good] of Object.entries(owner)) {
          if (typeof good === 'object') visit(good, `${path}${key}.`);
          // These two are computed, and a float has no steps.
          if (typeof good !== 'number' || /^(areas|statusMask)$/.test(key)) continue;
          const hasDefault = opcodeOf(code).codec.fields.some(
            (f) => f.name === key && f.kind.optional === 'input',
          );
          const isFloat = code === 0x1949 && key === 'temperature';
          const dropsFraction = code === 0x0031 && key !== 'channel';
          for (const bad of [
            1e40,
            -1e40,
            NaN,
            ...(hasDefault ? [] : [null, '']),
            ...(isFloat ? [] : [65536, -129, dropsFraction ? -0.5 : 1.55]),
          ]) {
            owner[key] = bad;
            expect(() => encode(code, data), `${formatOpcode(code)} ${path}${key} = ${bad}`).toThrow(
              SmartBusError,
            );
          }
          owner[key] = good;
          checked++;
        }
      };
      visit(data, '');
    }
    expect(checked).toBeGreaterThan(250);
  });
});

describe('bad input', () => {
  // prettier-ignore
  test.for([
    [0x0031, { channel: 1, level: 101 }, 'VALUE_OUT_OF_RANGE', 'level'],
    [0x0031, { channel: 1.5, level: 50 }, 'INVALID_VALUE', 'channel'],
    [0x0031, { channel: 1, level: 0.5 }, 'INVALID_VALUE', 'level'],
    [0x0031, { channel: 1 }, 'INVALID_VALUE', 'level'],
    [0x0031, { channel: 1, level: 1, time: 65536 }, 'VALUE_OUT_OF_RANGE', 'time'],
    [0x0002, { area: 256, scene: 1 }, 'VALUE_OUT_OF_RANGE', 'area'],
    [0x0002, { area: 1, scene: -1 }, 'VALUE_OUT_OF_RANGE', 'scene'],
    [0xe01c, { switch: 1, status: 'false' }, 'INVALID_VALUE', 'status'],
    [0xe3e8, { channel: 1, temperature: -128 }, 'VALUE_OUT_OF_RANGE', 'temperature'],
    [0x1647, { ...SENSOR, temperature: -21 }, 'VALUE_OUT_OF_RANGE', 'temperature'],
    [0x1647, { ...SENSOR, dryContacts: on(1) }, 'INVALID_VALUE', 'dryContacts'],
    [0x1646, { ...SENSOR, success: true, dryContacts: [] }, 'INVALID_VALUE', 'dryContacts'],
    [0x193a, { ...AC, setup: { ...AC.setup, mode: 'warm' } }, 'INVALID_VALUE', 'setup.mode'],
    [0x193a, { ...AC, swing: undefined }, 'INVALID_VALUE', 'swing.enabled'],
    [0x1c5c, { channel: 1, work: { type: 16, status: true } }, 'VALUE_OUT_OF_RANGE', 'work.type'],
    [0x0034, { channels: [{ level: 1 }, { level: 256 }] }, 'VALUE_OUT_OF_RANGE', 'channels[1].level'],
    [0x6f00, { channels: [{ number: 5, status: true }] }, 'INVALID_VALUE', 'channels[0].number'],
    [0x6f00, { statusMask: 5 }, 'INVALID_VALUE', 'channels'],
    [0x6f00, { channels: on(17) }, 'INVALID_VALUE', 'channels'],
    [0x0003, { area: 1, scene: 1, channels: on(256) }, 'INVALID_VALUE', 'channels'],
    [0xe14e, { button: 1, color: { on: [1, 2], off: [0, 0, 0] } }, 'INVALID_VALUE', 'color.on'],
    [0xda02, { date: new Date(1999, 11, 31) }, 'VALUE_OUT_OF_RANGE', 'date'],
    [0xda02, { date: new Date(NaN) }, 'INVALID_VALUE', 'date'],
    [0x0031, bytes('01'), 'PAYLOAD_TOO_SHORT', 'level'],
    [0x0031, bytes('016400'), 'PAYLOAD_TOO_SHORT', 'time'],
    [0x0031, undefined, 'PAYLOAD_TOO_SHORT', 'channel'],
  ] as const)('%# gets a coded error that names the field', ([command, data, code, field]) => {
    expect(() => payloadOf({ command, data } as never)).toThrow(coded(code, field));
  });

  test('a raw payload may lack what has a default, a question may be empty, and the check can be waived', () => {
    expect(payloadOf({ command: 0x0031, payload: bytes('0164') })).toEqual(bytes('0164'));
    expect(payloadOf({ command: 0xdb00 })).toHaveLength(0);
    expect(payloadOf({ command: 0x0031, payload: bytes('01'), unchecked: true })).toEqual(bytes('01'));
  });

  test.for(['000000000000', '17021d000000', '180d01000000', '180101180000'])('%s is no date', (hex) => {
    expect(decode(0xda44, bytes(hex))).toEqual({ date: new Date(NaN) });
  });
});

test("0x0033 takes the fork's channel", () => {
  expect(encode(0x0033, { channel: 4 })).toEqual(bytes('04'));
  expect(encode(0x0033, {})).toHaveLength(0);
  expect(decode(0x0033, bytes('04'))).toEqual({ channel: 4 });
});
