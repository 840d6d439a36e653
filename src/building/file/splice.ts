import { isDeepStrictEqual } from 'node:util';
import {
  CST,
  isCollection,
  isMap,
  isScalar,
  Lexer,
  type Pair,
  type ParsedNode,
  type Range,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import { isObject } from '../../common/options';
import { toJson } from '../../common/text';
import { isMergeKey } from './data';
import { inlineText } from './write';

// A change replaces only the characters that it concerns. So comments, quotes, indentation and blank lines stay.

export type Data = Readonly<Record<string, unknown>>;
export type Entry = Pair<ParsedNode, ParsedNode | null>;

/** The characters from one offset up to another, and what takes their place. */
export type Splice = readonly [from: number, to: number, text: string];

/** Applies splices to a part of a text. They must not overlap. Those at one offset keep their order. */
export function spliced(text: string, splices: readonly Splice[], from = 0, to = text.length): string {
  const parts: string[] = [];
  let at = from;
  for (const [start, end, insert] of splices.toSorted((a, b) => a[0] - b[0] || a[1] - b[1])) {
    parts.push(text.slice(at, start), insert);
    at = Math.max(at, end);
  }
  return parts.join('') + text.slice(at, to);
}

export const entryOf = (map: YAMLMap.Parsed, key: string): Entry | undefined =>
  map.items.find((pair) => isScalar(pair.key) && pair.key.value === key);

/** The comments in a piece of YAML. */
export function commentsIn(text: string): string[] {
  if (!text.includes('#')) return [];
  const lexemes = [...new Lexer().lex(text)];
  return lexemes.filter((lexeme, index) => lexeme[0] === '#' && lexemes[index - 1] !== CST.SCALAR);
}

/** Works out the splices that give the nodes of a text other values. */
export class Splicer {
  readonly text: string;
  readonly isJson: boolean;
  /** The nodes that no longer mean what they did, so that an alias of one must be written out. */
  readonly touched: Range[] = [];
  readonly changedMaps = new Set<unknown>();

  constructor(text: string) {
    this.text = text;
    this.isJson = /^\s*\{\s*"/.test(text);
  }

  /** A value on one line, as it may stand inside brackets too. */
  inline(value: unknown): string {
    return this.isJson ? toJson(value, 1).replace(/\n */g, ' ') : inlineText(value);
  }

  lineStart(offset: number): number {
    return offset === 0 ? 0 : this.text.lastIndexOf('\n', offset - 1) + 1;
  }

  lineEnd(offset: number): number {
    const end = this.text.indexOf('\n', offset);
    return end < 0 ? this.text.length : end;
  }

  /** As many spaces as there are characters before an offset in its line. */
  indentAt(offset: number): string {
    return ' '.repeat(offset - this.lineStart(offset));
  }

  /** Where a node ends, without the comments and blank lines after it. */
  endOf(node: ParsedNode | Entry): number {
    if (!('range' in node)) return this.endOf(node.value ?? node.key);
    if (isCollection(node) && !node.flow) return this.endOf(node.items.at(-1)!);
    let end = node.range[1];
    while (/\s/.test(this.text[end - 1] ?? '')) end--;
    return end;
  }

  /** The splices that turn the data of a map from `before` into `after`. */
  changeMap(map: YAMLMap.Parsed, before: Data, after: Data): Splice[] {
    this.changedMaps.add(map);
    const splices: Splice[] = [];
    const added: string[] = [];
    const dropped = new Set<Entry>();
    for (const key of new Set([...Object.keys(before), ...Object.keys(after)])) {
      if (isDeepStrictEqual(before[key], after[key])) continue;
      const entry = entryOf(map, key);
      if (!entry) added.push(`${this.inline(key)}: ${this.inline(after[key])}`);
      else if (after[key] === undefined) dropped.add(entry);
      else splices.push(...this.changeEntry(entry, before[key], after[key]));
    }
    for (const entry of dropped) splices.push(...this.#drop(map, entry, dropped));
    if (added.length === 0) return splices;
    const first = map.items[0]!.key.range[0];
    if (!map.flow) {
      const end = this.lineEnd(this.endOf(map));
      return [...splices, [end, end, added.map((line) => `\n${this.indentAt(first)}${line}`).join('')]];
    }
    const end = this.endOf(map.items.findLast((entry) => !dropped.has(entry))!);
    const gap = /\n[ \t]*$/.exec(this.text.slice(map.range[0], first))?.[0] ?? ' ';
    return [...splices, [end, end, added.map((line) => `,${gap}${line}`).join('')]];
  }

  /** Whether `changeMap` can do it. A key that comes from `<<` cannot be taken away, and one key has to stay. */
  fits(node: unknown, before: unknown, after: unknown): node is YAMLMap.Parsed {
    if (!isMap(node) || !isObject(before) || !isObject(after)) return false;
    if (node.items.some(isMergeKey)) return Object.keys(before).every((key) => key in after);
    return Object.keys(before).some((key) => key in after);
  }

  /** Gives a key another value. */
  changeEntry(entry: Entry, before: unknown, after: unknown): Splice[] {
    const { key, value } = entry;
    if (this.fits(value, before, after)) return this.changeMap(value, before as Data, after as Data);
    if (value) this.touched.push(value.range);
    const end = this.endOf(entry);
    const isBlock = isCollection(value) && !(value as YAMLSeq).flow;
    if (value && !isBlock && value.range[0] < end) {
      const quoted = isScalar(value) && value.type === 'QUOTE_DOUBLE' && typeof after === 'string';
      return this.replace(value.range[0], end, quoted ? toJson(after) : this.inline(after), key.range[0]);
    }
    return this.replace(key.range[1], end, `: ${this.inline(after)}`, key.range[0]);
  }

  /** Replaces characters. The comments among them move above the line of `above`. */
  replace(from: number, to: number, text: string, above = from): Splice[] {
    const comments = commentsIn(this.text.slice(from, to));
    if (comments.length === 0) return [[from, to, text]];
    const start = this.lineStart(above);
    const indent = /^ */.exec(this.text.slice(start, above))![0];
    return [
      [start, start, comments.map((comment) => `${indent}${comment}\n`).join('')],
      [from, to, text],
    ];
  }

  #drop(map: YAMLMap.Parsed, entry: Entry, dropped: ReadonlySet<Entry>): Splice[] {
    if (entry.value) this.touched.push(entry.value.range);
    const index = map.items.indexOf(entry);
    const [start, end] = [entry.key.range[0], this.endOf(entry)];
    // Before the first key that stays, an entry goes with what follows it. Any other goes with what precedes it.
    if (map.items.slice(0, index).every((each) => dropped.has(each)))
      return this.replace(start, map.items[index + 1]!.key.range[0], '', map.range[0]);
    if (map.flow) return this.replace(this.endOf(map.items[index - 1]!), end, '', map.range[0]);
    const [from, to] = [this.lineStart(start) - 1, this.lineEnd(end)];
    const comments = commentsIn(this.text.slice(from, to));
    return [[from, to, comments.map((comment) => `\n${this.indentAt(start)}${comment}`).join('')]];
  }
}
