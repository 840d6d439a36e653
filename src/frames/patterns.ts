import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { parseGroupAddress, parseIndividualAddress } from './address';

export type AddressTest = (address: number) => boolean;

/** Whether text is meant as a pattern such as `1/2/*` or `1/2/10-20`, not as a name or a single address. */
export function isPattern(text: string): boolean {
  return /^[\d/*-]+$/.test(text) && /[*-]/.test(text);
}

function matcher(
  pattern: string,
  separator: string,
  widths: readonly number[],
  parse: (text: string) => number,
): AddressTest {
  const parts = pattern.split(separator);
  const ranges = widths.map((bits, index): [number, number] => {
    const part = parts[index] ?? '*';
    const [, low, high = low] = /^(\d+)(?:-(\d+))?$/.exec(part) ?? [];
    if (part === '*') return [0, (1 << bits) - 1];
    if (low !== undefined && Number(low) <= Number(high)) return [Number(low), Number(high)];
    throw new KnxError(
      'INVALID_ADDRESS',
      `in the pattern ${show(pattern)}, each part is a number, a range such as 1-5, or *`,
    );
  });
  // The highest address that it covers must exist.
  parse(ranges.map(([, high]) => high).join(separator));
  return (address) => {
    let shift = 16;
    return ranges.every(([low, high], index) => {
      const bits = widths[index] ?? 0;
      const value = (address >> (shift -= bits)) & ((1 << bits) - 1);
      return value >= low && value <= high;
    });
  };
}

export function groupPattern(pattern: string): AddressTest {
  const widths = [[16], [5, 11], [5, 3, 8]][pattern.split('/').length - 1];
  if (!widths)
    throw new KnxError('INVALID_ADDRESS', `the pattern ${show(pattern)} has more than three levels`);
  return matcher(pattern, '/', widths, parseGroupAddress);
}

/** `1.1.5`, `1.1.*`, `1.*` or `1.1.10-20`. */
export function individualPattern(pattern: string): AddressTest {
  const parts = pattern.split('.');
  if (parts.length > 3 || (parts.length < 3 && parts.at(-1) !== '*')) {
    throw new KnxError(
      'INVALID_ADDRESS',
      `a source is area.line.device, with * or a range for any part, not ${show(pattern)}`,
    );
  }
  return matcher(pattern, '.', [4, 4, 8], parseIndividualAddress);
}
