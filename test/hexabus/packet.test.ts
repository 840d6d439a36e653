import { describe, expect, test } from 'vitest';
import { decodePacket, encodePacket, filter as f, HexabusError } from '../../src/hexabus';
import { addressFromBytes, addressToBytes, parsePeer } from '../../src/hexabus/address';
import { crc16 } from '../../src/hexabus/packet';
import { seeded } from '../support/random';
import { codeOf, framed, wire } from './support';
import { VECTORS } from './vectors';

const info = (datatype, value, eid = 1) => ({ type: 'info', eid, datatype, value }) as const;

describe('packets', () => {
  test('the CRC is Kermit', () => expect(crc16(Buffer.from('123456789'))).toBe(0x2189));

  test.each(VECTORS)('$generation $text', ({ generation, packet, datagram }) => {
    expect(encodePacket(packet, generation)).toEqual(datagram);
    expect(decodePacket(datagram, generation)).toEqual(packet);
    expect(decodePacket(Buffer.concat([datagram, wire('ffff')]), generation)).toEqual(packet);
  });

  test('without a generation, a packet is read rightly or not at all', () => {
    const ambiguous = /^(0[14]00 \w{8} 0[147]|0900)/;
    for (const { packet, datagram, text } of VECTORS) {
      if (ambiguous.test(text))
        expect(
          codeOf(() => decodePacket(datagram)),
          text,
        ).toBe('AMBIGUOUS_DATATYPE');
      else expect(decodePacket(datagram), text).toEqual(packet);
    }
    expect(decodePacket(framed('0100 00000017 01 02'))).toMatchObject({ datatype: 'UInt8', value: 2 });
    expect(decodePacket(framed('0900 00000000 03 00*128'))).toMatchObject({ datatype: 'UInt32' });
    expect(decodePacket(framed('0900 00000000 ff 00*128'))).toMatchObject({ datatype: 'Undefined' });
    expect(codeOf(() => encodePacket(info('Int32', 1)))).toBe('GENERATION_UNKNOWN');
    expect(encodePacket(info('UInt32', 1500, 2))).toEqual(wire('48583043 0100 00000002 03 000005dc adb7'));
  });

  test('a long value that starts like a whole short packet is still the long one', () => {
    const short = framed('0100 00000001 06 0102');
    const long = framed(`${short.subarray(4).toString('hex')} 00*124`);
    expect(decodePacket(long)).toMatchObject({ datatype: 'String' });
  });

  test.each([
    ['BAD_MAGIC', wire('48583044 0200 0001 00000000'), 'B'],
    ['BAD_MAGIC', wire(''), 'B'],
    ['MALFORMED_PACKET', wire('48583043 02'), 'B'],
    ['MALFORMED_PACKET', wire('48583043 0100 00000002'), 'B'],
    ['MALFORMED_PACKET', wire('48583043 0100 00000002 03 000005dc ad'), 'B'],
    ['BAD_CRC', wire('48583043 0200 00000000 d9d4'), 'B'],
    ['UNKNOWN_PACKET_TYPE', framed('0300 00000000'), 'B'],
    ['UNKNOWN_DATATYPE', framed('0100 00000000 0d 00'), 'B'],
    ['WRONG_GENERATION', framed('0100 00000003 09 41ac0000'), 'A'],
    ['MALFORMED_PACKET', framed('0100 00000001 01 02'), 'A'],
    ['MALFORMED_PACKET', framed(`0100 00000001 0a ${'41'.repeat(128)}`), 'B'],
    ['MALFORMED_PACKET', framed('0100 00000000 04 0000000054b2bd40'), 'A'],
  ] as const)('refuses a datagram with %s (%#)', (code, datagram, generation) => {
    expect(codeOf(() => decodePacket(datagram, generation))).toBe(code);
  });

  test.each([
    ['UInt8', 0, 255],
    ['UInt16', 0, 65535],
    ['UInt32', 0, 2 ** 32 - 1],
    ['Int8', -128, 127],
    ['Int16', -32768, 32767],
    ['Int32', -(2 ** 31), 2 ** 31 - 1],
    ['UInt64', 0n, 2n ** 64n - 1n],
    ['Int64', -(2n ** 63n), 2n ** 63n - 1n],
  ])('%s holds its range and nothing more', (datatype, min, max) => {
    for (const value of [min, max]) {
      expect(decodePacket(encodePacket(info(datatype, value), 'B'), 'B')).toMatchObject({ value });
    }
    for (const value of [BigInt(min) - 1n, BigInt(max) + 1n]) {
      expect(codeOf(() => encodePacket(info(datatype, value), 'B'))).toBe('VALUE_OUT_OF_RANGE');
    }
  });

  const day = { year: 2015, month: 2, day: 29, hour: 0, minute: 0, second: 0, weekday: 0 };
  test.each([
    ['INVALID_VALUE', info('UInt8', 1.5)],
    ['INVALID_VALUE', info('UInt8', '1')],
    ['INVALID_VALUE', info('UInt64', 2 ** 60)],
    ['INVALID_VALUE', info('Bool', 'false')],
    ['INVALID_VALUE', info('Float', NaN)],
    ['VALUE_OUT_OF_RANGE', info('Float', 1e39)],
    ['VALUE_OUT_OF_RANGE', info('Float', 1e-60)],
    ['VALUE_OUT_OF_RANGE', info('String', 'ü'.repeat(64))],
    ['INVALID_VALUE', info('String', 'a\0b')],
    ['INVALID_VALUE', info('String', '\ud800')],
    ['INVALID_VALUE', info('Binary(16)', Buffer.alloc(15))],
    ['INVALID_VALUE', info('DateTime', day)],
    ['WRONG_GENERATION', info('Timestamp', 1)],
    ['INVALID_ARGUMENT', info('toString', 1)],
    ['INVALID_ARGUMENT', info('UInt8', 1, -1)],
    ['INVALID_ARGUMENT', { type: 'query', eid: 1, flags: 256 }],
    ['INVALID_ARGUMENT', { type: 'error', code: 256 }],
    ['INVALID_ARGUMENT', { type: 'ping' }],
    ['INVALID_ARGUMENT', null],
  ])('refuses to encode with %s (%#)', (code, packet) => {
    expect(codeOf(() => encodePacket(packet as never, 'B'))).toBe(code);
  });

  test('floats and text come back as they were given', () => {
    for (const value of [21.1, 0, -0.1, 16777216, 3.4028235e38]) {
      expect(decodePacket(encodePacket(info('Float', value), 'A'))).toMatchObject({ value });
    }
    expect(decodePacket(encodePacket(info('String', 'Küche 💡'), 'A'))).toMatchObject({ value: 'Küche 💡' });
    expect(decodePacket(framed('0100 00000001 0a 4bfc 00*126'))).toMatchObject({ value: 'Kü' });
  });

  test('a mutated datagram is refused with a code, or encodes to what it decodes from', () => {
    const random = seeded('hexabus packets');
    let decoded = 0;
    for (let round = 0; round < 4000; round++) {
      const { datagram, generation } = random.pick(VECTORS);
      // Most mutations would stop at the CRC, so half get a fresh one.
      const mutated = random.chance(0.5)
        ? random.mutate(datagram)
        : framed(random.mutate(datagram.subarray(4, -2)).toString('hex'));
      let packet;
      try {
        packet = decodePacket(mutated, generation);
      } catch (error) {
        if (error instanceof HexabusError) continue;
        throw error;
      }
      // Text loses what follows its terminator, and only finite floats are sent.
      if (packet.type === 'epinfo' || packet.datatype === 'String') continue;
      if (packet.datatype === 'Float' && !Number.isFinite(packet.value)) continue;
      decoded++;
      const again = encodePacket(packet, generation);
      expect(again.toString('hex')).toBe(mutated.subarray(0, again.length).toString('hex'));
    }
    expect(decoded).toBeGreaterThan(500);
  });
});

