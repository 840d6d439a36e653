import { realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { HexabusError } from '../errors';
import { fail } from './diagnostics';
import { parse } from './parser';
import { quoted, type Token } from './scanner';
import { readFileLimited, toSource, type Source } from './source';
import type { Definition } from './syntax';

const MAX_DEPTH = 32;
const MAX_FILES = 256;
const MAX_TOTAL_SIZE = 4 * 1024 * 1024;

/** The one name of a regular file, whatever links lead to it; undefined if there is none. */
function identity(path: string): string | undefined {
  try {
    return statSync(path).isFile() ? realpathSync(path) : undefined;
  } catch {
    return undefined;
  }
}

function foldersUpFrom(file: string): string[] {
  const folders = [dirname(resolve(file))];
  while (dirname(folders.at(-1)!) !== folders.at(-1)) folders.push(dirname(folders.at(-1)!));
  return folders;
}

function find({ text, at }: Token, main: Source): string {
  const name = text.replaceAll('"', '').replaceAll('\\', '/');
  // Last of all beside the including file, so that a library in a subfolder can name its neighbours.
  const folders = [...foldersUpFrom(main.file), dirname(resolve(at.source.file))];
  const path = (isAbsolute(name) ? [name] : folders.map((folder) => join(folder, name))).find(identity);
  if (!path) fail(at, `cannot find ${quoted(name)} in ${folders[0]} or a folder above it`);
  return isAbsolute(main.file) || isAbsolute(name) ? path : relative('.', path);
}

function read(path: string, { at }: Token): Source {
  try {
    return toSource(readFileLimited(path), path);
  } catch (error) {
    if (!(error instanceof HexabusError)) throw error;
    return fail(at, error.message);
  }
}

/** The definitions of a file and of all that it includes. Each file is read once, so a cycle is harmless. */
export function load(main: Source): { definitions: Definition[]; files: string[] } {
  const definitions: Definition[] = [];
  const files = [main.file];
  const seen = new Set([identity(main.file)]);
  let size = main.text.length;
  const visit = (source: Source, depth: number): void => {
    for (const statement of parse(source)) {
      if (statement.kind !== 'include') {
        definitions.push(statement);
        continue;
      }
      const { at } = statement.path;
      const path = find(statement.path, main);
      if (seen.has(identity(path))) continue;
      seen.add(identity(path));
      if (depth >= MAX_DEPTH) fail(at, `includes nest more than ${MAX_DEPTH} deep`);
      if (seen.size > MAX_FILES) fail(at, `a program has at most ${MAX_FILES} files`);
      const included = read(path, statement.path);
      files.push(path);
      size += included.text.length;
      if (size > MAX_TOTAL_SIZE) fail(at, 'a program has at most 4 MiB of text');
      visit(included, depth + 1);
    }
  };
  visit(main, 0);
  return { definitions, files };
}
