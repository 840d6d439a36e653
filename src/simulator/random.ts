/** Numbers from 0 up to 1 that depend on nothing but the seed and the name of their use. */
export function seededRandom(seed: number, use: string): () => number {
  let state = seed;
  for (const character of use) state = Math.imul(state, 31) + character.charCodeAt(0);
  // A counter, scrambled by multiplying and shifting, so that near seeds are unrelated.
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = state;
    for (const factor of [0x85ebca6b, 0xc2b2ae35]) bits = Math.imul(bits ^ (bits >>> 15), factor);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  };
}
