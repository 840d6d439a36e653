import { addTo } from '../../common/lists';

/** A word or a number of a name, and where it stands. */
export interface Token {
  /** In lower case, without accents. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

/** ETS allows no longer names, so the rest of one is not read. */
export const NAME_LENGTH = 255;

// Scripts without spaces give a token for each character. "LichtEG" and "RGBLight" are two words each.
const TOKEN =
  /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]|\p{Lu}{2,}s(?!\p{Ll})|\p{Lu}+(?!\p{Ll})|\p{Lu}?[\p{Ll}\p{M}]+|[\p{L}\p{M}]+|\d+|%|\+\/-/gu;

/** One spelling for "Küche", "KUECHE" and "Kuche", and one for "01" and "1". */
export function fold(text: string): string {
  if (isNumber(text)) return text.replace(/^0+(?=\d)/, '');
  const lower = text.toLowerCase();
  const plain = /^[ -~]*$/.test(lower)
    ? lower
    : lower
        .normalize('NFD')
        .replace(/[\u0300-\u036f]/g, '')
        .replaceAll('ß', 'ss')
        .replaceAll('ø', 'o')
        .replaceAll('æ', 'ae');
  return plain.replace(/([aou])e(?=.)/g, '$1');
}

/** `folded` may be a `fold` that remembers its results. */
export function tokenize(name: string, folded = fold): Token[] {
  const tokens: Token[] = [];
  const text = name.slice(0, NAME_LENGTH);
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    tokens.push({ text: folded(match[0]), start: match.index, end: TOKEN.lastIndex });
  }
  return tokens;
}

/** A function that works out its result once for each argument. */
export function remembering<Key, Result>(make: (key: Key) => Result): (key: Key) => Result {
  const results = new Map<Key, Result>();
  return (key) => {
    if (!results.has(key)) results.set(key, make(key));
    return results.get(key)!;
  };
}

export const isNumber = (text: string): boolean => text >= '0' && text < ':';

export function groupBy<T, K>(items: Iterable<T>, keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) addTo(groups, keyOf(item), item);
  return groups;
}
