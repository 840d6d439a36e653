import { messageOf } from '../../common/errors';
import { hex, printable } from '../../common/text';
import { formatDecoded, resolveDpt } from '../../dpt';
import type { Row } from './protocol';

export type Decoded = Pick<Row, 'value' | 'number' | 'colour' | 'error'>;

const NUMERIC = new Set(['number', 'bigint', 'boolean']);

function colourOf(value: unknown): string | undefined {
  const { red, green, blue } = value as Record<string, number | null | undefined>;
  if (red == null || green == null || blue == null) return undefined;
  return `#${hex(Uint8Array.of(red, green, blue)).replaceAll(' ', '')}`;
}

/** What some bytes mean under a type. Never throws: the bus may carry anything. */
export function decode(dpt: string, data: Buffer, timeZone: string | undefined): Decoded {
  try {
    const type = resolveDpt(dpt);
    const value = type.decode(data, { timeZone });
    const decoded: Decoded = { value: printable(formatDecoded(type, value, data, { timeZone })) };
    if (NUMERIC.has(typeof value) && Number.isFinite(Number(value))) decoded.number = Number(value);
    if (type.kind === 'colour' && value !== null) decoded.colour = colourOf(value);
    return decoded;
  } catch (error) {
    return { error: messageOf(error) };
  }
}
