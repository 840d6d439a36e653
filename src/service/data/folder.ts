import { chmod, mkdir, readdir, readFile, rename, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { KnxError, messageOf, reasonOf } from '../../common/errors';
import { isObject } from '../../common/options';
import { replaceFile } from '../../common/replace-file';
import { Turns } from '../../common/turns';
import { decodeText } from '../../secure/files';

const MOST_BYTES = 16 * 1024 * 1024;
const OURS = /\.json($|\.)/;
/** Milliseconds until a write that has failed is tried again. */
const WRITE_AGAIN = 60_000;

/** Is told what is wrong with a file, and with `undefined` that it is well again. */
type Report = (file: string, problem: string | undefined) => void;

/** One JSON file of the data folder. */
export class DataFile<Content extends object> {
  readonly #folder: DataFolder;
  readonly #path: string;
  readonly #head: { readonly format: string; readonly version: number };
  readonly #report: (problem: string | undefined) => void;
  /** What the file holds, as far as we know. */
  #stored: string | undefined;
  /** Why it must not be written: it holds something that we could not read. */
  #refusal: KnxError | undefined;
  #due: { readonly at: number; readonly timer: NodeJS.Timeout; content: () => Content } | undefined;
  readonly #turns = new Turns();

  constructor(folder: DataFolder, name: string, version: number, report: Report) {
    this.#folder = folder;
    this.#path = join(folder.path, `${name}.json`);
    this.#head = { format: `knxwire-${name}`, version };
    this.#report = (problem) => report(name, problem);
  }

  /**
   * Gives what `parse` makes of the file, or `undefined` without one. If `parse` throws, the file is damaged: it is put
   * aside, and counts as missing. Rejects with `FILE_UNREADABLE` or `UNSUPPORTED_VERSION`; such a file is never written.
   */
  async read(
    parse: (content: Record<string, unknown>, version: number) => Content,
  ): Promise<Content | undefined> {
    const path = this.#path;
    let text: string | undefined;
    try {
      if ((await stat(path)).size <= MOST_BYTES) text = decodeText(await readFile(path));
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return (this.#refusal = undefined);
      throw (this.#refusal = new KnxError('FILE_UNREADABLE', `cannot read ${path}: ${reasonOf(cause)}`, {
        cause,
      }));
    }
    this.#refusal = undefined;
    try {
      const data: unknown = JSON.parse(text ?? '');
      const { format, version, ...content } = isObject(data) ? data : ({} as Record<string, unknown>);
      if (format !== this.#head.format || !Number.isInteger(version)) throw new Error('not ours');
      if ((version as number) > this.#head.version)
        throw (this.#refusal = new KnxError(
          'UNSUPPORTED_VERSION',
          `${path} is from a later knxwire; update it`,
        ));
      const parsed = parse(content, version as number);
      this.#stored = text;
      return parsed;
    } catch (error) {
      if (error === this.#refusal) throw error;
      await rename(path, `${path}.damaged`).catch(() => {});
      this.#folder.warn(`${path} is damaged; it is put aside as ${path}.damaged`);
      return undefined;
    }
  }

  /**
   * Writes now, unless the file says just that. Rejects with `FILE_UNWRITABLE`, which the health check names too.
   * It then tries again until it works, with what `content` gives by then.
   */
  write(content: () => Content): Promise<void> {
    this.#cancel();
    const text = `${JSON.stringify({ ...this.#head, ...content() })}\n`;
    return this.#turns.run(() =>
      this.#write(text).catch((error: unknown) => {
        this.#report(messageOf(error));
        this.writeSoon(this.#due?.content ?? content, WRITE_AGAIN);
        throw error;
      }),
    );
  }

  /** Writes what `content` gives by then: within so many milliseconds, or when the service stops. */
  writeSoon(content: () => Content, within: number): void {
    if (this.#folder.closed) return;
    const at = performance.now() + within;
    if (this.#due && this.#due.at <= at) return void (this.#due.content = content);
    this.#cancel();
    this.#due = { at, content, timer: setTimeout(() => void this.flush(), within).unref() };
  }

  /** Writes what is due, now. It never rejects. */
  async flush(): Promise<void> {
    if (this.#due) void this.write(this.#due.content);
    await this.#turns.ended;
  }

  #cancel(): void {
    clearTimeout(this.#due?.timer);
    this.#due = undefined;
  }

  async #write(text: string): Promise<void> {
    if (this.#refusal) throw this.#refusal;
    if (text !== this.#stored) {
      if (Buffer.byteLength(text) > MOST_BYTES)
        throw new KnxError('FILE_UNWRITABLE', `cannot write ${this.#path}: it would have more than 16 MiB`);
      await this.#folder.make();
      await replaceFile(this.#path, text, { private: true });
      this.#stored = text;
    }
    this.#report(undefined);
  }
}

/** The private folder with all that must outlast a restart. A copy of it is the backup. */
export class DataFolder {
  /** It is absolute. */
  readonly path: string;
  readonly warn: (line: string) => void;
  readonly #report: Report;
  readonly #files = new Map<string, DataFile<object>>();
  #closed = false;

  constructor(path: string, warn: (line: string) => void, report: Report) {
    this.path = resolve(path);
    this.warn = warn;
    this.#report = report;
  }

  /** The file `NAME.json`, with the version that is written. It is the same object each time. */
  file<Content extends object>(name: string, version: number): DataFile<Content> {
    if (!this.#files.has(name)) this.#files.set(name, new DataFile(this, name, version, this.#report));
    return this.#files.get(name) as DataFile<Content>;
  }

  /** Makes the folder, or sees that it is private. */
  async make(): Promise<void> {
    const { path } = this;
    try {
      await mkdir(path, { recursive: true, mode: 0o700 });
      // A backup may come back with other modes. A folder that serves other things too is left alone.
      const ours = (await readdir(path)).every((entry) => OURS.test(entry));
      if (ours && (await stat(path)).mode & 0o077) await chmod(path, 0o700).catch(() => {});
    } catch (cause) {
      throw new KnxError('FILE_UNWRITABLE', `cannot make the folder ${path}: ${reasonOf(cause)}`, { cause });
    }
  }

  get closed(): boolean {
    return this.#closed;
  }

  /** Writes all that is due, and nothing later: by then the folder may be another service's. It never rejects. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([...this.#files.values()].map((file) => file.flush()));
  }
}
