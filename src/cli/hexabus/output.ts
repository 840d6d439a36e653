import { existsSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '../../common/errors';
import { CompileError, formatDiagnostic, HexabusError, type Diagnostic } from '../../hexabus';
import { say } from '../say';
import { UsageError } from '../usage';

const MAX_BACKLOG = 4 * 1024 * 1024;

let skipping = false;

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

/** For lines that the network causes, which cannot be made to wait for a slow reader. */
export function printUnlessBehind(line: string): void {
  const behind = process.stdout.writableLength > MAX_BACKLOG;
  if (behind && !skipping) say('the output is not being read: packets are skipped until it is');
  skipping = behind;
  if (!behind) print(line);
}

export function printDiagnostics(diagnostics: readonly Diagnostic[]): void {
  for (const diagnostic of diagnostics) process.stderr.write(`${formatDiagnostic(diagnostic)}\n`);
  if (diagnostics.some(({ severity }) => severity === 'error')) process.exitCode = 1;
}

/** Shows a `CompileError` in full; other errors get their one line elsewhere. */
export async function withDiagnostics(task: () => void | Promise<void>): Promise<void> {
  try {
    await task();
  } catch (error) {
    if (!(error instanceof CompileError)) throw error;
    printDiagnostics(error.diagnostics);
  }
}

// Node's recursive mkdir spins for ever where a folder exists but takes no entries, as /proc does.
function makeFolder(folder: string): void {
  if (existsSync(folder)) return;
  if (dirname(folder) !== folder) makeFolder(dirname(folder));
  if (!existsSync(folder)) mkdirSync(folder);
}

export function writeOutput(path: string, content: string | Buffer, flag: 'w' | 'a' = 'w'): void {
  try {
    makeFolder(dirname(path));
    writeFileSync(path, content, { flag });
  } catch (cause) {
    throw new HexabusError('FILE_UNWRITABLE', `cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}

function fileId(path: string): string | undefined {
  try {
    const stats = statSync(path, { bigint: true });
    return stats.isFile() ? `${stats.dev} ${stats.ino}` : undefined;
  } catch {
    return undefined;
  }
}

/** Writes a tool's results, unless one would replace a file that they were made from. */
export function writeResults(results: [string, string | Buffer][], inputs: string[], verbose = false): void {
  const sources = new Set(inputs.flatMap((path) => fileId(path) ?? []));
  const clash = results.find(([path]) => sources.has(fileId(path) ?? ''));
  if (clash) throw new UsageError(`${clash[0]} is an input, and would be overwritten`);
  for (const [path, content] of results) {
    writeOutput(path, content);
    if (verbose) say(`wrote ${path}`);
  }
}
