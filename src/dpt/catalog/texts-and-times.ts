import { character, fixedString, ipv6Address, languageCode, variableString } from '../codecs/text';
import { date, dateTime, timeOfDay } from '../codecs/time';
import { type Catalog, mainType, single } from './main-type';

export const textsAndTimes = {
  4: () =>
    mainType('character', character(), {
      '001': ['Char_ASCII', character(), 'ASCII character'],
      '002': ['Char_8859_1', character(), 'Latin-1 character'],
    }),
  10: () => single('001', 'TimeOfDay', 'time of day', timeOfDay()),
  11: () => single('001', 'Date', 'date', date()),
  16: () =>
    mainType('text of 14 characters', fixedString(), {
      '000': ['String_ASCII', fixedString(), 'ASCII text'],
      '001': ['String_8859_1', fixedString(), 'Latin-1 text'],
    }),
  19: () => single('001', 'DateTime', 'date and time', dateTime()),
  24: () => single('001', 'VarString_8859_1', 'Latin-1 text of any length', variableString('Latin-1')),
  28: () => single('001', 'UTF-8', 'Unicode text of any length', variableString('UTF-8')),
  234: () => single('001', 'LanguageCodeAlpha2_ASCII', 'language code', languageCode()),
  285: () => single('001', 'ipv6', 'IPv6 address', ipv6Address()),
} satisfies Catalog;
