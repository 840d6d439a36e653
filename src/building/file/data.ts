import {
  type Alias,
  type Document,
  isAlias,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  type Node,
  type Pair,
} from 'yaml';
import { isObject } from '../../common/options';
import { checkMemory, heapSize, parseYaml, YamlFault } from '../../common/yaml';

/** YAML takes `101` and `1.10` for numbers. Under these keys they are meant as they stand. */
const TEXT_KEYS = new Set<unknown>(['id', 'name', 'room', 'why', 'dpt']);
/** Aliases may stand for this many values, or for a hundred times the values that are written out. */
const MOST_REPEATED = 1_000_000;
/** A long text counts as several values. */
const CHARACTERS_A_VALUE = 50;
const BYTES_A_VALUE = 100;

/** The nodes of a text, and the plain data that they mean. */
export interface Parsed {
  readonly document: Document.Parsed;
  readonly data: unknown;
  /** What each alias stands for. */
  readonly aliases: ReadonlyMap<Alias, { readonly node: Node; readonly value: unknown }>;
}

export const isMergeKey = ({ key }: Pair): boolean => isScalar(key) && typeof key.value === 'symbol';

/** The package's own `toJS` counts the uses of an anchor and not their size, and searches the document for each. */
class Converter {
  readonly aliases = new Map<Alias, { node: Node; value: unknown }>();
  readonly #anchors = new Map<string, { node: Node; value: unknown; size: number }>();
  readonly #heap = heapSize();
  #written = 0;
  #repeated = 0;

  convert(node: unknown): unknown {
    if (isPair(node)) return this.#object([node]);
    if (!isNode(node)) return null;
    if (isAlias(node)) return this.#repeat(node);
    const before = this.#written + this.#repeated;
    this.#written += 1 + (isScalar(node) ? Math.floor((node.source?.length ?? 0) / CHARACTERS_A_VALUE) : 0);
    const value = isMap(node)
      ? this.#object(node.items)
      : isSeq(node)
        ? node.items.map((item) => this.convert(item))
        : node.value;
    if (node.anchor)
      this.#anchors.set(node.anchor, { node, value, size: this.#written + this.#repeated - before });
    return value;
  }

  #repeat(alias: Alias): unknown {
    const offset = alias.range![0];
    const anchor = this.#anchors.get(alias.source);
    if (!anchor)
      throw new YamlFault(
        'BAD_ALIAS',
        `no anchor &${alias.source.slice(0, 60)} stands before this alias`,
        offset,
      );
    this.#repeated += anchor.size;
    if (this.#repeated > Math.max(MOST_REPEATED, 100 * this.#written))
      throw new YamlFault('LIMIT', 'its aliases stand for more than a million values', offset);
    checkMemory(this.#repeated * BYTES_A_VALUE, offset, this.#heap);
    this.aliases.set(alias, anchor);
    return anchor.value;
  }

  #object(pairs: readonly Pair[]): Record<string, unknown> {
    const entries = new Map<string, unknown>();
    for (const pair of pairs) {
      const { key, value: node } = pair;
      const name = this.convert(key);
      const offset = (key as Node | null)?.range?.[0] ?? 0;
      if (isScalar(node) && TEXT_KEYS.has(name) && /^(number|boolean)$/.test(typeof node.value))
        node.value = node.source;
      const value = this.convert(node);
      if (isMergeKey(pair)) {
        for (const source of [value].flat()) {
          if (!isObject(source)) throw new YamlFault('BAD_MERGE', '<< takes only keys with values', offset);
          for (const [inner, each] of Object.entries(source))
            if (!entries.has(inner)) entries.set(inner, each);
        }
      } else if (typeof name === 'object' && name !== null) {
        throw new YamlFault('BAD_KEY', 'a key must be a plain word, without brackets', offset);
      } else entries.set(String((name as string | null) ?? ''), value);
    }
    return Object.fromEntries(entries);
  }
}

/** Throws a `YamlFault`. */
export function parseData(text: string): Parsed {
  const document = parseYaml(text, { merge: true });
  const [warning] = document.warnings;
  if (warning) throw new YamlFault(warning.code, warning.message.slice(0, 200), warning.pos[0]);
  const converter = new Converter();
  return { document, data: converter.convert(document.contents), aliases: converter.aliases };
}
