import { expect, test } from 'vitest';
import { encodeCemi, lData } from '../../src/frames/cemi';
import { encodeTp1 } from '../../src/frames/tp1';
import { encodeFt12, readFt12 } from '../../src/link/serial/ft12-codec';
import { Splitter } from '../../src/link/serial/splitter';
import { chipReader, encodeSend, encodeSetAddress } from '../../src/link/serial/tpuart-codec';
import { bytes } from '../support/bytes';
import { seeded } from '../support/random';
import { ft12, toCemi, withCheck, written } from './modules';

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

test('endless noise is told in parts, and not kept', () => {
  const items = new Splitter(readFt12).push(Buffer.alloc(3000, 0x55));
  expect(items.map((item) => item.bytes.length)).toEqual(Array(10).fill(300));
});
