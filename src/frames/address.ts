import { KnxError } from '../common/errors';
import { show } from '../common/text';

/** How ETS shows group addresses: `1/2/3`, `1/515` or `2563`. */
export type AddressStyle = 'three-level' | 'two-level' | 'free';

type Part = readonly [name: string, bits: number];

// Indexed by the number of parts, less one.
const GROUP_LAYOUTS: readonly (readonly Part[])[] = [
  [['a free-style address', 16]],
  [
    ['the main group', 5],
    ['the subgroup', 11],
  ],
  [
    ['the main group', 5],
    ['the middle group', 3],
    ['the subgroup', 8],
  ],
];

const INDIVIDUAL_LAYOUT: readonly Part[] = [
  ['the area', 4],
  ['the line', 4],
  ['the device', 8],
];

function invalid(kind: string, input: unknown, reason: string): KnxError {
  return new KnxError('INVALID_ADDRESS', `invalid ${kind} address ${show(input)}: ${reason}`);
}

function pack(kind: string, input: unknown, parts: readonly string[], layout: readonly Part[]): number {
  let address = 0;
  layout.forEach(([name, bits], index) => {
    const part = parts[index] ?? '';
    if (!/^\d+$/.test(part)) throw invalid(kind, input, `${name} must be a whole number`);
    if (Number(part) >= 1 << bits) throw invalid(kind, input, `${name} is at most ${(1 << bits) - 1}`);
    address = (address << bits) | Number(part);
  });
  return address;
}

/** The usual form, which every write goes through. Anything else, right or wrong, gives -1. */
function scanThreeLevels(text: string): number {
  let address = 0;
  let level = 0;
  let part = -1;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - 0x30;
    if (digit >= 0 && digit <= 9) {
      part = Math.max(part, 0) * 10 + digit;
      continue;
    }
    if (text[index] !== '/' || part < 0 || part > (level === 0 ? 31 : 7)) return -1;
    address = (address << 3) | part;
    part = -1;
    level++;
  }
  return level === 2 && part >= 0 && part <= 255 ? (address << 8) | part : -1;
}

/** Reads a group address of any style to its 16-bit number. */
export function parseGroupAddress(input: unknown): number {
  const usual = typeof input === 'string' ? scanThreeLevels(input) : -1;
  if (usual >= 0) return usual;
  const parts = typeof input === 'string' || typeof input === 'number' ? String(input).trim().split('/') : [];
  const layout = GROUP_LAYOUTS[parts.length - 1];
  if (!layout || (parts.length === 1 && !/^\d+$/.test(parts[0] ?? ''))) {
    throw invalid('group', input, 'expected main/middle/sub, main/sub or one whole number');
  }
  return pack('group', input, parts, layout);
}

/** Reads an individual address such as `1.1.5` to its 16-bit number. */
export function parseIndividualAddress(input: unknown): number {
  const parts = typeof input === 'string' ? input.trim().split('.') : [];
  if (parts.length !== 3) throw invalid('individual', input, 'expected area.line.device');
  return pack('individual', input, parts, INDIVIDUAL_LAYOUT);
}

export function formatGroupAddress(address: number, style: AddressStyle = 'three-level'): string {
  if (style === 'free') return String(address);
  if (style === 'two-level') return `${address >> 11}/${address & 0x7ff}`;
  return `${address >> 11}/${(address >> 8) & 7}/${address & 0xff}`;
}

export function formatIndividualAddress(address: number): string {
  return `${address >> 12}.${(address >> 8) & 0xf}.${address & 0xff}`;
}

/** A frame's destination, which is a group address unless `group` is false. */
export function formatDestination(
  { group, destination }: { readonly group?: boolean; readonly destination: number },
  style?: AddressStyle,
): string {
  return group === false ? formatIndividualAddress(destination) : formatGroupAddress(destination, style);
}
