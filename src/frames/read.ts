import type { Parser } from 'binary-parser';
import { KnxError } from '../common/errors';

export function malformed(reason: string): KnxError {
  return new KnxError('MALFORMED_FRAME', `malformed frame: ${reason}`);
}

/** Turns a fixed-size layout into a typed reader that refuses too few bytes. */
export function reader<Fields>(name: string, size: number, layout: Parser): (bytes: Buffer) => Fields {
  return (bytes) => {
    if (bytes.length < size) throw malformed(`${name} needs ${size} bytes, not ${bytes.length}`);
    return layout.parse(bytes) as Fields;
  };
}

/** Cuts off the leading structure, whose first byte is its own length. */
export function splitStructure(name: string, bytes: Buffer): [structure: Buffer, rest: Buffer] {
  const length = bytes[0] ?? 0;
  if (length < 2 || length > bytes.length) throw malformed(`${name} has a wrong length`);
  return [bytes.subarray(0, length), bytes.subarray(length)];
}

export function uint16(value: number): [high: number, low: number] {
  return [value >> 8, value & 0xff];
}
