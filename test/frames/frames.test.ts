import { describe, expect, test } from 'vitest';
import { KnxError } from '../../src/common/errors';
import {
  formatGroupAddress,
  formatIndividualAddress,
  parseGroupAddress,
  parseIndividualAddress,
} from '../../src/frames/address';
import { decodeApdu, encodeGroupRead, encodeGroupValue } from '../../src/frames/apdu';
import { decodeCemi, encodeCemi, lData } from '../../src/frames/cemi';
import { decodeFrame, encodeFrame } from '../../src/frames/services';
import { FrameSplitter } from '../../src/frames/header';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';

describe('addresses', () => {
  test.each([
    ['28/1/1', 0xe101],
    ['31/7/255', 0xffff],
    ['1/54', parseGroupAddress('1/0/54')],
    ['313', parseGroupAddress('0/1/57')],
    [313, 313],
  ])('%s is %i', (text, number) => expect(parseGroupAddress(text)).toBe(number));

  test.each([
    ['1/9/1', 'the middle group is at most 7'],
    ['16/8/5', 'the middle group is at most 7'],
    ['0/0/313', 'the subgroup is at most 255'],
    ['32/0/0', 'the main group is at most 31'],
    ['1/2048', 'the subgroup is at most 2047'],
    ['65536', 'at most 65535'],
    ['a/b/c', 'the main group must be a whole number'],
    ['1//3', 'the middle group must be a whole number'],
    ...['1/2/3/4', '', '1.1.1', -1, 1.5, null, {}].map((input) => [input, 'expected main/middle/sub']),
  ])('%j is refused: %s', (input, reason) => {
    expect(() => parseGroupAddress(input)).toThrow(
      expect.objectContaining({ code: 'INVALID_ADDRESS', message: expect.stringContaining(reason) }),
    );
  });

  test('every style reads back as the same number', () => {
    const wrong = [];
    for (let address = 0; address <= 0xffff; address += 7) {
      const read = ['three-level', 'two-level', 'free'].map((style) =>
        parseGroupAddress(formatGroupAddress(address, style)),
      );
      read.push(parseIndividualAddress(formatIndividualAddress(address)));
      if (read.some((number) => number !== address)) wrong.push(address);
    }
    expect(wrong).toEqual([]);
    expect([formatIndividualAddress(0x117f), formatGroupAddress(0x0a03, 'two-level')]).toEqual([
      '1.1.127',
      '1/515',
    ]);
    expect(() => parseIndividualAddress('1.16.1')).toThrow('the line is at most 15');
  });
});

