import { open, stat, type FileHandle } from 'node:fs/promises';
import { KnxError, reasonOf } from '../common/errors';
import { check, rule, whole } from '../common/options';
import { ignorable } from '../common/wait';
import type { CemiMessage } from '../connection/cemi';
import { FOOTER, HEADER, serviceOf, startRow, telegramRow } from './format';
import { isOurs, rotate } from './rotation';

export interface RecordingOptions {
  /** A file that would grow past so many bytes gets a number, and a new one is begun. Default 100,000,000. */
  readonly maxSize?: number;
  /** How many numbered files are kept. Older ones are deleted. By default all are kept. */
  readonly keep?: number;
}

export const DEFAULT_MAX_SIZE = 100_000_000;
/** The longest row fits a file of this size. */
export const SMALLEST_MAX_SIZE = 4000;
/** Bytes of rows that may wait for a slow disk. */
const MOST_WAITING = 16 * 1024 * 1024;
/** Above this, a source that can wait is asked to. */
const HIGH_WATER = 256 * 1024;
const LONGEST_MESSAGE = 521;

const PATH = rule<string>('a path', (value) => typeof value === 'string' && value !== '');
const RULES = {
  maxSize: whole(SMALLEST_MAX_SIZE, Number.MAX_SAFE_INTEGER),
  keep: whole(1, Number.MAX_SAFE_INTEGER),
};

/** Throws `INVALID_OPTION`. */
export const checkRecordingOptions = (options: RecordingOptions): RecordingOptions =>
  check.options(options, RULES);

function unwritable(file: string, cause: unknown): KnxError {
  const why = reasonOf(cause, { ENOENT: 'its folder does not exist' });
  return new KnxError('FILE_UNWRITABLE', `cannot record to ${file}: ${why}`, { cause });
}

/**
 * Writes a recording. Every write ends with the closing tag, and the next one goes over it. So the file is whole XML
 * whenever the process dies, and ETS can open it while it grows.
 */
export class RecordingWriter {
  /** Settles when the file is closed: by `close`, or by a failure, with which it rejects. */
  readonly closed: Promise<void>;
  readonly #file: string;
  readonly #maxSize: number;
  readonly #keep: number | undefined;
  #handle: FileHandle | undefined;
  /** Where the closing tag begins. */
  #end = 0;
  #waiting: { readonly message: CemiMessage; readonly row: string }[] = [];
  #waitingBytes = 0;
  #writing: Promise<void> | undefined;
  #ending = false;
  #failure: KnxError | undefined;
  #settle!: (closing: Promise<void>) => void;

  /** An earlier recording of that name gets a number, as a full one does. Any other file is left alone. */
  static async open(file: string, options: RecordingOptions): Promise<RecordingWriter> {
    check.argument('the file', file, PATH);
    const writer = new RecordingWriter(file, checkRecordingOptions(options));
    try {
      const found = await stat(file).catch(() => undefined);
      if (found && !(found.isFile() && (found.size === 0 || (await isOurs(file)))))
        throw new Error('it exists, and knxwire did not record it');
      // A service that fails at each start must not push real recordings out with empty ones.
      const empty = found !== undefined && found.size <= HEADER.length + FOOTER.length;
      if (found && !empty) await rotate(file, writer.#keep);
      await writer.#begin(empty ? 'r+' : 'wx');
    } catch (cause) {
      await writer.#handle?.close().catch(() => {});
      throw unwritable(file, cause);
    }
    return writer;
  }

  private constructor(file: string, { maxSize = DEFAULT_MAX_SIZE, keep }: RecordingOptions) {
    this.#file = file;
    this.#maxSize = maxSize;
    this.#keep = keep;
    this.closed = ignorable(new Promise((resolve) => (this.#settle = resolve)));
  }

  /** Whether a recording can hold a message: ETS refuses a whole file for one row that it does not understand. */
  static takes({ cemi, decrypted }: CemiMessage): boolean {
    return serviceOf(cemi) !== undefined && Math.max(cemi.length, decrypted?.length ?? 0) <= LONGEST_MESSAGE;
  }

  /** Never throws. `false` asks the caller to await `flushed` before it writes more, if it can. */
  write(message: CemiMessage): boolean {
    if (this.#ending) return false;
    const row = telegramRow(message);
    if (this.#waitingBytes + row.length > MOST_WAITING) {
      this.#fail(new KnxError('OVERFLOW', `cannot record to ${this.#file}: the disk fell 16 MiB behind`));
      return false;
    }
    this.#waiting.push({ message, row });
    this.#waitingBytes += row.length;
    this.#writing ??= this.#drain();
    return this.#waitingBytes < HIGH_WATER;
  }

  /** Resolves when the system has all rows so far. */
  async flushed(): Promise<void> {
    await this.#writing;
    if (this.#failure) await this.closed;
  }

  close(): Promise<void> {
    if (!this.#ending) {
      this.#ending = true;
      this.#settle(this.#close());
    }
    return this.closed;
  }

  async #close(): Promise<void> {
    await this.#writing;
    await this.#finish().catch((cause: unknown) => (this.#failure ??= unwritable(this.#file, cause)));
    if (this.#failure) throw this.#failure;
  }

  #fail(error: KnxError): void {
    this.#failure ??= error;
    void this.close();
  }

  async #drain(): Promise<void> {
    try {
      while (this.#waiting.length > 0) {
        const batch = this.#waiting;
        this.#waiting = [];
        this.#waitingBytes = 0;
        let text = '';
        for (const { message, row } of batch) {
          if (this.#end + text.length + row.length + FOOTER.length > this.#maxSize) {
            await this.#append(text);
            await this.#finish();
            await rotate(this.#file, this.#keep);
            await this.#begin('wx');
            text = '';
          }
          text += this.#end + text.length === HEADER.length ? startRow(message) + row : row;
        }
        await this.#append(text);
      }
    } catch (cause) {
      this.#waiting = [];
      this.#fail(unwritable(this.#file, cause));
      await this.#mend();
    }
    this.#writing = undefined;
  }

  async #begin(flags: string): Promise<void> {
    this.#handle = await open(this.#file, flags);
    this.#end = 0;
    await this.#append(HEADER);
  }

  async #append(text: string): Promise<void> {
    const bytes = Buffer.from(text + FOOTER, 'latin1');
    for (let done = 0; done < bytes.length;)
      done += (await this.#handle!.write(bytes, done, bytes.length - done, this.#end + done)).bytesWritten;
    this.#end += text.length;
  }

  /** Takes back a write that got only part of the way. The closing tag had room before, so it has room again. */
  async #mend(): Promise<void> {
    try {
      await this.#append('');
      await this.#handle?.truncate(this.#end + FOOTER.length);
    } catch {
      // The failure that led here is the one to report.
    }
  }

  async #finish(): Promise<void> {
    const handle = this.#handle;
    this.#handle = undefined;
    try {
      await handle?.datasync();
    } finally {
      await handle?.close();
    }
  }
}
