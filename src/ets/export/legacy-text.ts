import { decode, encodingExists } from 'iconv-lite';
import { show } from '../../common/text';
import type { Collector } from '../collector';
import { DEFAULT_CODE_PAGE, guessCodePage, type Guess } from './code-page';

const DECLARED = /^\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w-]+)["']/;
const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
// Accented letters, Greek, Cyrillic, punctuation and CJK. Not "ß“", which is valid UTF-8 by chance.
const LIKELY_UTF8 = /^[\xc2-\xc5\xce-\xd1\xe2-\xe9\xef]/;

const SEQUENCE_OR_STRAY = new RegExp(`${UTF8_SEQUENCE.source}|[\\x80-\\xff]`, 'g');
const HIGH = /[\x80-\xff]/;

// Up to `decoded`, text in this file has one character for each byte.
const decoded = (raw: string, page: string): string => decode(Buffer.from(raw, 'latin1'), page);
const straysOf = (raw: string): number => raw.replace(UTF8_SEQUENCE, '').match(/[\x80-\xff]/g)?.length ?? 0;

function isMostlyUtf8(raw: string): boolean {
  const sequences = raw.match(UTF8_SEQUENCE) ?? [];
  return sequences.some((sequence) => LIKELY_UTF8.test(sequence)) && straysOf(raw) <= sequences.length;
}

function declaredIn(bytes: Buffer): string | undefined {
  const declared = DECLARED.exec(bytes.toString('latin1', 0, 200))?.[1];
  // An editor that saves in another encoding leaves the declaration as it was.
  const trusted = declared && !/^(utf|ucs|(us-)?ascii|iso-8859-1$|latin1$)/i.test(declared);
  return trusted && encodingExists(declared) ? declared : undefined;
}

function adviceOf(read: string, { likely, word }: NonNullable<Guess['doubt']>): string {
  const shown = (page: string): string => show(decoded(word, page));
  if (likely === undefined)
    return `${shown(read)} looks wrong in ${read}: save the file as UTF-8, or name its code page with --encoding`;
  return likely === read
    ? `the code page is a guess: if ${shown(read)} is right, confirm it with --encoding ${likely}`
    : `read as ${read}, which gives ${shown(read)}: if that should be ${shown(likely)}, pass --encoding ${likely}`;
}

/** The text of bytes that are not Unicode: in the code page that is given or declared, or else in the likeliest. */
export function decodeLegacy(bytes: Buffer, given: string | undefined, collector: Collector): string {
  const named = given ?? declaredIn(bytes);
  if (named) return decode(bytes, named);

  const lines = bytes.toString('latin1').split(/\r\r\n|\r\n?|\n/);
  const accented = lines.filter((line) => HIGH.test(line));
  // A row that was added in a code page must not spoil the UTF-8 around it.
  const utf8 = new Set(accented.filter(isMostlyUtf8));
  const clean = accented.filter((line) => utf8.has(line) && straysOf(line) === 0);
  // Chinese and Japanese pass for UTF-8 with some damage, and a short name now and then without any.
  const isMixed = clean.length * 4 >= accented.length;
  const { read, doubt } = guessCodePage(
    accented.filter((line) => !utf8.has(line) || (!isMixed && straysOf(line) > 0)),
  );
  if (!isMixed && read !== DEFAULT_CODE_PAGE) utf8.clear();

  const damaged = lines.findIndex((line) => utf8.has(line) && straysOf(line) > 0);
  if (doubt) {
    const line = lines.findIndex((text) => text.includes(doubt.word)) + 1;
    collector.warn('DOUBTFUL_ENCODING', line, adviceOf(read, doubt));
  } else if (damaged >= 0) {
    const message = `this line mixes UTF-8 with other bytes, which were read as ${read}: check its names`;
    collector.warn('DOUBTFUL_ENCODING', damaged + 1, message);
  }
  if (utf8.size === 0) return decode(bytes, read);
  const mend = (found: string): string => decoded(found, found.length === 1 ? read : 'utf-8');
  return lines
    .map((line) => {
      if (utf8.has(line))
        return straysOf(line) > 0 ? line.replace(SEQUENCE_OR_STRAY, mend) : decoded(line, 'utf-8');
      return HIGH.test(line) ? decoded(line, read) : line;
    })
    .join('\n');
}
