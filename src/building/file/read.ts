import { isUtf8 } from 'node:buffer';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { isAlias, isMap, isScalar, isSeq, type Node } from 'yaml';
import { KnxError, type KnxErrorCode } from '../../common/errors';
import { check, rule } from '../../common/options';
import { printable } from '../../common/text';
import { lineAt, YamlFault } from '../../common/yaml';
import { openSource } from '../../ets/source';
import { type Blame, checkPlan, type Path } from '../check';
import type { BuildingPlan } from '../plan';
import { type Parsed, parseData } from './data';

const MOST_BYTES = 32 * 1024 * 1024;
const PATH = rule<string | URL>(
  'a path or a file: URL',
  (value) =>
    (typeof value === 'string' && value !== '') || (value instanceof URL && value.protocol === 'file:'),
);

/** A building file as it was read. */
export interface BuildingFile {
  readonly text: string;
  readonly plan: BuildingPlan;
  readonly blame: Blame;
}

/** A building file with its bytes, which tell later whether someone has changed it. */
export interface StoredBuilding extends BuildingFile {
  readonly bytes: Buffer;
}

function fault(
  file: string,
  line: number,
  cause: string,
  code: KnxErrorCode = 'INVALID_BUILDING',
  error?: unknown,
): KnxError {
  return new KnxError(code, printable(`${file}, line ${line}: ${cause}`), {
    cause: error,
    details: { file, line },
  });
}

export function checkSize(bytes: number, file: string): void {
  if (bytes > MOST_BYTES)
    throw new KnxError('FILE_TOO_LARGE', `${printable(file)} is larger than a building file may be: 32 MiB`);
}

// The shell of Windows writes UTF-16 for `knxwire building > building.yaml`.
function wideEncodingOf(bytes: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff || bytes[1] === 0) return 'utf-16le';
  return bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : undefined;
}

/** A new text for a file, in the encoding of its old bytes. */
export function encodeLike(old: Buffer, text: string): Buffer {
  const wide = wideEncodingOf(old);
  const marked = /^(efbbbf|fffe|feff)/.test(old.toString('hex', 0, 3));
  const bytes = Buffer.from(marked ? `\ufeff${text}` : text, wide ? 'utf16le' : 'utf8');
  return wide === 'utf-16be' ? bytes.swap16() : bytes;
}

function decode(bytes: Buffer, file: string): string {
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04') {
    throw fault(
      file,
      1,
      'this is an ETS project or another archive; `knxwire building` makes a building file of a project',
    );
  }
  const wide = wideEncodingOf(bytes);
  if (wide ?? isUtf8(bytes)) return new TextDecoder(wide).decode(bytes);
  const text = bytes.toString();
  throw fault(
    file,
    lineAt(text, text.indexOf('\ufffd')),
    'the text is in an old code page; save the file as UTF-8',
  );
}

/** Where the value of a path begins, or the nearest one around it that exists. In a map, that is at the key. */
function offsetOf({ document, aliases }: Parsed, path: Path): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range[0] ?? 0;
  for (const key of path) {
    if (isAlias(node)) node = aliases.get(node)?.node;
    const pair = isMap(node)
      ? node.items.find((item) => isScalar(item.key) && String(item.key.value) === key)
      : undefined;
    const found = (pair?.key ?? (isSeq(node) ? node.items[key as number] : undefined)) as Node | undefined;
    if (!found?.range) break;
    [offset] = found.range;
    node = pair ? pair.value : found;
  }
  return offset;
}

/** It goes piece by piece, since millions of replacements at once would fill the heap. */
export function withUnixLines(text: string): string {
  return text.includes('\r')
    ? text.replace(/.{1,65536}\n?/gs, (piece) => piece.split(/\r\n?/).join('\n'))
    : text;
}

/** Parses a text whose lines end as on Unix. `file` is what errors call it. */
export function parseText(text: string, file: string): Parsed {
  try {
    return parseData(text);
  } catch (error) {
    if (!(error instanceof YamlFault)) throw error;
    const { code, message, offset } = error;
    const line = lineAt(text, offset);
    if (code === 'MEMORY') throw fault(file, line, message, 'FILE_TOO_LARGE');
    if (code === 'LIMIT') throw fault(file, line, message);
    if (code === 'DUPLICATE_KEY') throw fault(file, line, 'this key is given twice');
    // It looks like a space, and comes with text that was copied from a web page.
    const start = text.slice(0, offset).lastIndexOf('\n') + 1;
    const unseen = /^(?: *|.*[:-])\u00a0/.test(text.slice(start, start + 1000));
    throw fault(
      file,
      line,
      `this is not valid YAML: ${unseen ? 'it has a no-break space in place of a space' : message}`,
    );
  }
}

/** The nodes take many times the memory of the plan. So they are not kept, and a later error parses the text again. */
function blameIn(text: string, file: string, parsed?: Parsed): Blame {
  return (path, cause, error) => {
    const code = error?.code === 'UNSUPPORTED_VERSION' ? error.code : undefined;
    return fault(file, lineAt(text, offsetOf((parsed ??= parseText(text, file)), path)), cause, code, error);
  };
}

/** Checks the text of a building file. `file` is what errors call it. With `expected`, it must mean just that data. */
export function parseBuilding(given: string, file: string, expected?: unknown): BuildingFile {
  const text = withUnixLines(given);
  const parsed = parseText(text, file);
  const blame = blameIn(text, file, parsed);
  if (parsed.document.contents === null) throw fault(file, 1, 'the file is empty');
  if (typeof parsed.data === 'string')
    throw blame([], 'this is no building file; `knxwire building` makes one of an ETS file');
  if (expected !== undefined && !isDeepStrictEqual(parsed.data, expected))
    throw blame([], 'its layout does not allow this change; make it by hand');
  return { text: given, plan: checkPlan(parsed.data, blame), blame: blameIn(text, file) };
}

export function parseBytes(bytes: Buffer, file: string): StoredBuilding {
  return { ...parseBuilding(decode(bytes, file), file), bytes };
}

export async function readBuildingFile(path: string | URL): Promise<StoredBuilding> {
  check.argument('the building file', path, PATH);
  const file = typeof path === 'string' ? path : fileURLToPath(path);
  const source = await openSource(path);
  try {
    checkSize(source.size, file);
    return parseBytes(await source.read(0, source.size), file);
  } finally {
    await source.close();
  }
}
