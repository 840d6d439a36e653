import { getHeapStatistics } from 'node:v8';
import {
  Composer,
  CST,
  type Document,
  type DocumentOptions,
  isCollection,
  isMap,
  isPair,
  isSeq,
  Lexer,
  type ParsedNode,
  type ParseOptions,
  Parser,
  type SchemaOptions,
  type YAMLSeq,
} from 'yaml';

// The package `yaml` needs some seventy times a text's size in memory, and Node aborts when the heap is full. So long
// lists are composed piece by piece here, and a text is refused before it takes more memory than there is.

const MOST_LEVELS = 64;
/** The search for a doubled key takes time with the square of their number. */
const MOST_KEYS = 1000;
const MOST_PROBLEMS = 10;

/** Bytes of heap, rounded up: for a token that waits to be composed, and for a node with the data that is made of it. */
const COST = { blank: 130, token: 500, scalar: 200, collection: 420, character: 32 };
/** Waiting tokens are composed when they take this many bytes. */
const PIECE = 2 << 20;
/** The part of the heap that is for young objects and for the program itself. */
const RESERVED = 80 << 20;

type Options = ParseOptions & DocumentOptions & SchemaOptions;
type List = CST.BlockSequence | CST.FlowCollection;

/** Why a text cannot be read, and where. `code` is one of the package's, `LIMIT` or `MEMORY`. */
export class YamlFault extends Error {
  readonly code: string;
  readonly offset: number;

  constructor(code: string, message: string, offset: number) {
    super(message);
    this.code = code;
    this.offset = offset;
  }
}

/** The number of the line that an offset is in. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}

/** Throws if this many bytes for one file would leave too little of the heap. */
export function checkMemory(bytes: number, offset: number, heap: number): void {
  if (bytes <= Math.max(heap - RESERVED, heap / 4) * 0.8) return;
  const message =
    'the file is too large for the memory that Node may use; raise that with NODE_OPTIONS=--max-old-space-size=MEGABYTES';
  throw new YamlFault('MEMORY', message, offset);
}

export const heapSize = (): number => getHeapStatistics().heap_size_limit;

function costOf(node: unknown): number {
  if (isPair(node)) return costOf(node.key) + costOf(node.value);
  if (!isCollection(node)) return COST.scalar;
  return (node.items as unknown[]).reduce<number>((sum, item) => sum + costOf(item), COST.collection);
}

/** Quoted text is put together from small pieces, and long text may be taken apart into them. */
function costOfText(lexeme: string): number {
  const { length } = lexeme;
  if (length <= 12) return 0;
  const breaks = lineAt(lexeme, length) - 1;
  return lexeme[0] === '"' || breaks > 0 || length > 1000 ? length * COST.character + breaks * COST.blank : 0;
}

const isList = (token: CST.Token | undefined): token is List =>
  token?.type === 'block-seq' || (token?.type === 'flow-collection' && token.start.source === '[');

function compose(tokens: readonly CST.Token[], options: Options, end: number): Document.Parsed {
  const composer = new Composer(options);
  // Each problem would keep a stack trace, and a text can have millions. The typings hide this member.
  const inner = composer as unknown as { onError: (...problem: unknown[]) => void };
  const { onError } = inner;
  // Errors and warnings count apart.
  const counts = [0, 0];
  inner.onError = (...problem) => {
    if (counts[problem[3] ? 1 : 0]!++ < MOST_PROBLEMS) onError(...problem);
  };
  const [document] = composer.compose(tokens, true, end);
  const [error] = document!.errors;
  if (error) throw new YamlFault(error.code, error.message.slice(0, 200), error.pos[0]);
  return document!;
}

/** Takes all but the last two items out of a list that is still being parsed, as a list of their own. */
function detachItems(list: List): List | undefined {
  const count = list.items.length - 2;
  if (list.type === 'block-seq') return { ...list, items: list.items.splice(0, count) };
  const { start, sep } = list.items[count]!;
  const comma = start.findIndex(({ type }) => type === 'comma');
  if (comma < 0 || !sep || !list.items[count - 1]!.sep) return undefined;
  const [{ offset }] = start.splice(comma, 1) as [CST.SourceToken];
  // Until the bracket closes, the parser holds each value for a key.
  const items = list.items.splice(0, count).map((item) => {
    const marks = [...item.start, ...(item.sep ?? [])];
    const isKey = item.value ?? marks.some(({ source }) => source === ':' || source === '?');
    return isKey ? item : { start: item.start, ...(item.key && { value: item.key }) };
  });
  return { ...list, items, end: [{ type: 'flow-seq-end', source: ']', offset, indent: list.indent }] };
}

