import { expect, test } from 'vitest';
import { formatGroupAddress, parseGroupAddress } from '../../src/frames/address';

test('every three-level address is read back as its number', () => {
  const wrong = Array.from({ length: 0x10000 }, (_, n) => n).filter(
    (n) => parseGroupAddress(formatGroupAddress(n)) !== n,
  );
  expect(wrong).toEqual([]);
});

test.each(['32/0/0', '0/8/0', '0/0/256', '1/2/', '/1/2', '1/2/3/', '1/2/3/4', '1/2/3a', '1/2/4294967299'])(
  '%s is refused',
  (text) =>
    expect(() => parseGroupAddress(text)).toThrow(expect.objectContaining({ code: 'INVALID_ADDRESS' })),
);
