// The file being written keeps its name. Full ones get a number that rises: day.xml becomes day.0001.xml.
import { open, readdir, rename, unlink } from 'node:fs/promises';
import { join, parse } from 'node:path';

const DIGITS = 4;
const MARK = '<!-- knxwire recording,';

/** Whether knxwire wrote the file. No other is ever moved or deleted. */
export async function isOurs(file: string): Promise<boolean> {
  const handle = await open(file, 'r');
  try {
    const { buffer } = await handle.read(Buffer.alloc(256), 0, 256, 0);
    return buffer.includes(MARK);
  } finally {
    await handle.close();
  }
}

/** The full files beside `file`, oldest first. */
async function numbered(file: string): Promise<{ path: string; number: number }[]> {
  const { dir, name, ext } = parse(file);
  return (await readdir(dir || '.'))
    .filter((entry) => entry.startsWith(`${name}.`) && entry.endsWith(ext))
    .map((entry) => ({ entry, digits: entry.slice(name.length + 1, entry.length - ext.length) }))
    .filter(({ digits }) => /^\d{4,15}$/.test(digits))
    .map(({ entry, digits }) => ({ path: join(dir, entry), number: Number(digits) }))
    .sort((a, b) => a.number - b.number);
}

/** The files of a recording that is being made, oldest first. */
export async function filesOf(file: string): Promise<string[]> {
  const paths = [...(await numbered(file).catch(() => [])).map(({ path }) => path), file];
  const ours = [];
  for (const path of paths) if (await isOurs(path).catch(() => false)) ours.push(path);
  return ours;
}

/** Gives `file` the next number, and deletes the oldest numbered recordings beyond `keep`. */
export async function rotate(file: string, keep: number | undefined): Promise<void> {
  const { dir, name, ext } = parse(file);
  const earlier = await numbered(file);
  const number = (earlier.at(-1)?.number ?? 0) + 1;
  await rename(file, join(dir, `${name}.${String(number).padStart(DIGITS, '0')}${ext}`));
  if (keep === undefined) return;
  let kept = 1;
  for (const { path } of earlier.reverse()) {
    if ((await isOurs(path).catch(() => false)) && ++kept > keep) await unlink(path);
  }
}
