import { analyse } from 'chardet';
import { decode } from 'iconv-lite';
import * as alphabets from './alphabets';
import type { Languages } from './alphabets';

export const DEFAULT_CODE_PAGE = 'windows-1252';

interface CodePage {
  readonly name: string;
  /** What chardet calls it, if it knows it. */
  readonly detected?: RegExp;
  /** The languages of a page with one byte a character. */
  readonly languages?: Languages;
  /** For a page with two bytes a character: the bytes of a word made of everyday characters. */
  readonly everyday?: RegExp;
  /** Few exports are saved in it, so it must fit better than a usual one. */
  readonly rare?: true;
}

export interface Guess {
  /** The page to read the file in. */
  readonly read: string;
  /** Set when that is in doubt: the likeliest page, if any fits, and the bytes of a word that shows the doubt. */
  readonly doubt?: { readonly likely: string | undefined; readonly word: string };
}

const words = (characters: RegExp): RegExp => new RegExp(`^(?:[!-~]|${characters.source})+$`);

const WESTERN: CodePage = { name: DEFAULT_CODE_PAGE, languages: alphabets.WESTERN };
// Of two that fit equally, the earlier one wins.
const OTHERS: readonly CodePage[] = [
  { name: 'windows-1250', detected: /1250|8859-2/, languages: alphabets.CENTRAL_EUROPEAN },
  { name: 'windows-1257', detected: /1257/, languages: alphabets.BALTIC },
  { name: 'windows-1254', detected: /1254|8859-9/, languages: alphabets.TURKISH },
  { name: 'macintosh', languages: alphabets.WESTERN },
  { name: 'cp850', languages: alphabets.WESTERN },
  { name: 'windows-1251', detected: /1251/, languages: alphabets.CYRILLIC },
  { name: 'gbk', detected: /GB18030/, everyday: words(/[\xa1\xa3\xb0-\xd7][\xa1-\xfe]/) },
  { name: 'shift_jis', detected: /Shift_JIS/, everyday: words(/[\x81-\x83\x88-\x98][@-~\x80-\xfc]/) },
  { name: 'big5', detected: /Big5/, everyday: words(/[\xa1\xa4-\xc6][@-~\xa1-\xfe]/) },
  { name: 'euc-kr', detected: /EUC-KR/, everyday: words(/[\xa1\xb0-\xc8][\xa1-\xfe]/) },
  { name: 'windows-1253', detected: /1253|8859-7/, languages: alphabets.GREEK },
  { name: 'windows-1255', detected: /1255|8859-8/, languages: alphabets.HEBREW },
  { name: 'windows-1256', detected: /1256/, languages: alphabets.ARABIC },
  { name: 'windows-874', detected: /874/, languages: alphabets.THAI, rare: true },
  { name: 'euc-jp', detected: /EUC-JP/, everyday: words(/[\xa1\xa3-\xa5\xb0-\xcf][\xa1-\xfe]/), rare: true },
  { name: 'iso-8859-2', detected: /8859-2/, languages: alphabets.CENTRAL_EUROPEAN, rare: true },
  { name: 'maccenteuro', languages: { ...alphabets.CENTRAL_EUROPEAN, ...alphabets.BALTIC }, rare: true },
  { name: 'maccyrillic', detected: /1251/, languages: alphabets.CYRILLIC, rare: true },
  { name: 'koi8-r', detected: /KOI8/, languages: alphabets.CYRILLIC, rare: true },
];

const MOST_WORDS = 400;
const LONGEST_WORD = 80;
/** With fewer words than this, no page is taken without a warning. */
const ENOUGH_WORDS = 8;
/** From this cost on, words that each fit some Western language may be one foreign language in disguise. */
const MIXED = 1.5;

