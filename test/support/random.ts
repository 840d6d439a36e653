import { createHash } from 'node:crypto';

/** A seeded source of test data: the same seed gives the same values on every machine. */
export function seeded(seed: number | string) {
  let state = createHash('sha1').update(String(seed)).digest().readUInt32BE(0) || 1;
  const next = () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
  /** Both ends included. */
  const int = (min: number, max: number) => min + Math.floor(next() * (max - min + 1));
  const bytes = (length: number) => Buffer.from(Array.from({ length }, () => int(0, 255)));
  return {
    next,
    int,
    bytes,
    chance: (probability: number) => next() < probability,
    pick: <T>(items: readonly T[]): T => items[int(0, items.length - 1)],
    /** A copy that is cut short, made longer, or has a few bytes changed. */
    mutate(original: Uint8Array): Buffer {
      const copy = Buffer.from(original);
      const how = int(0, 4);
      if (how === 0) return copy.subarray(0, int(0, Math.max(0, copy.length - 1)));
      if (how === 1) return Buffer.concat([copy, bytes(int(1, 8))]);
      for (let n = int(1, 3); n > 0; n--) copy[int(0, copy.length - 1)] = int(0, 255);
      return copy;
    },
  };
}

export type Random = ReturnType<typeof seeded>;
