import { isUtf8 } from 'node:buffer';
import { encodingOf } from '../../hexabus/compiler/source';

export const MAX_LINE = 65_536;

/** A line, or why it cannot be used. */
export type Line = { text: string } | { fault: string };

/** UTF-8 as it is; UTF-16, which PowerShell writes, as UTF-8. */
async function* asUtf8(input: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  for await (let chunk of input) {
    if (head) {
      chunk = head = Buffer.concat([head, chunk]);
      if (head.length < 2) continue;
      head = undefined;
      if (encodingOf(chunk) !== 'utf-8') decoder = new TextDecoder(encodingOf(chunk));
    }
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
  if (head) yield head;
}

function toLine(parts: Buffer[], length: number): Line {
  if (length > MAX_LINE) return { fault: `line longer than ${MAX_LINE} bytes` };
  const bytes = Buffer.concat(parts);
  // A guessed code page would send other text than was meant.
  return isUtf8(bytes) ? { text: bytes.toString().replace(/^\ufeff+/, '') } : { fault: 'line is not UTF-8' };
}

/** The lines of a stream. Of an over-long one, no more than the limit is ever held. */
export async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<Line> {
  let parts: Buffer[] = [];
  let length = 0;
  const hold = (part: Buffer): void => {
    length += part.length;
    if (length <= MAX_LINE) parts.push(part);
  };
  for await (const chunk of asUtf8(input)) {
    let start = 0;
    for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10, start)) {
      hold(chunk.subarray(start, end));
      yield toLine(parts, length);
      [parts, length, start] = [[], 0, end + 1];
    }
    hold(chunk.subarray(start));
  }
  if (length > 0) yield toLine(parts, length);
}
