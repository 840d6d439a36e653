import { isIPv6 } from 'node:net';
import { canonical } from '../address';
import { fail } from './diagnostics';
import type { Position, Source } from './source';

export interface Token {
  text: string;
  at: Position;
}

const BLANK = /\s+|#[^\n]*/y;
const SYMBOL = /[\w$]+|:=|[<>=!]=|\|\||&&|[^]/uy;
export const NAME = /[A-Za-z_]\w*(?![\p{L}\w])/uy;
export const NUMBER = /[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?(?![\w.])/y;
const UNSIGNED = /\d+(?![\w.])/y;
const ADDRESS = /[\w:.%]+/y;

export const quoted = (text: string): string => `'${text.length > 60 ? `${text.slice(0, 60)}...` : text}'`;

export function alternatives(words: readonly string[]): string {
  const all = words.map(quoted);
  return all.length > 1 ? `${all.slice(0, -1).join(', ')} or ${all.at(-1)}` : all.join('');
}

/** Reads tokens on demand, since what a token is (an address, a path, a name) depends on the place. */
export class Scanner {
  readonly #source: Source;
  #offset = 0;
  #lastEnd = 0;

  constructor(source: Source) {
    this.#source = source;
    this.#skipBlanks();
  }

  get at(): Position {
    return { source: this.#source, offset: this.#offset };
  }

  get done(): boolean {
    return this.#offset >= this.#source.text.length;
  }

  /** The word or symbol that comes next, or that many after it; empty at the end. */
  peek(skip = 0): string {
    const [offset, lastEnd] = [this.#offset, this.#lastEnd];
    for (let skipped = 0; skipped < skip; skipped++) this.match(SYMBOL);
    const text = this.#lookAt(SYMBOL) ?? '';
    [this.#offset, this.#lastEnd] = [offset, lastEnd];
    return text;
  }

  match(pattern: RegExp): Token | undefined {
    const text = this.#lookAt(pattern);
    if (text === undefined) return undefined;
    const token = { text, at: this.at };
    this.#lastEnd = this.#offset += text.length;
    this.#skipBlanks();
    return token;
  }

  accept(text: string): boolean {
    return this.peek() === text && this.match(SYMBOL) !== undefined;
  }

  /** Takes one of these words or symbols. */
  expect<T extends string>(...words: readonly T[]): T {
    const word = words.find((each) => this.accept(each));
    if (word !== undefined) return word;
    // A forgotten semicolon belongs to the line before.
    return this.unexpected(alternatives(words), this.done || words[0] === ';');
  }

  token(pattern: RegExp, what: string): Token {
    return this.match(pattern) ?? this.unexpected(what);
  }

  name(what: string): Token {
    return this.token(NAME, what);
  }

  /** A whole number of 32 bits. */
  unsigned(what: string): number {
    const { text, at } = this.token(UNSIGNED, what);
    if (Number(text) > 0xffffffff)
      fail(at, `${quoted(text)} is too large for ${what}: the limit is 4294967295`);
    return Number(text);
  }

  address(): string {
    const { text, at } = this.token(ADDRESS, 'an IPv6 address');
    if (!isIPv6(text) || text.includes('%'))
      fail(at, `${quoted(text)} is not an IPv6 address without a zone`);
    return canonical(text);
  }

  /** Items between commas, up to and including the closing symbol. */
  list<T>(close: string, item: () => T): T[] {
    const items: T[] = [];
    if (this.accept(close)) return items;
    do items.push(item());
    while (this.expect(',', close) === ',');
    return items;
  }

  unexpected(what: string, afterLast = this.done): never {
    const found = this.done
      ? 'the end of the file'
      : quoted(this.#lookAt(/[+-]?[\p{L}\w.$]+/uy) ?? this.peek());
    return fail(
      afterLast ? { source: this.#source, offset: this.#lastEnd } : this.at,
      `expected ${what}, found ${found}`,
    );
  }

  #lookAt(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.#offset;
    return pattern.exec(this.#source.text)?.[0];
  }

  #skipBlanks(): void {
    for (let blank = this.#lookAt(BLANK); blank; blank = this.#lookAt(BLANK)) this.#offset += blank.length;
  }
}
