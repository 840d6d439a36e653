import { type Codec, invalid } from './codec';

export interface Wording<Value> {
  format?: (value: Value) => string;
  /** Something that the codec encodes, or undefined to let the codec read the text. */
  parse: (text: string) => unknown;
  /** Shown when neither can read the text. */
  example: string;
}

/** Gives a codec words of its own, beside the general `field=value`. */
export function worded<Value, Input>(
  base: Codec<Value, Input>,
  wording: Wording<Value>,
): Codec<Value, Input> {
  const { format, parse, example } = wording;
  const settled = (value: unknown): Value => base.decode(base.encode(value))!;
  return {
    ...base,
    format: format ? (value) => format(settled(value)) : base.format,
    parse(text) {
      const value = parse(text.trim());
      if (value !== undefined) return settled(value);
      if (/[=:{]|^\s*(?:-?\d+|none)\s*$/i.test(text)) return base.parse(text);
      const pairs = base.fields?.map(({ name }) => `${name}=...`).join(' ');
      throw invalid(`expected text such as ${example}${pairs ? `, or ${pairs}` : ''}`);
    },
  };
}

/** Colour channels of a byte each, which may also be typed as `#ff8000` or `255, 128, 0`. */
export function channels<Value, Input>(base: Codec<Value, Input>): Codec<Value, Input> {
  const names = base.fields!.map(({ name }) => name);
  const parse = (text: string): unknown => {
    const levels = /^#(?:[\da-f]{2})+$/i.test(text)
      ? [...Buffer.from(text.slice(1), 'hex')]
      : text.split(/\s*,\s*|\s+/);
    if (levels.length !== names.length || !levels.every((level) => /^\d+$/.test(`${level}`)))
      return undefined;
    return Object.fromEntries(names.map((name, i) => [name, levels[i]]));
  };
  const example = '#ff800040'.slice(0, 1 + 2 * names.length);
  return { ...worded(base, { parse, example }), kind: 'colour' };
}

/** A type that `knx` reads as one number, although it has fields. */
export function withFields<Value, Input, Fields>(
  base: Codec<Value, Input>,
  layout: Codec<Fields>,
): Codec<Value, Input, Fields> {
  return { ...base, fields: layout.fields, decodeFields: (bytes) => layout.decode(bytes)! };
}
