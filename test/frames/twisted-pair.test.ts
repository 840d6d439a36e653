import { describe, expect, test } from 'vitest';
import { bitTimes, BusLoad, loadPercent, sizeOnWire } from '../../src/frames/bus-load';
import { decodeBusmon, encodeBusmon } from '../../src/frames/busmon';
import { lData, PRIORITIES } from '../../src/frames/cemi';
import { checkByte, decodeTp1, encodeTp1, startsTp1Data, statedTp1Size, tp1Size } from '../../src/frames/tp1';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';

const ind = (fields) => lData({ code: 'L_Data.ind', ...fields });

function anyFrame(random) {
  return ind({
    priority: random.pick(PRIORITIES),
    repeated: random.chance(0.3),
    group: random.chance(0.5),
    hopCount: random.int(0, 7),
    extendedFormat: random.chance(0.1) ? random.int(1, 15) : 0,
    source: random.int(0, 0xffff),
    destination: random.int(0, 0xffff),
    tpdu: random.bytes(random.pick([1, 2, 3, 16, 17, 56, 255])),
  });
}

describe('TP1', () => {
  test.each([
    // What knxd sends to a TP-UART, without the chip's own bytes.
    ['bc 11f1 0a03 d1 0081 fa', { source: 0x11f1, destination: 0x0a03, hopCount: 5, tpdu: bytes('0081') }],
    [
      'b0 11f3 1105 50 80 69',
      {
        source: 0x11f3,
        destination: 0x1105,
        hopCount: 5,
        group: false,
        priority: 'system',
        tpdu: bytes('80'),
      },
    ],
    ['9c 1105 0a03 e1 0081 1e', { source: 0x1105, destination: 0x0a03, repeated: true, tpdu: bytes('0081') }],
    [
      `3c e0 1105 0a03 10 0080 ${'00'.repeat(15)} ae`,
      { source: 0x1105, destination: 0x0a03, tpdu: bytes(`0080 ${'00'.repeat(15)}`) },
    ],
  ])('reads and writes %s', (wire, fields) => {
    expect(decodeTp1(bytes(wire))).toEqual({ kind: 'data', frame: ind(fields) });
    expect(encodeTp1(ind(fields))).toEqual(bytes(wire));
  });

  test.each([
    ['cc', { acknowledgement: 'ACK' }],
    ['0c', { acknowledgement: 'NAK' }],
    ['c0', { acknowledgement: 'BUSY' }],
    ['00', { acknowledgement: 'NAK+BUSY' }],
    ['f0 1105 0001 03 19', { kind: 'poll' }],
    ['', { damage: 'cut short' }],
    ['bc 1105', { damage: 'cut short' }],
    ['bc 1105 0a03 e1 0081', { damage: 'cut short' }],
    ['bc 1105 0a03 e1 0081 3e cc', { damage: 'too long' }],
    [`3c e0 1105 0a03 ff ${'00'.repeat(256)} c1`, { damage: 'too long' }],
    ['bc 1105 0a03 e1 0080 3e', { damage: 'wrong check byte' }],
    ['cc cc', { damage: 'unknown control byte' }],
    ['8c', { damage: 'unknown control byte' }],
  ])('tells what %s is', (wire, expected) => expect(decodeTp1(bytes(wire))).toMatchObject(expected));

  test('refuses a TPDU that fits no frame', () => {
    const frame = ind({ source: 1, destination: 1, tpdu: Buffer.alloc(256) });
    expect(() => encodeTp1(frame)).toThrow(expect.objectContaining({ code: 'PAYLOAD_TOO_LONG' }));
  });

  test('every frame comes back, states its size early, and shows any one flipped bit', () => {
    const random = seeded('tp1');
    for (let round = 0; round < 500; round++) {
      const frame = anyFrame(random);
      const wire = encodeTp1(frame);
      expect(decodeTp1(wire)).toEqual({ kind: 'data', frame });
      expect([startsTp1Data(wire[0]), checkByte(wire), tp1Size(frame)]).toEqual([true, 0, wire.length]);
      expect([statedTp1Size(wire.subarray(0, 5)), statedTp1Size(wire.subarray(0, 7))]).toEqual([
        undefined,
        wire.length,
      ]);
      wire[random.int(0, wire.length - 1)] ^= 1 << random.int(0, 7);
      expect(decodeTp1(wire).kind).not.toBe('data');
    }
  });
});