// These separate words in every page: the second byte of a character is 0x40 or more.
const WORD = /[@-\xff]+/g;
const HIGH = /[\x80-\xff]/;
// "Lumi俊e" is an accent that has swallowed the next letter.
const LONE_CHARACTER = /[a-z][^ -~]([a-z]|$)|^[A-Z]?[^ -~][a-z]{2}/;
// "BŸro" and "lšSCHEN" show a wrong page by their capitals alone. People do type "TürÖffner" and "KüCHE".
const ODD_CAPITALS = /(\p{Ll}|^[A-Z](?=.\p{Ll}{2}))[^\P{Lu}A-ZÄÖÜÉ]|[^\P{Ll}a-zßäöüéèàçñ]\p{Lu}{2}./u;
// Signs that people do type: anywhere, before a word, and behind one.
const USUAL_SIGNS =
  /[@[-`{-~°´’‘·•–…€«»×\u00a0\u00ad]|(?<!\p{Ll})—|—(?!\p{Ll})|(?<!\p{L})[„“”‚‹›¿¡µ±§£Ø©®²³ªº¼½¾÷](?![^ -~\p{L}°¿¡])|(?<=m)[²³]|[“”‹›²ªº™®©](?!\p{L})/gu;

/** The languages of a page in which each word could stand, as one flag for each language. */
function spellings(word: string, languages: Languages): boolean[] {
  const parts = word
    .replace(/(?<!\p{L})Ø(?=\p{Ll}{2})/u, 'ø')
    .split(USUAL_SIGNS)
    .filter((part) => /[^ -~]/.test(part));
  const isOdd = parts.some((part) => ODD_CAPITALS.test(part));
  return Object.values(languages).map((fits) => !isOdd && parts.every((part) => fits(part.toLowerCase())));
}

interface Fit {
  readonly page: CodePage;
  readonly text: readonly string[];
  /** The indexes of words that cannot be right in this page. */
  readonly odd: readonly number[];
  /** One for each odd word, and a little for each that is not in the language of most. */
  readonly cost: number;
}

function fitOf(page: CodePage, sample: readonly string[]): Fit {
  const text = decode(Buffer.from(sample.join(' '), 'latin1'), page.name).split(' ');
  const { languages = {}, everyday } = page;
  const flags = sample.map((bytes, index) =>
    everyday
      ? [everyday.test(bytes) && !LONE_CHARACTER.test(text[index] ?? '')]
      : spellings(text[index] ?? '\ufffd', languages),
  );
  const odd = flags.flatMap((fits, index) => (fits.includes(true) ? [] : [index]));
  const most = Math.max(...flags[0]!.map((_, language) => flags.filter((fits) => fits[language]).length));
  return { page, text, odd, cost: odd.length + (sample.length - odd.length - most) / 2 };
}

function sampleOf(lines: readonly string[]): string[] {
  const sample = new Set<string>();
  for (const line of lines) {
    for (const [word] of line.matchAll(WORD)) {
      // A lone sign or letter fits too many pages to tell anything.
      if (word.length > 1 && word.length <= LONGEST_WORD && HIGH.test(word)) sample.add(word);
      if (sample.size === MOST_WORDS) return [...sample];
    }
  }
  return [...sample];
}

/**
 * Guesses the code page of lines that are not UTF-8, given with one character for each byte.
 *
 * chardet's statistics need running text. On a list of short names it often takes a Western file for another,
 * and it knows no Mac page. So spelling decides which pages are possible, and chardet chooses among those.
 */
export function guessCodePage(lines: readonly string[]): Guess {
  const sample = sampleOf(lines);
  const western = sample.length > 0 ? fitOf(WESTERN, sample) : undefined;
  if (!western || (western.odd.length === 0 && western.cost < MIXED)) return { read: DEFAULT_CODE_PAGE };

  const matches = analyse(Buffer.from(` ${sample.join(' ')} `, 'latin1'));
  const ranked = OTHERS.map((page) => {
    const fit = fitOf(page, sample);
    const confidence = matches.find(({ name }) => page.detected?.test(name))?.confidence ?? 0;
    const bonus = (confidence / 100) * Math.max(0.5, sample.length / 10);
    // All Korean also passes for Chinese, but hardly four Chinese words in a row pass for Korean.
    const narrow = page.name === 'euc-kr' && sample.length >= 4 ? 0.1 : 0;
    return { ...fit, score: fit.cost + (page.rare ? 0.4 : 0) - bonus - narrow };
  }).sort((a, b) => a.score - b.score);
  const best = ranked[0]!;
  const changed = [...sample.keys()].filter((index) => best.text[index] !== western.text[index]);
  const mended = changed.filter((index) => western.odd.includes(index) && !best.odd.includes(index));
  const word = sample[mended[0] ?? western.odd[0] ?? changed[0] ?? 0]!;

  // A foreign name or a slip of the finger does not put a Western file in doubt.
  const isBetter =
    (mended.length > 0 && mended.length * 4 >= changed.length && best.cost * 2 <= western.cost) ||
    (changed.length > 2 && western.cost >= MIXED && best.cost * 6 <= western.cost);
  if (!isBetter || best.cost * 3 > sample.length) {
    const garbled = western.odd.length * 2 > sample.length + 1 || western.text.join('').includes('\ufffd');
    return { read: DEFAULT_CODE_PAGE, ...(garbled && { doubt: { likely: undefined, word } }) };
  }
  const likely = best.page.name;
  const rival = ranked.find(({ text }) => text.join(' ') !== best.text.join(' '));
  const lead = Math.min(rival?.score ?? Infinity, western.cost) - best.score;
  // Each word that does not fit must be made up for by a wider lead over the next best reading.
  if (sample.length >= ENOUGH_WORDS && mended.length >= 3 && lead >= 1.5 + best.cost * 2)
    return { read: likely };
  // One strange word is too little to change how all names are read.
  const isPlain = mended.length > 1 || !/[a-z]/i.test(word);
  const read =
    isPlain && !best.page.rare && best.odd.length * 5 <= sample.length ? likely : DEFAULT_CODE_PAGE;
  return { read, doubt: { likely, word } };
}
