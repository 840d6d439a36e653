import { PHRASES } from './phrases.js';

const LANGUAGES = ['en', 'de', 'fr', 'it', 'es', 'nl'] as const;

export type Language = (typeof LANGUAGES)[number];
export type Phrase = keyof typeof PHRASES;

const languageOf = (locale: string): Language | undefined =>
  LANGUAGES.find((each) => each === locale.split('-')[0]);

/** The first of the browser's locales that we have words for. Its region decides how numbers are written. */
const locale = navigator.languages.find(languageOf) ?? 'en';

/** The language of the rooms. */
export const language = languageOf(locale)!;

const formats = new Map<string, Intl.NumberFormat>();

export function numberIn(wanted: Language, value: number, options: Intl.NumberFormatOptions = {}): string {
  const key = wanted + JSON.stringify(options);
  if (!formats.has(key))
    formats.set(key, new Intl.NumberFormat(wanted === language ? locale : wanted, options));
  return formats.get(key)!.format(value);
}

/** A phrase in a language, with `values` in the places that it marks by braces. */
export function say(phrase: Phrase, values: Record<string, string | number> = {}, wanted = language): string {
  const text = PHRASES[phrase][LANGUAGES.indexOf(wanted) - 1] ?? phrase.replace(/#.*/, '');
  return text.replace(/\{(\w+)\}/g, (_place, name: string) => {
    const value = values[name] ?? '';
    return typeof value === 'number' ? numberIn(wanted, value) : value;
  });
}

/** For English that comes from the server, such as the state of a contact. It stays English if it is no phrase. */
export const translated = (text: string): string =>
  Object.hasOwn(PHRASES, text) ? say(text as Phrase) : text;
