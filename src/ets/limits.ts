import { KnxError } from '../common/errors';

const MIB = 1024 * 1024;

/** What an import accepts. docs/ets.md states the same figures. */
export const LIMITS = {
  /** A CSV, XML or ESF export. */
  exportBytes: 64 * MIB,
  /** What has to be held in memory: a project from a pipe, or the protected archive inside a project. */
  bufferedBytes: 256 * MIB,
  archiveEntries: 100_000,
  entryBytes: 512 * MIB,
  totalBytes: 4096 * MIB,
  /** Unpacked to packed size, for entries above `ratioFromBytes`. */
  ratio: 250,
  ratioFromBytes: 16 * MIB,
  xmlDepth: 256,
  /** Ranges in ranges, and building parts in building parts. */
  treeDepth: 32,
  tagCharacters: 4 * MIB,
  /** One name, description or id in XML, and all that are kept from one file. */
  textCharacters: 250_000,
  keptCharacters: 16_000_000,
  rowBytes: MIB,
  /** Rows of an export that are not empty. */
  rows: 200_000,
  /** A spreadsheet may save a million empty ones. */
  lines: 2_000_000,
  /** Devices, links, rooms and the like that are kept from one project. */
  items: 2_000_000,
  badRows: 10_000,
} as const;

export function tooLarge(what: string): KnxError {
  return new KnxError('FILE_TOO_LARGE', `the file is past a limit of the import: ${what}`);
}

export function mebibytes(bytes: number): string {
  return `${Math.ceil(bytes / MIB)} MiB`;
}
