import { isUtf8 } from 'node:buffer';
import { KnxError } from '../../common/errors';
import { show } from '../../common/text';
import type { Collector } from '../collector';
import { LIMITS, tooLarge } from '../limits';

const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

const DECLARED = /^\s*<\?xml[^>]{0,100}encoding\s*=\s*["']([\w-]+)["']/;
// What other code pages look like through Windows-1252: unassigned bytes, whole words of accents, signs in words.
const FOREIGN = /\ufffd|[¡-ÿ]{5}|\p{L}[³¹¿£¥¯¾]\p{Ll}|\p{Ll}[ŸŽŠ]|\p{L}¨/u;
const UTF8_SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}/g;
// Accented letters, Greek, Cyrillic, punctuation and CJK. Not "ß“", which is valid UTF-8 by chance.
const LIKELY_UTF8 = /^[\xc2-\xc5\xce-\xd1\xe2-\xe9\xef]/;

function wideEncodingOf(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  const marked = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  // Without a mark, UTF-16 shows in the zero half of every ASCII character.
  const sample = bytes.subarray(0, 2000);
  const zeros = (parity: number): number => sample.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.abs(even - odd) <= sample.length / 8) return undefined;
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** Throws unless the character set is one that can be read. */
export async function checkEncoding(encoding: unknown): Promise<void> {
  if (typeof encoding === 'string' && (await import('iconv-lite')).encodingExists(encoding)) return;
  throw new KnxError(
    'INVALID_OPTION',
    `unknown encoding ${show(encoding)}; expected one such as windows-1250`,
  );
}

async function decodeLegacy(bytes: Buffer, given: string | undefined, collector: Collector): Promise<string> {
  const iconv = await import('iconv-lite');
  const declared = DECLARED.exec(bytes.toString('latin1', 0, 200))?.[1];
  // An editor that saves in another encoding leaves the declaration as it was.
  const trusted = declared && !/^(utf|ucs|(us-)?ascii|iso-8859-1$|latin1$)/i.test(declared);
  const named = given ?? (trusted && iconv.encodingExists(declared) ? declared : undefined);
  if (named) return iconv.decode(bytes, named);

  // Line by line, since a row that was added in Windows-1252 must not spoil the UTF-8 around it.
  const text = iconv.decode(bytes, 'windows-1252');
  let doubtful: number | undefined;
  const mended = text.replace(/^.*[\u0080-\uffff].*$/gm, (line: string, at: number) => {
    const raw = bytes.toString('latin1', at, at + line.length);
    const sequences = raw.match(UTF8_SEQUENCE) ?? [];
    const strays = raw.replace(UTF8_SEQUENCE, '').match(/[\x80-\xff]/g) ?? [];
    if (!sequences.some((sequence) => LIKELY_UTF8.test(sequence)) || strays.length > sequences.length) {
      if (FOREIGN.test(line)) doubtful ??= at;
      return line;
    }
    if (strays.length > 0) doubtful ??= at;
    return raw.replace(
      new RegExp(`${UTF8_SEQUENCE.source}|[\\x80-\\xff]`, 'g'),
      (found: string, index: number) =>
        found.length === 1 ? line[index]! : Buffer.from(found, 'latin1').toString(),
    );
  });
  if (doubtful !== undefined) {
    const message =
      'read as Windows-1252, which looks wrong here: save the file as UTF-8, or name its encoding';
    collector.warn('DOUBTFUL_ENCODING', text.slice(0, doubtful).split(/\r\n?|\n/).length, message);
  }
  return mended;
}

// Done first, on the bytes: everything after it costs time and memory by the line.
function checkLineCount(bytes: Buffer): void {
  for (const end of [0x0a, 0x0d]) {
    let lines = 0;
    for (let at = bytes.indexOf(end); at >= 0; at = bytes.indexOf(end, at + 1)) {
      if (++lines > LIMITS.lines) throw tooLarge(`more than ${LIMITS.lines} lines`);
    }
  }
}

/** Whether the start of a file can be text at all. */
export function looksLikeText(head: Buffer): boolean {
  const controls = head.filter((byte) => byte < 0x09 || (byte > 0x0d && byte < 0x1a)).length;
  return wideEncodingOf(head) !== undefined || controls <= head.length / 50;
}

/** The text of an export, with `\n` for every line end. `encoding` applies when the bytes are not Unicode. */
export async function decodeText(
  bytes: Buffer,
  encoding: string | undefined,
  collector: Collector,
): Promise<string> {
  checkLineCount(bytes);
  const wide = wideEncodingOf(bytes);
  let text: string;
  if (wide) text = (await import('iconv-lite')).decode(bytes, wide);
  else text = isUtf8(bytes) ? bytes.toString() : await decodeLegacy(bytes, encoding, collector);
  // DOS editors end a file with Ctrl-Z, joined files have marks in the middle, and some pad with NUL.
  // oxlint-disable-next-line no-control-regex
  return text.replace(/[\ufeff\0]|\x1a\r?\n?$/g, '').replace(/\r\r\n|\r\n?/g, '\n');
}
