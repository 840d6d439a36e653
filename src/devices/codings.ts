import type { DatapointType } from '../dpt';
import { encodeChecked } from '../dpt/checked';
import { shortest } from '../dpt/shortest';

/** Turns a device's value into that of its datapoint type, and back. Neither way sees `null`. */
export interface Coding {
  toBus(value: unknown, strict?: boolean): unknown;
  fromBus(value: unknown, bytes: Buffer): unknown;
}

/** A coding between numbers. */
export function scaling(toBus: (value: number) => number, fromBus: (value: number) => number): Coding {
  return { toBus, fromBus };
}

/** Without the noise of binary fractions, such as 0.30000000000000004. */
export const hundredths = (value: number): number => Math.round(value * 100) / 100;

/** Words for numbers. A number without a word is unknown. */
export function naming(names: readonly (string | undefined)[]): Coding {
  return { toBus: (name: string) => names.indexOf(name), fromBus: (value: number) => names[value] ?? null };
}

/** The percentage that DPT 5.001 sends as the byte 01. */
const LOWEST_LEVEL = 100 / 255;

/** A lamp at the byte 01 still shines, so no level above 0 may round to 0, in either direction. */
export function level(type: DatapointType): Coding {
  const lowest = type.id === '5.001' ? LOWEST_LEVEL : 1;
  return {
    toBus: (value: number) => (value > 0 ? Math.max(value, lowest) : 0),
    fromBus: (value: number, bytes) => (bytes[0] === 0 ? 0 : Math.max(value, 1)),
  };
}

/** Takes the noise out of a 32-bit float, on the bus side of another coding. */
export function shortened(type: DatapointType, inner: Coding | undefined): Coding {
  return {
    toBus: (value, strict) => (inner ? inner.toBus(value, strict) : value),
    fromBus: (value, bytes) => (inner ? inner.fromBus(shortest(type, value), bytes) : shortest(type, value)),
  };
}

/** Swaps 0 and 1, or counts a percentage from the other end, on the bus side of another coding. */
export function inverted(type: DatapointType, inner: Coding | undefined): Coding {
  const flip = (value: unknown, strict?: boolean): unknown => {
    if (type.main !== 1) return Math.max(0, 100 - (value as number));
    try {
      return encodeChecked(type, value, { strict }).bytes[0] === 0;
    } catch {
      // It is neither on nor off, and the encoder will say so.
      return value;
    }
  };
  if (!inner) return { toBus: flip, fromBus: (value) => flip(value) };
  return {
    toBus: (value, strict) => flip(inner.toBus(value), strict),
    fromBus: (value, bytes) => inner.fromBus(flip(value), bytes),
  };
}
