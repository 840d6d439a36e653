import { printable } from '../common/text';
import type { AddressBook, LoadOptions } from '../ets';
import { withPassword } from './password';
import { blameSetting } from './settings';

const MOST_WARNINGS_SHOWN = 10;

/** Loads an ETS file for a command, and tells stderr what was wrong in it. */
export async function openProject(
  file: string,
  password: string | undefined,
  encoding?: string,
  { objects }: Pick<LoadOptions, 'objects'> = {},
): Promise<AddressBook> {
  const { loadAddressBook } = await import('../ets');
  const book = await withPassword(
    (attempt) => loadAddressBook(file, { password: attempt, encoding, objects }),
    password,
    {
      what: 'project',
      flag: '--password',
      variable: 'KNX_PROJECT_PASSWORD',
    },
  ).catch((error: unknown) => blameSetting('project', error));
  // Nearly every project has addresses without a type; they matter only when one is used.
  const faults = book.warnings.filter(({ code }) => code !== 'NO_DPT' && code !== 'NO_SUBTYPE');
  const lines = faults
    .slice(0, MOST_WARNINGS_SHOWN)
    .map(({ line, message }) => `${file}${line === null ? '' : `, line ${line}`}: ${message}`);
  if (faults.length > lines.length) lines.push(`${file}: ${faults.length - lines.length} more warnings`);
  for (const line of lines) process.stderr.write(`knxwire: ${printable(line)}\n`);
  return book;
}
