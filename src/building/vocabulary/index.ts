import type { Vocabulary } from './concepts';
import { DANISH } from './danish';
import { DUTCH } from './dutch';
import { ENGLISH } from './english';
import { FRENCH } from './french';
import { GERMAN } from './german';
import { ITALIAN } from './italian';
import { NORWEGIAN } from './norwegian';
import { SPANISH } from './spanish';
import { SWEDISH } from './swedish';

export type { Concept, Vocabulary } from './concepts';

/** English comes first: its short words are found in files of every language. */
export const VOCABULARIES: readonly Vocabulary[] = [
  ENGLISH,
  GERMAN,
  FRENCH,
  DUTCH,
  ITALIAN,
  SPANISH,
  NORWEGIAN,
  SWEDISH,
  DANISH,
];

export const NORDIC: ReadonlySet<Vocabulary> = new Set([NORWEGIAN, SWEDISH, DANISH]);