describe('L_Busmon.ind', () => {
  test('reads what knxd sends', () => {
    const message = decodeBusmon(bytes('2b0703010104029c71bc11050a03e100813e'));
    expect(message).toMatchObject({ sequence: 1, timestamp: 0x9c71, frameError: false, lost: false });
    expect(decodeTp1(message.raw)).toEqual({
      kind: 'data',
      frame: ind({ source: 0x1105, destination: 0x0a03, tpdu: bytes('0081') }),
    });
  });

  test.each([
    ['80', 'frameError'],
    ['40', 'bitError'],
    ['20', 'parityError'],
    ['08', 'lost'],
  ])('status %s is %s', (status, flag) => {
    const wire = bytes(`2b 09 0301${status} 0604 bad6a0ac cc`);
    const message = decodeBusmon(wire);
    expect(Object.keys(message).filter((name) => message[name] === true)).toEqual([flag]);
    expect(message.timestamp).toBe(0xbad6a0ac);
    expect(encodeBusmon(message)).toEqual(wire);
  });

  test('skips unknown items, and needs none', () => {
    expect(decodeBusmon(bytes('2b 07 fe02aabb 030105 cc'))).toMatchObject({ sequence: 5, raw: bytes('cc') });
    expect(decodeBusmon(bytes('2b 00 cc'))).toMatchObject({ sequence: undefined, raw: bytes('cc') });
    expect(decodeBusmon(bytes('29 00 bce0 1105 0a03 01 0081'))).toBeUndefined();
  });

  test.each(['2b', '2b 04 0301', '2b 01 03 cc', '2b 03 0305 00 cc'])('refuses %s', (wire) => {
    expect(() => decodeBusmon(bytes(wire))).toThrow(expect.objectContaining({ code: 'MALFORMED_FRAME' }));
  });

  test('a mutated message is read, or refused with a code', () => {
    const random = seeded('busmon');
    const outcomes = new Set();
    for (let round = 0; round < 5000; round++) {
      const wire = random.mutate(encodeBusmon({ raw: encodeTp1(anyFrame(random)), timestamp: round }));
      try {
        const message = decodeBusmon(wire);
        outcomes.add(message ? decodeTp1(message.raw).kind : 'another message');
      } catch (error) {
        outcomes.add(error.code);
      }
    }
    outcomes.delete('poll');
    outcomes.delete('acknowledgement');
    expect(outcomes).toEqual(new Set(['data', 'damaged', 'another message', 'MALFORMED_FRAME']));
  });
});

describe('bus load', () => {
  test('a switch holds the line for 20.1 ms, and the longest standard frame for 39.1 ms', () => {
    expect(bitTimes(9) / 9.6).toBeCloseTo(20.1, 1);
    expect(bitTimes(23) / 9.6).toBeCloseTo(39.1, 1);
    expect([loadPercent(9600, 4), loadPercent(9600, 0)]).toEqual([25, 0]);
  });

  test('a decrypted frame counts as long as it was', () => {
    const frames = [2, 4].map((length) => ind({ source: 1, destination: 1, tpdu: Buffer.alloc(length) }));
    expect(frames.map((frame) => [sizeOnWire(frame, false), sizeOnWire(frame, true)])).toEqual([
      [9, 22],
      [11, 25],
    ]);
  });

  test('is kept by the whole second, for an hour', () => {
    const load = new BusLoad(1_000_500);
    expect(load.percent(10, 1_000_900)).toBe(0);
    for (const time of [1_000_500, 1_000_999, 1_002_000, 1_003_000]) load.count(9, time);
    const one = 19_300 / 9600;
    expect(load.samples(60, 1_003_500)).toEqual([
      { second: 1000, telegrams: 2, percent: 2 * one },
      { second: 1001, telegrams: 0, percent: 0 },
      { second: 1002, telegrams: 1, percent: one },
    ]);
    expect(load.percent(60, 1_003_500)).toBeCloseTo(one);
    expect(load.percent(2, 1_003_500)).toBeCloseTo(one / 2);
    load.count(9, 4_600_000);
    expect(load.samples(1, 4_601_000)).toEqual([{ second: 4600, telegrams: 1, percent: one }]);
    expect(load.samples(9999, 9_000_000).map(({ telegrams }) => telegrams)).toEqual(Array(3599).fill(0));
  });
});
