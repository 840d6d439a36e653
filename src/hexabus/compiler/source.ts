import { closeSync, openSync, readSync } from 'node:fs';
import { messageOf } from '../../common/errors';
import { show } from '../../common/text';
import { HexabusError } from '../errors';

export const MAX_FILE_SIZE = 1024 * 1024;

export interface Source {
  file: string;
  /** With `\n` for every line end. */
  text: string;
}

/** A place in a source. */
export interface Position {
  source: Source;
  offset: number;
}

/** The encoding that the first bytes of a text show: by a byte-order mark, or by the zeros of ASCII in UTF-16. */
export function encodingOf([first, second]: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? 'utf-16be' : 'utf-8';
}

function tooLarge(file: string): HexabusError {
  return new HexabusError('FILE_TOO_LARGE', `${file} is larger than 1 MiB`);
}

/** All that means something in these languages is ASCII, so a legacy code page can only garble a comment. */
export function toSource(content: string | Uint8Array, file: string): Source {
  if (typeof content !== 'string' && !(content instanceof Uint8Array)) {
    throw new HexabusError('INVALID_ARGUMENT', `${file} must be text or bytes, not ${show(content)}`);
  }
  if (content.length > MAX_FILE_SIZE) throw tooLarge(file);
  const text = typeof content === 'string' ? content : new TextDecoder(encodingOf(content)).decode(content);
  const unmarked = text.replace(/^\ufeff+/, '');
  // DOS editors end a file with Ctrl-Z.
  return {
    file,
    text: (unmarked.endsWith('\x1a') ? unmarked.slice(0, -1) : unmarked).replace(/\r\r?\n|\r/g, '\n'),
  };
}

/** Reads no more than the limit, whatever the path leads to. */
export function readFileLimited(path: string): Buffer {
  const buffer = Buffer.allocUnsafe(MAX_FILE_SIZE + 1);
  let length = 0;
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, 'r');
    for (let read = 1; read > 0 && length < buffer.length; length += read) {
      read = readSync(descriptor, buffer, length, buffer.length - length, null);
    }
  } catch (cause) {
    throw new HexabusError('FILE_UNREADABLE', `cannot read ${path}: ${messageOf(cause)}`, { cause });
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  if (length > MAX_FILE_SIZE) throw tooLarge(path);
  return Buffer.from(buffer.subarray(0, length));
}

const lineStarts = new WeakMap<Source, number[]>();

/** Lines and columns count from 1. */
export function locate({ source, offset }: Position): { line: number; column: number; sourceLine: string } {
  const starts = lineStarts.get(source) ?? [
    0,
    ...Array.from(source.text.matchAll(/\n/g), ({ index }) => index + 1),
  ];
  lineStarts.set(source, starts);
  let [low, high] = [0, starts.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (starts[middle]! <= offset) low = middle;
    else high = middle - 1;
  }
  const end = low + 1 < starts.length ? starts[low + 1]! - 1 : undefined;
  return {
    line: low + 1,
    column: offset - starts[low]! + 1,
    sourceLine: source.text.slice(starts[low], end),
  };
}

export const placeOf = (at: Position): string => `${at.source.file}:${locate(at).line}`;
