import { KnxError } from '../common/errors';
import { plural } from '../common/text';
import { formatDecoded, resolveDpt, type DptInfo, type DptTraits } from '../dpt';

/** Examples for types whose traits do not show the shortest way to type a value, by main type. */
const EXAMPLES: Readonly<Record<number, readonly string[]>> = {
  3: ['increase', 'decrease 25%', 'down', 'up 25%', 'stop'],
  10: ['22:48', 'Sun 22:48:03', 'now'],
  11: ['2024-01-15', 'today'],
  17: ['scene 1', 'scene 64'],
  18: ['scene 3', 'learn scene 3'],
  19: ['2024-01-15 22:48', 'now'],
  232: ['#ff8000', '255, 128, 0'],
  251: ['#ff800040', 'white=255'],
};

function sampleOf({ id, bits }: DptInfo): string[] {
  const type = resolveDpt(id);
  for (const fill of [0x09, 0x01, 0x00]) {
    const bytes = Buffer.alloc(Math.ceil(bits / 8), fill);
    try {
      const value = type.decode(bytes);
      if (value !== null) return [formatDecoded(type, value, bytes)];
    } catch (error) {
      // These bytes are no value of the type; the next ones may be.
      if (!(error instanceof KnxError)) throw error;
    }
  }
  return [];
}

/** Values that `knxwire write` takes for a type: all of them if they have names, else examples or none. */
export function valuesOf(type: DptInfo): readonly string[] {
  if (type.labels) return Object.values(type.labels).map((label) => label.toLowerCase());
  const fits = (text: string): boolean => {
    try {
      resolveDpt(type.id).parse(text);
      return true;
    } catch {
      return false;
    }
  };
  const examples = EXAMPLES[type.main]?.filter(fits) ?? [];
  if (examples.length > 0) return examples;
  return type.kind === 'number' || type.kind === 'text' ? [] : sampleOf(type);
}

/** The values of a type or a field, in a few words. */
export function rangeOf({ labels, min, max, unit }: DptTraits): string {
  if (labels) return Object.values(labels).join(', ').toLowerCase();
  if (min === undefined || max === undefined || max > 1e15) return unit ? `a number in ${unit}` : 'a number';
  return `${min} to ${max}${unit ? ` ${unit}` : ''}`;
}

/** What a type takes on the command line. */
export function takes(type: DptInfo): string {
  const { kind, labels, bits, variableLength } = type;
  if (kind === 'text')
    return variableLength ? 'text' : bits === 8 ? 'one character' : `text of up to ${bits / 8} characters`;
  const examples = labels ? [] : valuesOf(type);
  return examples.length > 0 ? `such as ${examples.map((text) => `"${text}"`).join(' or ')}` : rangeOf(type);
}

export function sizeOf({ bits, variableLength }: DptInfo): string {
  const [count, unit] = bits < 8 ? [bits, 'bit'] : [bits / 8, 'byte'];
  return `${plural(count, unit)}${variableLength ? ' or more' : ''}`;
}
