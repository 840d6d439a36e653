import { randomBytes } from 'node:crypto';
import type { Stats } from 'node:fs';
import { lstat, open, readdir, readFile, readlink, realpath, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { KnxError, reasonOf } from './errors';
import { printable } from './text';
import { sleep } from './wait';

export interface ReplaceOptions {
  /** A new file is for its owner alone. A file that exists keeps its mode. */
  readonly private?: boolean;
  /** What the file held when it was read, or `null` if there must be none. Else it fails with `FILE_CHANGED`. */
  readonly expected?: string | Uint8Array | null;
  /** Keeps the version that is replaced beside the file, with `.bak` after its name. */
  readonly backup?: boolean;
  /** What errors call the file. By default, its path. */
  readonly what?: string;
}

/** Milliseconds between the tries of a rename. On Windows a virus scanner or indexer holds a new file for a moment. */
const RENAME_PAUSES = [10, 30, 100, 300, 600, 1000];
const BUSY = new Set<unknown>(['EPERM', 'EACCES', 'EBUSY']);
/** What follows a file's name in those of its temporary files. Earlier releases wrote a process id or a UUID alone. */
const TEMPORARY = /^\.(?:(\d+)(?:-[\da-f]{8})?|[\da-f]{8}-[\da-f-]{27})\.tmp$/;
/** No write takes this many milliseconds. */
const ABANDONED_AFTER = 600_000;

/** The last write to each path that has not ended yet. */
const lastWrites = new Map<string, Promise<unknown>>();

const codeOf = (error: unknown): unknown => (error as NodeJS.ErrnoException).code;
const ignore = (): undefined => undefined;

function unlessMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}

/** The file behind all symbolic links, even if it does not exist yet. */
async function targetOf(path: string): Promise<string> {
  const real = await realpath(path).catch(unlessMissing);
  if (real !== undefined) return real;
  const folder = await realpath(dirname(path));
  const link = await readlink(path).catch(ignore);
  return link === undefined ? join(folder, basename(path)) : targetOf(resolve(folder, link));
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Removes the temporary files that killed writers have left. */
async function removeLeftovers(target: string): Promise<void> {
  const [folder, name] = [dirname(target), basename(target)];
  for (const entry of await readdir(folder)) {
    const match = entry.startsWith(name) && TEMPORARY.exec(entry.slice(name.length));
    if (!match) continue;
    const { mtimeMs } = await lstat(join(folder, entry));
    const pid = Number(match[1]);
    // In a container, each start has the same process id.
    const ended = pid === process.pid ? mtimeMs < performance.timeOrigin : pid > 0 && !isRunning(pid);
    if (ended || Date.now() - mtimeMs > ABANDONED_AFTER) await rm(join(folder, entry)).catch(ignore);
  }
}

async function create(
  path: string,
  content: string | Uint8Array,
  mode: number,
  like?: Stats,
): Promise<Stats> {
  const file = await open(path, 'wx', like ? 0o600 : mode);
  try {
    await file.writeFile(content);
    if (like) {
      // Only root may give a file away, and a file system such as FAT has neither owners nor modes.
      await file.chown(like.uid, like.gid).catch(() => file.chown(-1, like.gid).catch(ignore));
      await file.chmod(like.mode & 0o7777).catch(ignore);
    }
    await file.sync();
    return await file.stat();
  } finally {
    await file.close();
  }
}

async function renamePatiently(from: string, to: string, check?: () => Promise<void>): Promise<void> {
  for (const pause of [...RENAME_PAUSES, undefined]) {
    await check?.();
    try {
      return await rename(from, to);
    } catch (error) {
      if (pause === undefined || !BUSY.has(codeOf(error))) throw error;
      await sleep(pause);
    }
  }
}

/** Makes a new name survive a power cut. */
async function flushFolder(path: string): Promise<void> {
  const folder = await open(path, 'r');
  await folder.sync().finally(() => folder.close());
}

async function replace(path: string, content: string | Uint8Array, options: ReplaceOptions): Promise<Stats> {
  const { expected, what = printable(path) } = options;
  const temporaries: string[] = [];
  try {
    const target = await targetOf(path);
    const old = await stat(target).catch(unlessMissing);
    if (old && !old.isFile())
      throw new Error(old.isDirectory() ? 'it is a folder' : 'it is no ordinary file');
    const prepare = async (bytes: string | Uint8Array): Promise<[string, Stats]> => {
      const temporary = `${target}.${process.pid}-${randomBytes(4).toString('hex')}.tmp`;
      temporaries.push(temporary);
      return [temporary, await create(temporary, bytes, options.private ? 0o600 : 0o666, old)];
    };
    const checkUnchanged = async (): Promise<void> => {
      if (expected === undefined) return;
      const now = await readFile(target).catch(unlessMissing);
      if (expected === null ? now === undefined : now?.equals(Buffer.from(expected))) return;
      const cause = expected === null ? 'exists already' : 'has changed since it was read';
      throw new KnxError('FILE_CHANGED', `${what} ${cause}, and was left as it is`);
    };

    // This comes first, since they may be what fills the disk.
    await removeLeftovers(target).catch(ignore);
    const [temporary, written] = await prepare(content);
    if (options.backup && old) {
      const [copy] = await prepare(await readFile(target));
      await renamePatiently(copy, `${target}.bak`, checkUnchanged);
    }
    await renamePatiently(temporary, target, checkUnchanged);
    // Windows cannot open a folder.
    await flushFolder(dirname(target)).catch(ignore);
    return written;
  } catch (cause) {
    for (const temporary of temporaries) await rm(temporary).catch(ignore);
    if (cause instanceof KnxError) throw cause;
    throw new KnxError('FILE_UNWRITABLE', `cannot write ${what}: ${reasonOf(cause)}`, { cause });
  }
}

/**
 * Replaces or creates a file. After a kill, a power cut or a full disk it is the old one or the new one, never a mix.
 * It keeps its mode, and its owner as far as the system allows. A symbolic link stays one. Calls for one path take
 * turns. Resolves to the facts of the new file, and rejects with `FILE_UNWRITABLE` or `FILE_CHANGED`.
 */
export function replaceFile(
  path: string,
  content: string | Uint8Array,
  options: ReplaceOptions = {},
): Promise<Stats> {
  const key = resolve(path);
  const write = (lastWrites.get(key) ?? Promise.resolve()).then(() => replace(path, content, options));
  const ended: Promise<unknown> = write
    .catch(ignore)
    .then(() => lastWrites.get(key) === ended && lastWrites.delete(key));
  lastWrites.set(key, ended);
  return write;
}
