import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { KnxError } from '../common/errors';

function prompt(question: string): Promise<string> {
  // readline echoes to its output; this one swallows it.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output, terminal: true });
  // Only now is the terminal's own echo off.
  process.stderr.write(question);
  return new Promise<string>((resolve, reject) => {
    lines.once('line', resolve);
    lines.once('close', () => reject(new KnxError('PASSWORD_REQUIRED', 'no password was typed')));
  }).finally(() => {
    lines.close();
    process.stderr.write('\n');
  });
}

/** Opens a file that may be protected. When a password turns out to be needed, a terminal is asked for it. */
export async function withPassword<T>(
  open: (password: string | undefined) => Promise<T>,
  given: string | undefined,
  source: { what: string; flag: string; variable: string },
): Promise<T> {
  try {
    return await open(given ?? process.env[source.variable]);
  } catch (error) {
    if (!(error instanceof KnxError) || error.code !== 'PASSWORD_REQUIRED') throw error;
    if (process.stdin.isTTY) return open(await prompt(`Password of the ${source.what}: `));
    throw new KnxError(
      error.code,
      `the ${source.what} needs a password: pass ${source.flag} or set ${source.variable}`,
    );
  }
}