describe('cEMI and APDU', () => {
  const write = (data, bits) =>
    encodeCemi(
      lData({
        code: 'L_Data.ind',
        source: 0x1101,
        destination: 0x0a03,
        tpdu: encodeGroupValue('GroupValue_Write', data, bits),
      }),
    );

  test('the width picks the short or the long form', () => {
    expect(write(Buffer.of(32), 8).subarray(8)).toEqual(bytes('02 00 80 20'));
    expect(write(Buffer.of(63), 6).subarray(8)).toEqual(bytes('01 00 bf'));
    expect(encodeGroupValue('GroupValue_Response', Buffer.of(1), 1)).toEqual(bytes('00 41'));
    expect(encodeGroupRead()).toEqual(bytes('00 00'));
  });

  test.each([
    [Buffer.of(64), 6, 'VALUE_OUT_OF_RANGE'],
    [Buffer.of(2), 1, 'VALUE_OUT_OF_RANGE'],
    [Buffer.of(1, 2), 4, 'INVALID_LENGTH'],
    [Buffer.of(1), 16, 'INVALID_LENGTH'],
    [Buffer.of(1), -1, 'INVALID_LENGTH'],
    [Buffer.alloc(0), 0, 'INVALID_LENGTH'],
    [Buffer.alloc(254), 254 * 8, 'PAYLOAD_TOO_LONG'],
  ])('refuses what does not fit (%#)', (data, bits, code) => {
    expect(() => write(data, bits)).toThrow(expect.objectContaining({ code }));
  });

  test('a length byte above 15 makes an extended frame', () => {
    const head = (length) => write(Buffer.alloc(length), length * 8).subarray(2, 9);
    expect([head(14), head(15), head(253)]).toEqual(
      ['bc e0 11 01 0a 03 0f', '3c e0 11 01 0a 03 10', '3c e0 11 01 0a 03 fe'].map(bytes),
    );
  });

  test.each([
    ['a check byte', '00', '03 00 80 0c 1a 5a', '00 80 0c 1a'],
    ['a check byte after a control frame', '00', '00 80 5a', '80'],
    ['KNX RF', '0a 02 08 02 00 fa 01 02 03 04 00', '00 00 80 0c 1a', '00 80 0c 1a'],
    ['two bytes too many', '00', '01 00 80 0c 1a', undefined],
    ['a byte too few', '00', '03 00 80 0c', undefined],
    ['no byte at all', '00', '00', undefined],
  ])('the length byte and %s', (_, info, rest, tpdu) => {
    const read = () => decodeCemi(bytes(`29 ${info} bc e0 11 01 0a 03 ${rest}`)).tpdu;
    if (tpdu) expect(read()).toEqual(bytes(tpdu));
    else expect(read).toThrow(expect.objectContaining({ code: 'MALFORMED_FRAME' }));
  });

  test('additional info, priority, hop count and the error bit survive both ways', () => {
    const cemi = bytes('2e 04 04 02 12 34 b5 d0 11 01 0a 03 01 00 81');
    const frame = decodeCemi(cemi);
    expect(frame).toMatchObject({
      code: 'L_Data.con',
      additionalInfo: bytes('04 02 12 34'),
      priority: 'normal',
      hopCount: 5,
      error: true,
      source: 0x1101,
      destination: 0x0a03,
      tpdu: bytes('00 81'),
    });
    expect(encodeCemi(frame)).toEqual(cemi);
  });

  test.each([
    ['00 00', 'GroupValue_Read', '00'],
    ['00 40 0c 1a', 'GroupValue_Response', '0c 1a'],
    ['01 00', 'PhysicalAddress_Read', '00'],
    ['43 00', 'DeviceDescriptor_Read', '00'],
    ['46 01 01 04', 'Memory_Read', '01 04'],
    ['03 d5 00 0b 10 01', 'OTHER', '00 0b 10 01'],
  ])('%s is %s', (tpdu, service, data) =>
    expect(decodeApdu(bytes(tpdu))).toEqual({ service, data: bytes(data) }),
  );

  test.each(['80', 'c2 00', '04 80 01', '40 81'])('%s is no group value', (tpdu) => {
    expect(decodeApdu(bytes(tpdu))).toBeUndefined();
  });
});

const HERE = { protocol: 'udp', address: '192.168.1.10', port: 3671 };
const AT = '08 01 c0 a8 01 0a 0e 57';
const DEVICE = `36 01 02 01 11 00 00 00 00 01 02 03 04 05 e0 00 17 0c 0a 0b 0c 0d 0e 0f 4b fc 63 68 65 ${'00'.repeat(25)}`;
const [FAMILIES, SECURED, SLOTS] = [
  '06 02 02 02 04 02',
  '04 06 04 01',
  '0c 07 00 f8 11 01 ff ff 11 02 ff fe',
];
const DESCRIPTION = {
  device: {
    medium: 2,
    programmingMode: true,
    individualAddress: 0x1100,
    projectId: 0,
    serialNumber: '000102030405',
    multicastAddress: '224.0.23.12',
    macAddress: '0a0b0c0d0e0f',
    name: 'Küche',
  },
  families: [
    { family: 2, version: 2 },
    { family: 4, version: 2 },
  ],
  securedFamilies: [{ family: 4, version: 1 }],
  tunnels: {
    maxApduLength: 248,
    slots: [
      { address: 0x1101, free: true, authorized: true, usable: true },
      { address: 0x1102, free: false, authorized: true, usable: true },
    ],
  },
};
const CEMI = '29 00 bc e0 11 01 0a 03 01 00 81';

