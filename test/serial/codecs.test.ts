import { expect, test } from 'vitest';
import { encodeCemi, lData } from '../../src/frames/cemi';
import { encodeTp1 } from '../../src/frames/tp1';
import { encodeFt12, readFt12 } from '../../src/link/serial/ft12-codec';
import { Splitter } from '../../src/link/serial/splitter';
import { chipReader, encodeSend, encodeSetAddress } from '../../src/link/serial/tpuart-codec';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';
import { asRepeat, ft12, toCemi, withCheck, written } from './modules';

const route = { code: 'L_Data.req', source: 0x11f1, hopCount: 5 } as const;
const write = lData({ ...route, destination: 0x0a03, tpdu: bytes('0081') });

test('our bytes are those that knxd 0.14.54 sent', () => {
  expect(encodeSend(encodeTp1(write))).toEqual(bytes('80bc811182f1830a840385d18600878148fa'));
  const connect = lData({
    ...route,
    source: 0x11f3,
    destination: 0x1105,
    group: false,
    priority: 'system',
    tpdu: bytes('80'),
  });
  expect(encodeSend(encodeTp1(connect))).toEqual(bytes('80b0811182f383118405855086804769'));
  expect(encodeSetAddress('tpuart', 0x11fa)).toEqual([...bytes('2811fa')]);
  expect(encodeSetAddress('ncn5120', 0x11fa)).toEqual([...bytes('f111fa00')]);
  expect(encodeFt12(0x53, encodeCemi(write))).toEqual(bytes('680c0c68531100bcd011f10a030100818116'));
});

test('a frame that knxd took from a module is read', () => {
  expect(new Splitter(readFt12).push(bytes('680e0e68f32900bce011050a030300800c1a8416'))).toEqual([
    { kind: 'message', control: 0xf3, message: bytes('2900bce011050a030300800c1a') },
  ]);
});

const READERS = [
  ['tpuart', chipReader('tpuart'), (value) => written(value)],
  ['ncn5120', chipReader('ncn5120'), (value) => written(value)],
  ['ft12', readFt12, (value) => ft12(0xf3, toCemi(0x29, written(value)))],
] as const;

const wire = (item) => (item.kind === 'message' ? ft12(item.control, item.message) : item.bytes);
const isFrame = ({ kind }) => kind === 'frame' || kind === 'message';

test.each(READERS)(
  '%s: a frame behind any one stray byte is found, unless a checksum fits by chance',
  (_name, read, frameOf) => {
    const frame = frameOf(0x8b03);
    const missed = Array.from({ length: 256 }, (_, stray) => stray).filter((stray) => {
      const splitter = new Splitter(read);
      const items = [...splitter.push(Buffer.from([stray, ...frame])), ...splitter.pause()];
      return !items.filter(isFrame).some((item) => wire(item).equals(frame));
    });
    expect(missed).toEqual([]);
  },
);

test.each(READERS)(
  '%s: mutated streams give only intact frames, however they are cut',
  (name, read, frameOf) => {
    const random = seeded(name);
    let found = 0;
    for (let round = 0; round < 1500; round++) {
      const parts = [0, 1, 2].map(() => frameOf(random.int(0, 0xffff)));
      const stream = Buffer.concat([
        random.bytes(random.int(0, 3)),
        ...parts.map((part) => (random.chance(0.6) ? random.mutate(part) : part)),
      ]);
      const [whole, cut] = [new Splitter(read), new Splitter(read)];
      const items = [...whole.push(stream), ...whole.pause()];
      const pieces = [];
      for (let at = 0, size; at < stream.length; at += size)
        pieces.push(...cut.push(stream.subarray(at, at + (size = random.int(1, 9)))));
      pieces.push(...cut.pause());
      const summary = (list) => list.map((item) => item.kind + (wire(item)?.toString('hex') ?? '')).join();
      expect(summary(pieces)).toBe(summary(items));
      for (const item of items.filter(isFrame)) {
        const frame = wire(item);
        found++;
        expect(
          stream.includes(frame) && (name === 'ft12' || withCheck(frame.subarray(0, -1)).equals(frame)),
        ).toBe(true);
      }
      // After a pause, nothing of the past is left.
      expect(summary(cut.push(parts[0]))).toBe(summary(new Splitter(read).push(parts[0])));
    }
    expect(found).toBeGreaterThan(1500);
  },
);

test.each(READERS)('%s: a frame that broke off never joins its repetition', (name, read) => {
  const wrong = [];
  let fitting = 0;
  // With these addresses, every cut meets every checksum. 0x16 also ends an FT1.2 frame.
  for (let low = 0; low < 256; low++) {
    const tp1 = withCheck([...bytes('bc 1116 09'), low, ...bytes('e9 0080 0000 0000 0001 41a8')]);
    const frame = name === 'ft12' ? ft12(0xf3, toCemi(0x29, tp1)) : tp1;
    for (const again of name === 'ft12' ? [frame] : [frame, asRepeat(frame)]) {
      for (let cut = 1; cut < frame.length - 1; cut++) {
        const stream = Buffer.concat([frame.subarray(0, cut), again]);
        if (typeof read(stream, true) === 'object') fitting++;
        const splitter = new Splitter(read);
        const parts = [stream.subarray(0, frame.length), stream.subarray(frame.length)];
        const found = [...parts.flatMap((part) => splitter.push(part)), ...splitter.pause()].filter(isFrame);
        if (found.length !== 1 || !wire(found[0]).equals(again)) wrong.push(stream.toString('hex'));
      }
    }
  }
  expect(wrong).toEqual([]);
  expect(fitting).toBeGreaterThan(0);
});

test('a frame whose repetition breaks off too gives nothing', () => {
  const stump = bytes('bc 1107 091c e3 00');
  const splitter = new Splitter(chipReader('tpuart'));
  expect([...splitter.push(stump), ...splitter.push(stump), ...splitter.pause()].filter(isFrame)).toEqual([]);
});

test('a value that looks like the start of its own frame is only late, and others do not wait', () => {
  const late = [];
  for (const value of Array.from({ length: 256 }, (_, byte) => [0xbc00 + byte, byte * 256 + 0xbc]).flat()) {
    const splitter = new Splitter(chipReader('tpuart'));
    if (splitter.push(written(value)).length === 1) continue;
    late.push(value);
    expect(splitter.pause().map(wire)).toEqual([written(value)]);
  }
  expect(late.length).toBeGreaterThan(0);
  expect(late.length).toBeLessThan(5);
});

test('endless noise is told in parts, and not kept', () => {
  const items = new Splitter(readFt12).push(Buffer.alloc(3000, 0x55));
  expect(items.map((item) => item.bytes.length)).toEqual(Array(10).fill(300));
});
