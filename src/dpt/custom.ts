import { KnxError, messageOf } from '../common/errors';
import { show } from '../common/text';
import { findLabel } from './codecs/choice';
import { type Codec, invalid, MAX_PAYLOAD_BYTES, Misfit, withUnit } from './codecs/codec';
import { isRecord } from './codecs/record';
import { checkLength, createType } from './datapoint-type';
import { idOf, numbersOf } from './registry';
import type { DatapointType, DptOptions, DptTraits } from './types';
import type { DptId } from './values';

/** A type of your own. `kind`, `unit`, `min`, `max`, `step` and `labels` describe it; `encode` does the checking. */
export interface DptDefinition<Value = unknown> extends Partial<DptTraits> {
  /** A subtype such as `'9.60000'`, or a main type such as `'999'`, which then serves all its subtypes. */
  id: DptId;
  name?: string;
  description?: string;
  /** 1 to 6, or a multiple of 8. */
  bits: number;
  /** Makes `bits` the least width. */
  variableLength?: boolean;
  /** Throws to refuse a value. */
  encode(value: Value, options?: DptOptions): Uint8Array;
  /** The value in some bytes. */
  decode(bytes: Buffer, options?: DptOptions): Value | null;
  /** Default: the value with its unit, or JSON. */
  format?(value: Value, options?: DptOptions): string;
  /** Default: JSON, or else the text itself. */
  parse?(text: string, options?: DptOptions): Value;
}

const KINDS = ['boolean', 'number', 'enumeration', 'text', 'time', 'date', 'datetime', 'colour', 'record'];
const PROPERTIES = new Map(
  Object.entries({
    name: 'string',
    description: 'string',
    kind: 'string',
    unit: 'string',
    bits: 'number',
    min: 'number',
    max: 'number',
    step: 'number',
    labels: 'object',
    variableLength: 'boolean',
    encode: 'function',
    decode: 'function',
    format: 'function',
    parse: 'function',
  }),
);

function problemWith(definition: DptDefinition): string | undefined {
  if (!isRecord(definition)) return 'expected an object with id, bits, encode and decode';
  for (const key of Object.keys(definition))
    if (key !== 'id' && !PROPERTIES.has(key)) return `${show(key)} is unknown`;
  for (const [key, type] of PROPERTIES) {
    const value = definition[key];
    const required = key === 'bits' || key === 'encode' || key === 'decode';
    if ((required || value !== undefined) && typeof value !== type) return `${key} must be of type ${type}`;
  }
  const { id, name, bits, kind, variableLength } = definition;
  if (!numbersOf(id)) return `the id ${show(id)} is not like '999' or '999.001'`;
  if (name !== undefined && (name.trim() === '' || numbersOf(name))) return `${show(name)} is not a name`;
  if (!Number.isInteger(bits) || bits < 1 || bits > MAX_PAYLOAD_BYTES * 8 || (bits > 6 && bits % 8 !== 0))
    return `bits must be 1 to 6, or a multiple of 8 up to ${MAX_PAYLOAD_BYTES * 8}`;
  if (variableLength && bits < 8) return 'a type of variable length has 8 bits at least';
  if (kind !== undefined && !KINDS.includes(kind)) return `kind must be one of ${KINDS.join(', ')}`;
  return undefined;
}

/** Whatever a user's function throws becomes a coded error. */
function guarded<T>(action: () => T): T {
  try {
    return action();
  } catch (cause) {
    if (cause instanceof KnxError) throw cause;
    throw Object.assign(invalid(messageOf(cause)), { cause });
  }
}

function toText(value: unknown, { unit, labels }: Partial<DptTraits>): string {
  const label = typeof value === 'number' || typeof value === 'boolean' ? labels?.[Number(value)] : undefined;
  if (label !== undefined) return label;
  if (typeof value === 'number' || typeof value === 'bigint') return withUnit(value, unit);
  if (typeof value === 'string') return value;
  return (
    JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? `${item}` : item)) ?? show(value)
  );
}

function fromText(text: string, { kind, unit, labels }: Partial<DptTraits>): unknown {
  if (kind === 'text') return text;
  const typed = text.trim();
  const label = findLabel(labels ?? {}, typed);
  if (label !== undefined) return kind === 'boolean' ? label === 1 : label;
  try {
    return JSON.parse(unit && typed.endsWith(unit) ? typed.slice(0, -unit.length) : typed);
  } catch {
    if (kind === 'number' || kind === 'enumeration' || kind === 'boolean')
      throw new Error(`expected a ${kind} value`);
    return text;
  }
}

export function customType(definition: DptDefinition): DatapointType {
  const problem = problemWith(definition);
  if (problem) throw new KnxError('INVALID_ARGUMENT', `Cannot register a datapoint type: ${problem}`);
  const id = idOf(numbersOf(definition.id)!);
  const { name = `DPT${id}`, description = name, kind = 'record', bits, variableLength } = definition;
  const { unit, min, max, step, labels } = definition;

  const codec: Codec = {
    kind,
    bits,
    variableLength,
    unit,
    min,
    max,
    step,
    labels: labels && Object.freeze({ ...labels }),
    encode(value, options) {
      const bytes = guarded(() => definition.encode(value, options));
      try {
        checkLength(codec, bytes);
        if (bits < 8 && bytes[0]! >> bits) throw new Misfit('INVALID_LENGTH', `expected ${bits} bits`);
      } catch (error) {
        const { code, message } = error as Misfit;
        throw new Misfit(code, `its encoder returned ${show(bytes)}; ${message}`);
      }
      return Buffer.from(bytes);
    },
    decode: (bytes, options) => guarded(() => definition.decode(Buffer.from(bytes), options)),
    format: (value, options) =>
      guarded(() => definition.format?.(value, options) ?? toText(value, definition)),
    parse(text, options) {
      const value = guarded(() =>
        definition.parse ? definition.parse(text, options) : fromText(text, definition),
      );
      codec.encode(value, options);
      return value;
    },
  };
  return createType(id, name, description, codec);
}
