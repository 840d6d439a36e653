// From the words of a command line to commands.
import type { GroupAction } from '../../building/control';
import { show } from '../../common/text';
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
