import { createReadStream } from 'node:fs';
import { KnxError, reasonOf } from '../common/errors';

export function tooLarge(what: string, limit: number): KnxError {
  return new KnxError('FILE_TOO_LARGE', `${what} is larger than ${limit >> 20} MiB`);
}

/** Reads a file or a pipe of at most `limit` bytes. `what` names it in errors. */
export async function readLimited(path: string | URL, what: string, limit: number): Promise<Buffer> {
  let bytes: Buffer;
  try {
    bytes = Buffer.concat(await createReadStream(path, { end: limit }).toArray());
  } catch (cause) {
    throw new KnxError('FILE_UNREADABLE', `cannot read ${what}: ${reasonOf(cause)}`, { cause });
  }
  if (bytes.length > limit) throw tooLarge(what, limit);
  return bytes;
}

/** Text as an editor may have saved it: UTF-8 or UTF-16, with or without a byte-order mark, else a code page. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0))
    return new TextDecoder('utf-16le').decode(bytes);
  if ((first === 0xfe && second === 0xff) || (first === 0 && second))
    return new TextDecoder('utf-16be').decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder('windows-1252').decode(bytes);
  }
}
