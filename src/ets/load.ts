import { ANYTHING, BOOLEAN, check, secret, TEXT } from '../common/options';
import type { AddressBook } from './address-book';
import { Collector } from './collector';
import { notEts } from './errors';
import { checkEncoding, decodeText, looksLikeText } from './export/decode';
import { LIMITS, mebibytes, tooLarge } from './limits';
import { openSource, type Source } from './source';

export interface LoadOptions {
  /** The password of a protected project. Other files ignore it. */
  readonly password?: string | undefined;
  /** The code page of an export that is not in Unicode. By default it is detected. */
  readonly encoding?: string | undefined;
  /** With `false`, a project loads faster, and the devices of its `details` have no objects or channels. Default `true`. */
  readonly objects?: boolean | undefined;
}

const ZIP_STARTS = ['504b0304', '504b0506', '504b0708'];

async function readExport(source: Source, encoding: string | undefined): Promise<AddressBook> {
  if (source.size > LIMITS.exportBytes)
    throw tooLarge(`an export of more than ${mebibytes(LIMITS.exportBytes)}`);
  const collector = new Collector();
  const text = await decodeText(await source.read(0, source.size), encoding, collector);
  if (text.trim() === '') throw notEts('it is empty');
  // A table may begin with a title such as "<Draft>".
  const xml = /^\s*<([?!]|[\w:-]+(\s+[\w:-]+\s*=|\s*\/>|>\s*<))/.test(text);
  if (xml) (await import('./export/xml')).readXmlExport(text, collector);
  else (await import('./export/table')).readTable(text, collector);
  return collector.finish();
}

/**
 * Reads an ETS project (`.knxproj`) or a group address export (CSV, XML or ESF). The content decides which.
 * @param source - a path, a `file:` URL, or the bytes of the file
 */
export async function loadAddressBook(
  source: string | URL | Uint8Array,
  options: LoadOptions = {},
): Promise<AddressBook> {
  check.options(options, { password: secret(TEXT), encoding: ANYTHING, objects: BOOLEAN });
  const { password, encoding, objects = true } = options;
  if (encoding !== undefined) await checkEncoding(encoding);
  const file = await openSource(source);
  try {
    const head = await file.read(0, 512);
    if (ZIP_STARTS.includes(head.toString('hex', 0, 4))) {
      return await (await import('./project/project')).readProject(file, password, objects);
    }
    if (!looksLikeText(head)) throw notEts('it is neither text nor a ZIP archive');
    return await readExport(file, encoding);
  } finally {
    await file.close();
  }
}
