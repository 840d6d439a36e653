import { shortestFloat32 } from './codecs/number';
import type { DptInfo } from './types';

/**
 * A decoded value as devices and front ends give it: a 32-bit float with the fewest digits that mean the same bits.
 * Decoding itself gives 21.100000381469727 for 21.1, as `knx` does.
 */
export function shortest<Value>(type: Pick<DptInfo, 'main'> | undefined, value: Value): Value {
  const short = (each: unknown): unknown => (typeof each === 'number' ? shortestFloat32(each) : each);
  if (type?.main === 14) return short(value) as Value;
  // A place on the earth is two such floats.
  if (type?.main !== 255 || !value) return value;
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, short(each)])) as Value;
}
