import { type FileHandle, open } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { KnxError, reasonOf } from '../common/errors';
import { printable, show } from '../common/text';
import { LIMITS, mebibytes, tooLarge } from './limits';

/** A file or a buffer, read in the pieces that are needed. */
export interface Source {
  readonly size: number;
  /** Shorter than asked at the end. */
  read(offset: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

const REASONS = {
  ENOENT: 'there is no such file',

  ENAMETOOLONG: 'that is no path; pass the content of a file as a Buffer',
};

export function bufferSource(bytes: Uint8Array): Source {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  return {
    size: buffer.length,
    read: async (offset, length) => buffer.subarray(offset, offset + length),
    close: async () => {},
  };
}

function unreadable(path: string, cause: unknown): KnxError {
  if (cause instanceof KnxError) return cause;
  const reason = reasonOf(cause, REASONS);
  const name = path.length > 300 ? show(path) : printable(path);
  return new KnxError('FILE_UNREADABLE', `cannot read ${name}: ${reason}`, { cause });
}

// A pipe has no size and cannot be read twice.
async function drain(file: FileHandle): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of file.createReadStream({ autoClose: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > LIMITS.bufferedBytes)
      throw tooLarge(`more than ${mebibytes(LIMITS.bufferedBytes)} from a pipe`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function fileSource(path: string): Promise<Source> {
  const fail = (error: unknown): never => {
    throw unreadable(path, error);
  };
  const file = await open(path).catch(fail);
  try {
    const stats = await file.stat();
    const close = (): Promise<void> => file.close();
    if (!stats.isFile()) return { ...bufferSource(await drain(file)), close };
    const read = async (offset: number, wanted: number): Promise<Buffer> => {
      const buffer = Buffer.alloc(Math.max(0, Math.min(wanted, stats.size - offset)));
      let filled = 0;
      while (filled < buffer.length) {
        const { bytesRead } = await file
          .read(buffer, filled, buffer.length - filled, offset + filled)
          .catch(fail);
        if (bytesRead === 0) break;
        filled += bytesRead;
      }
      return buffer.subarray(0, filled);
    };
    return { size: stats.size, read, close };
  } catch (error) {
    await file.close();
    return fail(error);
  }
}

export async function openSource(source: unknown): Promise<Source> {
  if (source instanceof Uint8Array) return bufferSource(source);
  if (typeof source === 'string' && source !== '') return fileSource(source);
  if (source instanceof URL && source.protocol === 'file:') return fileSource(fileURLToPath(source));
  // A URL may hold a password.
  const given = source instanceof URL ? `a URL with ${source.protocol}` : show(source);
  throw new KnxError('INVALID_ARGUMENT', `expected a path, a file: URL or the bytes of a file, not ${given}`);
}
