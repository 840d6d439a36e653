import { homedir } from 'node:os';
import { printable } from '../../common/text';
import type { Candidate } from './candidates';
import type { Shell } from './scripts';

/** A line up to the cursor: its words without their quotes, and the quote that is still open. */
export interface TypedLine {
  /** The last one is the word at the cursor, which may be empty. */
  words: string[];
  quote: string;
}

/** Splits a line as a shell does, but runs nothing. `quote` is one that was opened before it. */
export function splitLine(line: string, quote = ''): TypedLine {
  const words: string[] = [];
  let word: string | undefined;
  for (let at = 0; at < line.length; at++) {
    const character = line[at]!;
    const escapes = quote === '' || (quote === '"' && /["\\$`]/.test(line[at + 1] ?? ''));
    if (character === '\\' && escapes) word = (word ?? '') + (line[++at] ?? '');
    else if (character === quote) quote = '';
    else if (quote === '' && /["']/.test(character)) [quote, word] = [character, word ?? ''];
    else if (quote === '' && /\s/.test(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
    } else if (word === undefined && line.startsWith('~/', at)) word = homedir();
    else word = (word ?? '') + character;
  }
  return { words: [...words, word ?? ''], quote };
}

function quotedForBash(text: string, quote: string): string {
  if (quote === '') return text.replace(/[^\w./%+,@\u0080-\uffff-]/g, '\\$&');
  const inside =
    quote === "'"
      ? text.replaceAll("'", String.raw`'\''`)
      : text.replace(/["\\$`]/g, '\\$&').replaceAll('!', `"'!'"`);
  // Bash closes the quote itself, unless the last character looks as if it did.
  return inside.endsWith(quote) ? inside + quote : inside;
}

/**
 * The lines that a shell's script expects. `word` is the part of the last word that bash will replace:
 * it begins anew behind a quote, a colon or an equals sign. The other shells quote for themselves.
 */
export function answerFor(
  shell: Shell,
  candidates: readonly Candidate[],
  typed: TypedLine,
  word = '',
): string[] {
  const current = typed.words.at(-1)!;
  const flag = /^--[^=]+=/.exec(current)?.[0] ?? '';
  const kept = current.length - splitLine(word, typed.quote).words.join(' ').length;
  return candidates
    .filter(({ text }) => text !== '' && printable(text) === text)
    .map(({ text, note = '' }) => {
      if (shell === 'bash') return quotedForBash((flag + text).slice(kept), typed.quote);
      if (shell === 'fish') return `${flag}${text}\t${printable(note)}`;
      return text.replace(/[\\:]/g, '\\$&') + (note && `:${printable(note)}`);
    });
}
