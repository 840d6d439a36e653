import { editDistance } from '../common/near';
import { dpt, type DptInfo } from '../dpt';

/** The usual types for everyday words, which the standard's names do not contain, or not only. */
const USUAL: readonly (readonly [words: string, ids: string])[] = [
  ['switch light lamp socket relay bit bool boolean', '1.001'],
  ['percent percentage % position valve', '5.001'],
  ['dim dimmer dimming', '5.001 3.007'],
  ['brightness', '5.001 9.004'],
  ['blind blinds shutter cover slat slats', '1.008 1.007 5.001'],
  ['temperature temp setpoint celsius °c', '9.001'],
  ['heating thermostat mode hvac', '20.102 9.001'],
  ['colour color rgb', '232.600 251.600 7.600'],
  ['text string message', '16.001 16.000'],
  ['scene scenes', '17.001 18.001'],
  ['time clock', '10.001 19.001'],
  ['date', '11.001 19.001'],
  ['power watt', '14.056 9.024'],
  ['energy meter', '13.010 13.013'],
  ['window door contact', '1.019 1.009'],
  ['motion presence', '1.018'],
  ['co2', '9.008'],
  ['lux', '9.004'],
  ['float', '9 14'],
  ['byte counter', '5.010'],
];

const wordsOf = (text: string): string[] => text.toLowerCase().match(/[\p{L}\d%°²³/]+/gu) ?? [];

function vocabularyOf({ name, description, unit = '', labels = {} }: DptInfo): string[] {
  return wordsOf([name.replace(/^DPT_?/, ''), description, unit, ...Object.values(labels)].join(' '));
}

/** How well a type answers to a word: 0 is best, and `Infinity` is not at all. */
function distance(type: DptInfo, word: string, misspelt: boolean): number {
  const meets = (known: string): boolean =>
    known === word ||
    (misspelt && word.length > 3 && editDistance(known, word, word.length > 6 ? 2 : 1) < Infinity);
  const usual = USUAL.filter(([words]) => words.split(' ').some(meets)).flatMap(([, ids]) => ids.split(' '));
  if (usual.includes(type.id)) return usual.indexOf(type.id) / 10;
  const known = vocabularyOf(type);
  if (known.some(meets)) return 1;
  return word.length > 2 && known.some((other) => other.includes(word)) ? 2 : Infinity;
}

/** The types that some words, a main type or the start of an id describe, the likeliest first. */
export function searchTypes(text: string): DptInfo[] {
  const types = dpt.list();
  const [, main, sub = ''] = /^\s*(?:DPS?T[-_ ]?)?(\d+)(?:\D(\d*)[x*]*)?\s*$/i.exec(text) ?? [];
  if (main !== undefined) {
    // 9,001 and 9001 are what a keyboard or a spreadsheet makes of 9.001.
    const digits = main + sub;
    const family = types.filter(({ id }) => `${id}.`.startsWith(`${Number(main)}.${sub}`));
    return family.length > 0 ? family : types.filter(({ id }) => id.replace('.', '') === digits);
  }
  const words = wordsOf(text.replace(/^DPT_/i, '')).slice(0, 8);
  if (words.length === 0) return [];
  const search = (misspelt: boolean): DptInfo[] =>
    types
      .map((type) => ({ type, sum: words.reduce((sum, word) => sum + distance(type, word, misspelt), 0) }))
      .filter(({ sum }) => sum < Infinity)
      .sort((a, b) => a.sum - b.sum)
      .map(({ type }) => type);
  const found = search(false);
  return found.length > 0 ? found : search(true);
}

/** What to add to the message about a type that does not exist. */
export function typeAdvice(text: string): string {
  const near = searchTypes(text).slice(0, 3);
  const list = near.map(({ id, description }) => `${id} (${description})`).join(', ');
  return `${near.length > 0 ? `Did you mean ${list}? ` : ''}"knxwire dpt WORD" searches the types.`;
}
