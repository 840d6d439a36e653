import { expect, test } from 'vitest';
import { frameFrom } from '../../src/server/cemi';

test("a client's frame does not keep the bytes that were read with it", () => {
  const chunk = Buffer.alloc(65_536);
  const size = chunk.write('1100bce000003801010081', 'hex');
  const frame = frameFrom(chunk.subarray(0, size), 'L_Data.req', { stats: { skipped: 0 } } as never, 0xfe01);
  expect(frame).toMatchObject({ code: 'L_Data.ind', source: 0xfe01, tpdu: Buffer.of(0, 0x81) });
  expect(frame.tpdu.buffer).not.toBe(chunk.buffer);
});