class Reader {
  readonly #parser = new Parser();
  readonly #tokens: CST.Token[] = [];
  /** The items that were composed early, by the offset of their list. */
  readonly #early = new Map<number, ParsedNode[]>();
  readonly #warnings: Document['warnings'] = [];
  /** What `#lexed` was when an item of a list began. */
  readonly #began = new WeakMap<object, number>();
  readonly #options: Options;
  readonly #heap: number;
  /** The cost of all tokens so far. */
  #lexed = 0;
  #memory: number;

  constructor(options: Options, heap: number, memory: number) {
    this.#options = options;
    this.#heap = heap;
    this.#memory = memory;
  }

  read(text: string): Document.Parsed {
    const parser = this.#parser;
    for (const lexeme of new Lexer().lex(text)) {
      for (const token of parser.next(lexeme)) this.#take(token);
      const cost = lexeme === CST.SCALAR ? 0 : /^[\s#]/.test(lexeme) ? COST.blank : COST.token;
      this.#lexed += cost;
      this.#memory += cost + costOfText(lexeme);
      this.#checkLimits();
      // The stack begins with the document and its map.
      if (isList(parser.stack[2]) && parser.stack.length === 3) this.#composeEarly(parser.stack[2]);
    }
    for (const token of parser.end()) this.#take(token);
    const document = compose(this.#tokens, this.#options, text.length);
    document.warnings.push(...this.#warnings);
    const { contents } = document;
    const values = isMap(contents)
      ? contents.items.map(({ value }) => value)
      : isSeq(contents)
        ? contents.items
        : [];
    for (const value of values)
      if (isSeq(value)) value.items = (this.#early.get(value.range[0]) ?? []).concat(value.items);
    return document;
  }

  #take(token: CST.Token): void {
    if (token.type === 'document' && this.#tokens.some(({ type }) => type === 'document')) {
      compose(this.#tokens, this.#options, token.offset);
      throw new YamlFault('MULTIPLE_DOCS', 'a second document begins', token.offset);
    }
    this.#tokens.push(token);
    // This throws, with the first error of the text.
    if (token.type === 'error') compose(this.#tokens, this.#options, token.offset);
  }

  #checkLimits(): void {
    const { stack, offset } = this.#parser;
    const top = stack.at(-1);
    if (stack.length > MOST_LEVELS)
      throw new YamlFault('LIMIT', `it is nested more than ${MOST_LEVELS} levels deep`, offset);
    if (top && 'items' in top && !isList(top) && top.items.length > MOST_KEYS)
      throw new YamlFault('LIMIT', `more than ${MOST_KEYS} keys stand side by side`, offset);
    checkMemory(this.#memory, offset, this.#heap);
  }

  #composeEarly(list: List): void {
    const last = list.items.at(-1);
    if (!last || this.#began.has(last)) return;
    this.#began.set(last, this.#lexed);
    if (list.items.length < 3) return;
    const waiting = this.#began.get(list.items.at(-2)!)! - this.#began.get(list.items[0]!)!;
    const value = waiting > PIECE ? detachItems(list) : undefined;
    if (!value) return;
    const { offset } = list;
    const directives = this.#tokens.filter(({ type }) => type === 'directive');
    const start: CST.SourceToken[] = [
      { type: 'doc-start', source: '---', offset, indent: 0 },
      { type: 'newline', source: '\n', offset, indent: 0 },
    ];
    const piece = compose([...directives, { type: 'document', offset, start, value }], this.#options, offset);
    if (this.#warnings.length === 0) this.#warnings.push(...piece.warnings);
    const early = this.#early.get(offset) ?? [];
    for (const item of (piece.contents as YAMLSeq.Parsed).items) early.push(item);
    this.#early.set(offset, early);
    this.#memory += costOf(piece.contents) - waiting;
  }
}

/** Parses one YAML document, whatever the text is. Throws a `YamlFault` for its first error, or at a limit. */
export function parseYaml(text: string, options: Options, heap = heapSize()): Document.Parsed {
  return new Reader(options, heap, text.length * 4).read(text);
}
