import { plural } from '../common/text';
import type { AddressBook, ImportWarning, LoadOptions } from '../ets';
import { withPassword } from './password';
import { say } from './say';
import { blameSetting } from './settings';

export interface ProjectUse extends Pick<LoadOptions, 'objects'> {
  /** The group addresses or names that a command works on, if those are not all. Only what bears on them is told. */
  readonly only?: readonly string[];
}

/** What is wrong in a file. Nearly every project has addresses without a type; they matter only when one is used. */
export function faultsOf(book: AddressBook): ImportWarning[] {
  return book.warnings.filter(({ code }) => code !== 'NO_DPT' && code !== 'NO_SUBTYPE');
}

export function warningText(file: string, { line, message }: ImportWarning): string {
  return `knxwire: ${file}${line === null ? '' : `, line ${line}`}: ${message}`;
}

function entryOf(book: AddressBook, text: string): AddressBook['addresses'][number] | undefined {
  try {
    return book.get(book.resolve(text));
  } catch {
    return undefined;
  }
}

function bearingOn(book: AddressBook, { objects = true, only }: ProjectUse): ImportWarning[] {
  const entries = only?.map((text) => entryOf(book, text)) ?? book.addresses;
  const lacksType = entries.some((entry) => !entry?.dpt);
  const used = new Set(entries.map((entry) => entry?.address));
  return faultsOf(book).filter(({ code, message }) => {
    if (code === 'MISSING_PRODUCT') return objects || lacksType;
    // Any skipped row may be the one that is wanted.
    return !only || lacksType || message.match(/\d+(\/\d+){0,2}/g)?.some((address) => used.has(address));
  });
}

/** Loads an ETS file for a command. If faults in it affect the command, one line on stderr says so. */
export async function openProject(
  file: string,
  password: string | undefined,
  encoding?: string,
  use: ProjectUse = {},
): Promise<AddressBook> {
  const { loadAddressBook } = await import('../ets');
  const book = await withPassword(
    (attempt) => loadAddressBook(file, { password: attempt, encoding, objects: use.objects }),
    password,
    {
      what: 'project',
      flag: '--password',
      variable: 'KNX_PROJECT_PASSWORD',
    },
  ).catch((error: unknown) => blameSetting('project', error));
  const [first, ...others] = bearingOn(book, use);
  const more = ` (and ${plural(others.length, 'more warning')}: see "knxwire addresses --warnings")`;
  if (first) say(warningText(file, first) + (others.length > 0 ? more : ''));
  return book;
}
