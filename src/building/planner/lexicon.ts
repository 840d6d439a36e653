import { addTo } from '../../common/lists';
import { editDistance } from '../../common/near';
import { type Concept, NORDIC, VOCABULARIES, type Vocabulary } from '../vocabulary';
import { fold, isNumber, remembering, tokenize, type Token } from './text';

/** A word or phrase of a name, with what it means. */
export interface Word extends Token {
  /** What the whole of it means. Empty for a word that the vocabulary lacks. */
  readonly means: readonly Concept[];
  /** What a part of it means, as "licht" in "Deckenlicht". The rest of such a word tells things apart. */
  readonly hints: readonly Concept[];
}

/** A word that the vocabulary lacks. It may name a device, or say what the address does. */
export const isUnknown = ({ text, means, hints }: Word): boolean =>
  means.length + hints.length === 0 && !isNumber(text);

type Meaning = Pick<Word, 'means' | 'hints'>;

const UNKNOWN: Meaning = { means: [], hints: [] };
/** Words up to this length mean different things in different languages. */
const SHORT = 4;
const LONGEST_PHRASE = 4;
const LONGEST_COMPOUND = 40;
/** From this length on, one typing error does not turn a word into another. */
const TYPO_FROM = 7;
const HINTED = new Set<Concept>([
  'light',
  'lamp',
  'socket',
  'cover',
  'climate',
  'fan',
  'scene',
  'sensor',
  'opening',
  'alarm',
  'button',
  'auxiliary',
  'central',
  'actuator',
  'temperature',
  'humidity',
]);

/** These are only ever hints, so that "valve" stays a word for a role although it is guarded too. */
const GUARDED = new Set<Concept>([
  'garageDoor',
  'gate',
  'door',
  'opener',
  'lock',
  'alarmSystem',
  'stove',
  'shutOff',
]);

/** Short guarded words count in every language, except those that mean something else in another. */
const COMMON_ELSEWHERE = /^(las|port|four|slot|ema)$/;

/** "Timer" and "lock" are used in compounds of every language. */
const ENGLISH_AUXILIARY = new Set(
  VOCABULARIES[0]!.auxiliary
    .split(/\s+/)
    .filter((word) => word.length <= SHORT + 1 && word !== 'timer' && word !== 'lock'),
);

const meaningOf = (concepts: readonly Concept[]): Meaning => ({
  means: concepts.filter((concept) => !GUARDED.has(concept)),
  hints: concepts.filter((concept) => GUARDED.has(concept)),
});

/** Each word or phrase of a language as its folded words, with its concept. */
const entriesOf = remembering((vocabulary: Vocabulary) =>
  (Object.entries(vocabulary) as [Concept, string][]).flatMap(([concept, entries]) =>
    entries
      .split(/\s+/)
      .map((entry) => ({ parts: entry === '+/-' ? [entry] : entry.split('-').map(fold), concept })),
  ),
);

/** The long words that only one language has. */
const ownWords = remembering((vocabularies: readonly Vocabulary[]) => {
  const owners = new Map<string, Vocabulary | undefined>();
  for (const vocabulary of vocabularies) {
    for (const {
      parts: [word = '', more],
    } of entriesOf(vocabulary)) {
      if (more || word.length <= SHORT) continue;
      // The Nordic languages share many words with each other and with German. Those count for the earliest.
      const owner = owners.has(word) ? owners.get(word) : vocabulary;
      owners.set(word, owner === vocabulary || NORDIC.has(vocabulary) ? owner : undefined);
    }
  }
  return owners;
});

/** English, and the languages that have words of their own in at least one name of fifty. */
export function languagesOf(names: readonly string[]): Vocabulary[] {
  const owners = ownWords(VOCABULARIES);
  const counts = new Map<Vocabulary | undefined, number>();
  const folded = remembering(fold);
  for (const name of names) {
    for (const language of new Set(tokenize(name, folded).map(({ text }) => owners.get(text)))) {
      counts.set(language, (counts.get(language) ?? 0) + 1);
    }
  }
  return VOCABULARIES.filter(
    (language, index) => index === 0 || (counts.get(language) ?? 0) > names.length / 50,
  );
}

/** The tables for a set of languages, which is given as one bit for each. */
const tablesOf = remembering((spoken: number) => {
  const words = new Map<string, Concept[]>();
  const phrases = new Map<string, Concept[]>();
  const phraseStarts = new Set<string>();
  const longWords = new Map<string, string[]>();
  VOCABULARIES.forEach((vocabulary, index) => {
    for (const { parts, concept } of entriesOf(vocabulary)) {
      const word = parts.join('');
      const everywhere = word.length > SHORT || (GUARDED.has(concept) && !COMMON_ELSEWHERE.test(word));
      if (!(spoken & (1 << index)) && !everywhere) continue;
      if (!words.get(word)?.includes(concept)) addTo(words, word, concept);
      // One typing error would turn "daylight" into the phrase "day-night".
      if (word.length >= TYPO_FROM && parts.length === 1) addTo(longWords, word[0]!, word);
      if (parts.length === 1) continue;
      addTo(phrases, parts.join(' '), concept);
      phraseStarts.add(parts[0]!);
    }
  });
  return { words, phrases, phraseStarts, longWords };
});

/** Finds the meanings of the words in a name. */
export class Lexicon {
  readonly #tables: ReturnType<typeof tablesOf>;
  readonly #fold = remembering(fold);
  readonly #meaningOf = remembering((text: string) => this.#lookUp(text));

