import type { Vocabulary } from './concepts';
import { DUTCH } from './dutch';
import { ENGLISH } from './english';
import { FRENCH } from './french';
import { GERMAN } from './german';
import { ITALIAN } from './italian';
import { SPANISH } from './spanish';

export type { Concept, Vocabulary } from './concepts';

/** English comes first: its short words are found in files of every language. */
export const VOCABULARIES: readonly Vocabulary[] = [ENGLISH, GERMAN, FRENCH, DUTCH, ITALIAN, SPANISH];