const FRAMES = [
  ['SEARCH_REQUEST', `02 01 00 0e ${AT}`, { control: HERE }],
  ['SEARCH_REQUEST_EXTENDED', `02 0b 00 14 ${AT} 06 04 01 02 07 00`, { control: HERE, blocks: [1, 2, 7] }],
  [
    'SEARCH_RESPONSE_EXTENDED',
    `02 0c 00 5a ${AT} ${DEVICE} ${FAMILIES} ${SECURED} ${SLOTS}`,
    { control: HERE, description: DESCRIPTION },
  ],
  ['DESCRIPTION_REQUEST', `02 03 00 0e ${AT}`, { control: HERE }],
  ['DESCRIPTION_RESPONSE', `02 04 00 3c ${DEVICE}`, { description: { device: DESCRIPTION.device } }],
  [
    'CONNECT_REQUEST',
    `02 05 00 1a ${AT} ${AT} 04 04 02 00`,
    { control: HERE, data: HERE, connectionType: 4, layer: 2 },
  ],
  [
    'CONNECT_RESPONSE',
    `02 06 00 14 15 00 ${AT} 04 04 11 7f`,
    { channel: 21, status: 0, data: HERE, address: 0x117f },
  ],
  ['CONNECT_RESPONSE', '02 06 00 08 00 24', { channel: 0, status: 0x24 }],
  ['CONNECTIONSTATE_REQUEST', `02 07 00 10 10 00 ${AT}`, { channel: 16, control: HERE }],
  ['CONNECTIONSTATE_RESPONSE', '02 08 00 08 10 21', { channel: 16, status: 0x21 }],
  ['DISCONNECT_REQUEST', `02 09 00 10 10 00 ${AT}`, { channel: 16, control: HERE }],
  ['DISCONNECT_RESPONSE', '02 0a 00 08 10 00', { channel: 16, status: 0 }],
  ['TUNNELING_REQUEST', `04 20 00 15 04 01 05 00 ${CEMI}`, { channel: 1, sequence: 5, cemi: bytes(CEMI) }],
  ['TUNNELING_ACK', '04 21 00 0a 04 01 05 00', { channel: 1, sequence: 5, status: 0 }],
  ['TUNNELING_FEATURE_GET', '04 22 00 0c 04 01 00 00 03 00', { channel: 1, sequence: 0, feature: 3 }],
  [
    'TUNNELING_FEATURE_RESPONSE',
    '04 23 00 0e 04 01 00 00 07 00 00 fe',
    { channel: 1, sequence: 0, feature: 7, returnCode: 0, value: bytes('00 fe') },
  ],
  [
    'TUNNELING_FEATURE_SET',
    '04 24 00 0d 04 01 02 00 08 00 01',
    { channel: 1, sequence: 2, feature: 8, value: bytes('01') },
  ],
  [
    'TUNNELING_FEATURE_INFO',
    '04 25 00 0d 04 01 09 00 03 00 00',
    { channel: 1, sequence: 9, feature: 3, value: bytes('00') },
  ],
  ['ROUTING_INDICATION', `05 30 00 11 ${CEMI}`, { cemi: bytes(CEMI) }],
  ['ROUTING_LOST_MESSAGE', '05 31 00 0a 04 00 00 05', { deviceState: 0, lost: 5 }],
  ['ROUTING_BUSY', '05 32 00 0c 06 00 00 64 00 00', { deviceState: 0, waitTime: 100, control: 0 }],
].map(([service, text, body]) => [service, bytes(`06 10 ${text}`), { service, ...body }]);

describe('KNXnet/IP', () => {
  test.each(FRAMES)('%s, both ways', (_, wire, frame) => {
    expect(decodeFrame(wire)).toEqual(frame);
    expect(encodeFrame(frame)).toEqual(wire);
  });

  test('description blocks may come in any order, among unknown ones', () => {
    const wire = bytes(`06 10 02 04 00 56 ${SLOTS} 04 fe 00 01 ${SECURED} ${FAMILIES} ${DEVICE}`);
    expect(decodeFrame(wire).description).toEqual(DESCRIPTION);
  });

  test('truncated and mutated frames give only coded errors', () => {
    const random = seeded('frames');
    const strange = [];
    let [read, refused] = [0, 0];
    const attempt = (wire) => {
      try {
        const { cemi } = decodeFrame(wire);
        const message = cemi && decodeCemi(cemi);
        if (message) decodeApdu(message.tpdu);
        read++;
      } catch (error) {
        refused++;
        if (!(error instanceof KnxError && error.code === 'MALFORMED_FRAME'))
          strange.push([wire.toString('hex'), error]);
      }
    };
    for (const [, wire] of FRAMES) {
      const damaged = Array.from({ length: wire.length }, (_, length) =>
        Buffer.from(wire.subarray(0, length)),
      );
      for (let round = 0; round < 400; round++) damaged.push(random.mutate(wire));
      for (const copy of damaged) {
        attempt(copy);
        // With the header's length mended, the damage reaches the body's parser.
        if (copy.length >= 6) copy.writeUInt16BE(copy.length, 4);
        attempt(copy);
      }
    }
    expect(strange).toEqual([]);
    expect(Math.min(read, refused)).toBeGreaterThan(2000);
  });

  test('a stream gives the same frames however it is cut', () => {
    const random = seeded('stream');
    const wires = FRAMES.map(([, wire]) => wire);
    for (let round = 0; round < 50; round++) {
      const [splitter, found] = [new FrameSplitter(), []];
      for (let rest = Buffer.concat(wires), size; rest.length > 0; rest = rest.subarray(size)) {
        size = random.int(1, 60);
        splitter.push(rest.subarray(0, size), (frame) => found.push(frame));
      }
      expect(found).toEqual(wires);
    }
  });
});
