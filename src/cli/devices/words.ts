// From the words of a command line to commands, and from values to words.
import type { GroupAction, Member } from '../../building/control';
import { show, toJson } from '../../common/text';
import type { ValueDescription } from '../../devices/description';
import { resolveDpt } from '../../dpt';
import { UsageError } from '../usage';

type Fields = Readonly<Record<string, unknown>>;

export const ROOM_WORDS: ReadonlyMap<string, GroupAction & string> = new Map([
  ['on', 'lightsOn'],
  ['off', 'lightsOff'],
  ['up', 'blindsUp'],
  ['down', 'blindsDown'],
]);

/** Commands by name, from `brightness=40` or from JSON. Any other words are one bare value. */
export function givenBy(words: readonly string[], commands: readonly string[]): Fields | string {
  const text = words.join(' ');
  if (text.startsWith('{')) {
    try {
      return JSON.parse(text) as Fields;
    } catch {
      throw new UsageError(`${show(text)} is no JSON`);
    }
  }
  const fields = new Map<string, string>();
  let last: string | undefined;
  for (const word of words) {
    const [, name = '', value = ''] = /^(\w+)=(.*)$/s.exec(word) ?? [];
    if (fields.has(name)) throw new UsageError(`${name} is given twice`);
    if (commands.includes(name)) fields.set((last = name), value);
    else if (last === undefined) return text;
    // A value may have spaces and equals signs of its own: `rgb=red=255 green=0 blue=0`.
    else fields.set(last, `${fields.get(last)} ${word}`);
  }
  return Object.fromEntries(fields);
}

function valueInWords(value: unknown, { dpt, unit, labels }: Partial<ValueDescription> = {}): string {
  if (dpt !== undefined) return resolveDpt(dpt).format(value);
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (typeof value === 'number') return labels?.[value] ?? (unit ? `${value} ${unit}` : `${value}`);
  return typeof value === 'string' ? value : toJson(value);
}

/** The values or the commands of a device, such as "On, brightness 40 %". What is unknown is left out. */
export function inWords({ description, commands, wording }: Member, fields: Fields): string {
  const words = Object.entries(fields).flatMap(([name, value]) => {
    const wanted = description.parts.find((part) => part.name === name) ?? commands.get(name)?.value;
    if (value === null || (name === 'estimated' && !value)) return [];
    if (!wanted || name === 'estimated') return name;
    if (name === 'on') return valueInWords(value, { dpt: wording ?? '1.001' });
    return name === 'value' ? valueInWords(value, wanted) : `${name} ${valueInWords(value, wanted)}`;
  });
  return words.join(', ');
}
