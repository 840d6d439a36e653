/** Every copy of `bytes` with one bit changed, from byte `start` on. */
export function flips(bytes, start = 0) {
  return Array.from({ length: (bytes.length - start) * 8 }, (_, bit) => {
    const copy = Buffer.from(bytes);
    copy[start + (bit >> 3)] ^= 1 << (bit & 7);
    return copy;
  });
}
