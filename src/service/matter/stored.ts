import { createHash } from 'node:crypto';
import { mkdir, readFile, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { KnxError, reasonOf } from '../../common/errors';
import { replaceFile } from '../../common/replace-file';

/** All that the bridge keeps. It holds no state of a device. */
export interface Stored {
  /** The number of each endpoint that it has ever had, by id. */
  readonly numbers: Record<string, number>;
  /** What matter.js keeps of the node itself: keys, pairings and subscriptions. */
  readonly node: object;
}

const FORMAT = 'knxwire-matter';
const VERSION = 1;
const MOST_BYTES = 16 * 1024 * 1024;

// A key with one wrong digit is still good JSON.
const sumOf = ({ numbers, node }: Partial<Stored>): string =>
  createHash('sha256')
    .update(JSON.stringify([numbers, node]))
    .digest('hex');

/** Without a file, nothing is stored yet. */
export async function readStored(file: string): Promise<Stored> {
  let text = '';
  try {
    if ((await stat(file)).size <= MOST_BYTES) text = await readFile(file, 'utf8');
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return { numbers: {}, node: {} };
    throw new KnxError('FILE_UNREADABLE', `cannot read the pairings in ${file}: ${reasonOf(cause)}`);
  }
  try {
    const { version, sum, numbers, node } = JSON.parse(text) as Stored & { version: number; sum: string };
    if (version > VERSION)
      throw new KnxError('UNSUPPORTED_VERSION', `the pairings in ${file} are from a newer knxwire`);
    if (version === VERSION && sum === sumOf({ numbers, node })) return { numbers, node };
  } catch (error) {
    // The parser's own message would quote the keys.
    if (error instanceof KnxError) throw error;
  }
  throw new KnxError(
    'FILE_DAMAGED',
    `the pairings in ${file} are damaged; restore the file from a backup, or delete it and pair again`,
  );
}

export async function writeStored(file: string, stored: Stored): Promise<void> {
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  const text = JSON.stringify({ format: FORMAT, version: VERSION, sum: sumOf(stored), ...stored });
  await replaceFile(file, text, { private: true });
}
