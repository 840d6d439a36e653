import { isUtf8 } from 'node:buffer';
import { fileURLToPath } from 'node:url';
import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  visit,
} from 'yaml';
import { KnxError, type KnxErrorCode, messageOf } from '../../common/errors';
import { check, rule } from '../../common/options';
import { printable } from '../../common/text';
import { openSource } from '../../ets/source';
import { type Blame, checkPlan, type Path } from '../check';
import type { BuildingPlan } from '../plan';

const MOST_BYTES = 32 * 1024 * 1024;
const PATH = rule<string | URL>(
  'a path or a file: URL',
  (value) =>
    (typeof value === 'string' && value !== '') || (value instanceof URL && value.protocol === 'file:'),
);
/** YAML takes `101` and `1.10` for numbers. Under these keys they are meant as they stand. */
const TEXT_KEYS = new Set<unknown>(['id', 'name', 'room', 'why', 'dpt']);

/** A building file as it was read. */
export interface BuildingFile {
  readonly text: string;
  readonly document: Document;
  readonly plan: BuildingPlan;
  readonly blame: Blame;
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

function decode(bytes: Buffer, file: string): string {
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04') {
    throw fault(
      file,
      1,
      'this is an ETS project or another archive; `knxwire building` makes a building file of a project',
    );
  }
  // The shell of Windows writes UTF-16 for `knxwire building > building.yaml`.
  const wide =
    bytes[0] === 0xff || bytes[1] === 0
      ? 'utf-16le'
      : bytes[0] === 0xfe || bytes[0] === 0
        ? 'utf-16be'
        : undefined;
  if (wide ?? isUtf8(bytes)) return new TextDecoder(wide).decode(bytes);
  const line = bytes
    .toString('latin1')
    .split('\n')
    .findIndex((text) => !isUtf8(Buffer.from(text, 'latin1')));
  throw fault(file, line + 1, 'the text is in an old code page; save the file as UTF-8');
}

/** Where the value of a path begins, or the nearest one around it that exists. In a map, that is at the key. */
function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0] ?? 0;
  for (const key of path) {
    if (isAlias(node)) node = node.resolve(document);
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

function keepText(document: Document): void {
  visit(document, {
    Pair(_index, { key, value }) {
      const plain = isScalar(value) && (typeof value.value === 'number' || typeof value.value === 'boolean');
      if (plain && isScalar(key) && TEXT_KEYS.has(key.value)) value.value = value.source;
    },
  });
}

/** Checks the text of a building file. `file` is what errors call it. */
export function parseBuilding(given: string, file: string): BuildingFile {
  const text = given.replace(/\r\n?/g, '\n');
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: 'silent' });
  const lineAt = (offset: number): number => Math.max(1, lineCounter.linePos(offset).line);
  const [problem] = [...document.errors, ...document.warnings];
  if (problem) {
    const line = lineAt(problem.pos[0]);
    if (problem.code === 'DUPLICATE_KEY') throw fault(file, line, 'this key is given twice');
    // It looks like a space, and comes with text that was copied from a web page.
    const unseen = /^ *\u00a0|[:-]\u00a0/.test(text.split('\n')[line - 1] ?? '');
    const cause = unseen ? 'it has a no-break space in place of a space' : problem.message.slice(0, 200);
    throw fault(file, line, `this is not valid YAML: ${cause}`);
  }
  if (document.contents === null) throw fault(file, 1, 'the file is empty');
  const blame: Blame = (path, cause, error) => {
    const code = error?.code === 'UNSUPPORTED_VERSION' ? error.code : undefined;
    return fault(file, lineAt(offsetOf(document, path)), cause, code, error);
  };
  let data: unknown;
  try {
    keepText(document);
    data = document.toJS();
  } catch (error) {
    throw blame([], `this is not valid YAML: ${messageOf(error)}`);
  }
  if (typeof data === 'string')
    throw blame([], 'this is no building file; `knxwire building` makes one of an ETS file');
  return { text: given, document, plan: checkPlan(data, blame), blame };
}

export async function readBuildingFile(path: string | URL): Promise<BuildingFile> {
  check.argument('the building file', path, PATH);
  const file = typeof path === 'string' ? path : fileURLToPath(path);
  const source = await openSource(path);
  try {
    if (source.size > MOST_BYTES)
      throw new KnxError(
        'FILE_TOO_LARGE',
        `${printable(file)} is larger than a building file may be: 32 MiB`,
      );
    return parseBuilding(decode(await source.read(0, source.size), file), file);
  } finally {
    await source.close();
  }
}