  /** Long words count in every language, and short ones only in the given ones. */
  constructor(languages: readonly Vocabulary[]) {
    this.#tables = tablesOf(
      languages.reduce((bits, language) => bits | (1 << VOCABULARIES.indexOf(language)), 0),
    );
  }

  read(name: string): Word[] {
    const tokens = tokenize(name, this.#fold);
    const words: Word[] = [];
    for (let at = 0; at < tokens.length; at++) {
      const token = tokens[at]!;
      const length = this.#phraseAt(tokens, at);
      const parts = tokens.slice(at, at + length).map(({ text }) => text);
      const phrase = length > 0 ? meaningOf(this.#tables.phrases.get(parts.join(' '))!) : UNKNOWN;
      if (phrase.means.length > 0) {
        at += length - 1;
        words.push({ text: parts.join(''), start: token.start, end: tokens[at]!.end, ...phrase });
        continue;
      }
      const next = tokens[at + 1];
      // "RM6" is a room, whatever "RM" means.
      const code = token.text.length <= 2 && next?.start === token.end && isNumber(next.text);
      const { means, hints } = code ? UNKNOWN : this.#meaningOf(token.text);
      const room =
        means.length === 0 && name[token.end] === '.' ? this.#abbreviatedRoom(token.text) : undefined;
      words.push({
        text: room ?? token.text,
        start: token.start,
        end: token.end,
        means: room ? ['room'] : means,
        // The words of a guarded phrase stay apart, so that a "garage door" is still in the garage.
        hints: length > 0 ? [...hints, ...phrase.hints] : hints,
      });
    }
    return words;
  }

  /** The room that "Wohnz." is short for. */
  #abbreviatedRoom(text: string): string | undefined {
    if (text.length <= SHORT) return undefined;
    const { longWords, words } = this.#tables;
    return longWords
      .get(text[0]!)
      ?.find((word) => word.startsWith(text) && words.get(word)!.includes('room'));
  }

  #phraseAt(tokens: readonly Token[], at: number): number {
    if (!this.#tables.phraseStarts.has(tokens[at]!.text)) return 0;
    for (let length = Math.min(LONGEST_PHRASE, tokens.length - at); length > 1; length--) {
      const phrase = tokens.slice(at, at + length).map(({ text }) => text);
      if (this.#tables.phrases.has(phrase.join(' '))) return length;
    }
    return 0;
  }

  #lookUp(text: string): Meaning {
    const known = this.#tables.words.get(text);
    if (known?.some((concept) => !GUARDED.has(concept))) return meaningOf(known);
    if (known) return { means: [], hints: [...known, ...this.#hints(text)] };
    if (text.length <= SHORT || text.length > LONGEST_COMPOUND || isNumber(text)) return UNKNOWN;
    const means = this.#compound(text) ?? this.#misspelt(text);
    return means ? meaningOf(means) : { means: [], hints: [...this.#hints(text), ...this.#guarded(text)] };
  }

  /** The meanings of a word that consists of known words alone, as "Soll-wert-verschiebung" does. */
  #compound(text: string): Concept[] | undefined {
    for (let length = text.length - 3; length >= 3; length--) {
      const head = this.#part(text.slice(0, length));
      if (!head) continue;
      const rest = text.slice(length);
      for (const tail of rest.startsWith('s') ? [rest, rest.slice(1)] : [rest]) {
        const means = this.#part(tail) ?? this.#compound(tail);
        if (means) return [...head, ...means];
      }
    }
    return undefined;
  }

  // Of the words of three letters, most are found inside other words by chance.
  #part(text: string): Concept[] | undefined {
    const means = this.#inCompound(text);
    return text.length > 3 || means?.some((concept) => concept === 'actual' || concept === 'dim')
      ? means
      : undefined;
  }

  /** English builds few compounds, so a short word of it, such as the "block" in "Küchenblock", is there by chance. */
  #inCompound(text: string): Concept[] | undefined {
    return ENGLISH_AUXILIARY.has(text) ? undefined : this.#tables.words.get(text);
  }

  #misspelt(text: string): Concept[] | undefined {
    if (text.length < TYPO_FROM - 1) return undefined;
    const word = this.#tables.longWords
      .get(text[0]!)
      ?.find((known) => Number.isFinite(editDistance(text, known, 1)));
    return word === undefined ? undefined : this.#tables.words.get(word);
  }

  /** A guarded word at the end of a compound, as in "Hauptwasserventil". */
  #guarded(text: string): Concept[] {
    for (let length = text.length - 2; length >= SHORT; length--) {
      const found = this.#tables.words.get(text.slice(-length))?.filter((concept) => GUARDED.has(concept));
      if (found?.length) return found;
    }
    return [];
  }

  /** The last part of a compound says what the thing is. The first part counts only if the last is unknown. */
  #hints(text: string): Concept[] {
    const ends = [
      (length: number): string => text.slice(-length),
      (length: number): string => text.slice(0, length),
    ];
    for (const end of ends) {
      for (let length = text.length - 2; length > SHORT; length--) {
        const hints = this.#inCompound(end(length))?.filter((concept) => HINTED.has(concept));
        if (hints?.length) return hints;
      }
    }
    return [];
  }
}

export function conceptsOf(words: readonly Word[]): Set<Concept> {
  const concepts = new Set<Concept>();
  for (const { means, hints } of words) {
    for (const concept of means) concepts.add(concept);
    for (const concept of hints) concepts.add(concept);
  }
  return concepts;
}