describe('addresses', () => {
  test.each([
    ['FD00:0:0::0010', 'fd00::10', 61616],
    ['[::1]:5', '::1', 5],
    ['[fd00::1]', 'fd00::1', 61616],
    ['plug.local:7', 'plug.local', 7],
    [{ address: 'fe80::1%3', port: 9 }, 'fe80::1%3', 9],
  ])('%o', (given, address, port) => expect(parsePeer(given, 61616)).toEqual({ address, port }));

  test.each(['', '10.0.0.1', 'fd00:::1', '[::1]:0', '[::1]:65536', 'a b', null, 5])('refuses %o', (given) => {
    expect(codeOf(() => parsePeer(given as never, 61616))).toBe('INVALID_ADDRESS');
  });

  test('convert to bytes and back', () => {
    expect(addressToBytes('::ffff:1.2.3.4')).toEqual(wire('00*10 ffff 01020304'));
    for (const address of ['::', '::1', 'fd00::', 'caca::50:c4ff:fe04:83af', '1:2:3:4:5:6:7:8']) {
      expect(addressFromBytes(addressToBytes(address))).toBe(address);
    }
  });
});

describe('filters', () => {
  const from = { address: 'fe80::20%eth0', port: 61616 };
  const warm = info('Float', 26.5, 3);
  const error = { type: 'error', code: 1 } as const;
  const [yes, no, none] = [f.constant(true), f.constant(false), f.value('Bool')];

  test('each kind test passes its own kind alone', () => {
    const packets = [
      error,
      { type: 'query', eid: 1 },
      { type: 'epquery', eid: 1 },
      VECTORS[22].packet,
      warm,
      { ...warm, type: 'write' },
    ];
    [f.isError, f.isQuery, f.isEndpointQuery, f.isEndpointInfo, f.isInfo(), f.isWrite('Float')].forEach(
      (guard, index) => {
        expect(packets.map((packet) => guard(packet as never, from))).toEqual(
          packets.map((_, each) => each === index),
        );
      },
    );
  });

  test.each([
    [f.any, true],
    [f.isInfo('Bool'), false],
    [f.eq(f.sourceIP, 'FE80:0::20'), true],
    [f.from('fe80:0::20'), true],
    [f.from('[fe80::20]:1'), false],
    [f.sourcePort, 61616],
    [f.ne(f.eid, 3), false],
    [f.lt(f.value('Float'), 26.5), false],
    [f.le(f.value('Float'), 26.5), true],
    [f.gt(f.value('Float'), 26), true],
    [f.ge(26, f.value('Float')), false],
    [f.eq(f.eid, 3n), true],
    [f.eq(NaN, 1), false],
    [f.ne(NaN, 1), true],
    [f.eq(Buffer.of(1), Buffer.of(1)), true],
    [f.add(f.eid, 1), 4],
    [f.sub(2n ** 60n, f.eid), 2n ** 60n - 3n],
    [f.mul(f.value('Float'), 2n), 53],
    [f.div(f.eid, 2), 1.5],
    [f.mod(f.eid, 2), 1],
    [f.div(f.eid, 0), undefined],
    [f.bitAnd(0xffffffff, 0x80000000), 0x80000000],
    [f.bitOr(f.eid, 6), 7],
    [f.bitXor(f.eid, 6), 5],
    [f.bitOr(f.value('Float'), 1), undefined],
    [f.not(no), true],
    [f.not(none), undefined],
    [f.ne(f.value('UInt8'), 1), undefined],
    [f.add(f.value('UInt8'), 1), undefined],
    [f.has(none), false],
    [f.has(no), true],
    [f.and(none, no), false],
    [f.and(none, yes), undefined],
    [f.and(yes, f.eid), true],
    [f.or(none, yes), true],
    [f.or(no, none), undefined],
    [f.or(no, no), false],
  ])('expression %#', (expression, expected) => expect(expression(warm, from)).toBe(expected));

  test('an ERROR has no EID', () => expect(f.eid(error)).toBeUndefined());

  test('a mistake shows when the filter is built', () => {
    expect(codeOf(() => f.isInfo('float' as never))).toBe('INVALID_ARGUMENT');
    expect(codeOf(() => f.eq(f.eid, undefined as never))).toBe('INVALID_ARGUMENT');
    expect(codeOf(() => f.and(true as never))).toBe('INVALID_ARGUMENT');
    expect(codeOf(() => f.from('plug.local'))).toBe('INVALID_ADDRESS');
  });
});
