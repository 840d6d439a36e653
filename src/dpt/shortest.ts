import { shortestFloat32 } from './codecs/number';
import type { DptInfo } from './types';

/**
 * A decoded value as devices and front ends give it: a 32-bit float with the fewest digits that mean the same bits.
 * Decoding itself gives 21.100000381469727 for 21.1, as `knx` does.
 */
export function shortest<Value>(type: Pick<DptInfo, 'main'> | undefined, value: Value): Value {
  return type?.main === 14 && typeof value === 'number' ? (shortestFloat32(value) as Value) : value;
}
