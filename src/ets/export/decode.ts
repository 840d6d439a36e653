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
  else if (isUtf8(bytes)) text = bytes.toString();
  else text = (await import('./legacy-text')).decodeLegacy(bytes, encoding, collector);
  // DOS editors end a file with Ctrl-Z, joined files have marks in the middle, and some pad with NUL.
  // oxlint-disable-next-line no-control-regex
  return text.replace(/[\ufeff\0]|\x1a\r?\n?$/g, '').replace(/\r\r\n|\r\n?/g, '\n');
}
