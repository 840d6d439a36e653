import { isDeepStrictEqual } from 'node:util';
import { isSeq, type ParsedNode, type YAMLMap, type YAMLSeq } from 'yaml';
import { toJson } from '../../common/text';
import type { Parsed } from './data';
import { type BuildingFile, checkSize, parseBuilding, parseText, withUnixLines } from './read';
import { withRecord } from './record';
import { commentsIn, type Data, entryOf, type Splice, spliced, Splicer } from './splice';
import { deviceText } from './write';

/** An item of one of the file's two lists, as it is to be. */
export interface Item<Value = unknown> {
  readonly value: Value;
  /** Its place in the list as it was read. A new item has none. */
  readonly index?: number;
  /** For the line of a new item. */
  readonly comment?: string;
}

/** What the lists of a building file are to become. Items that stay keep their order. */
export interface Revision {
  readonly devices: readonly Item<Data>[];
  readonly unused?: readonly Item[];
  /** The lines of checksums, if they are to be replaced. */
  readonly record?: string;
}

type ListKey = 'devices' | 'unused';

const NAME = 'the changed building file';

/** A building file as it is written, without the defaults that a plan fills in. */
export class Draft {
  readonly devices: readonly Data[];
  readonly unused: readonly unknown[];
  readonly listsUnused: boolean;
  readonly #parsed: Parsed;
  readonly #splicer: Splicer;
  readonly #root: YAMLMap.Parsed;

  constructor(text: string) {
    this.#parsed = parseText(text, NAME);
    this.#splicer = new Splicer(text);
    this.#root = this.#parsed.document.contents as YAMLMap.Parsed;
    const { devices, unused } = this.#parsed.data as { devices: Data[]; unused?: unknown[] | null };
    this.devices = devices;
    this.unused = unused ?? [];
    this.listsUnused = Array.isArray(unused);
  }

  /** Whether a person has noted something in or above a device. */
  hasComment(index: number): boolean {
    const list = entryOf(this.#root, 'devices')?.value;
    if (!isSeq(list)) return false;
    const splicer = this.#splicer;
    const end = splicer.lineEnd(splicer.endOf(list.items[index]!));
    const start =
      index === 0 ? entryOf(this.#root, 'devices')!.key.range[1] : this.#endOfItem(list, index - 1);
    return commentsIn(splicer.text.slice(start, list.flow ? list.items[index]!.range[2] : end)).length > 0;
  }

  /** The revised text, and the data that it must mean. */
  write(revision: Revision): { text: string; data: Data } {
    const keys = (['devices', 'unused'] as const).filter((key) => {
      const values = revision[key]?.map(({ value }) => value);
      return values && !isDeepStrictEqual(values, this[key]);
    });
    const splices = keys.flatMap((key) => this.#changeList(key, revision[key]!));
    const freed = this.#writeOutAliases();
    const { text, isJson } = this.#splicer;
    if (freed.length > 0) return new Draft(spliced(text, freed)).write(revision);
    const lists = keys.map((key) => [key, revision[key]!.map(({ value }) => value)] as const);
    const revised = spliced(text, splices);
    return {
      text: revision.record === undefined || isJson ? revised : withRecord(revised, revision.record),
      data: { ...(this.#parsed.data as Data), ...Object.fromEntries(lists) },
    };
  }

  /** A change to an anchored value must not reach the other devices that use it. */
  #writeOutAliases(): Splice[] {
    const splicer = this.#splicer;
    const affected = new Map<unknown, boolean>();
    return [...this.#parsed.aliases].flatMap(([alias, { node, value }]): Splice[] => {
      const [start, end] = node.range!;
      if (!affected.has(node))
        affected.set(
          node,
          splicer.changedMaps.has(node) || splicer.touched.some(([from, to]) => from <= start && end <= to),
        );
      return affected.get(node) ? [[alias.range![0], alias.range![1], splicer.inline(value)]] : [];
    });
  }

  #changeList(key: ListKey, items: readonly Item[]): Splice[] {
    const splicer = this.#splicer;
    const root = this.#root;
    const entry = entryOf(root, key);
    const list = entry?.value;
    const values = items.map(({ value }) => value);
    if (isSeq(list) && list.items.length > 0) return this.#changeItems(key, list, items, entry!.key.range[1]);
    if (root.flow || (entry && this[key].length > 0)) {
      const data = this.#parsed.data as Data;
      return splicer.changeMap(root, data, { ...data, [key]: values });
    }
    const indent = splicer.indentAt(root.items[0]!.key.range[0]);
    const lines = items.map((item, index) => this.#blockItem(key, item, `${indent}  `, index > 0)).join('');
    const end = splicer.endOf(entry ?? root);
    const lineEnd = splicer.lineEnd(end);
    if (!entry) return [[lineEnd, lineEnd, `\n\n${indent}${key}:${lines}`]];
    return [...splicer.replace(entry.key.range[1], end, ':'), [lineEnd, lineEnd, lines]];
  }

  /** In a list with dashes, an item reaches to the end of its last line. */
  #endOfItem(list: YAMLSeq.Parsed, index: number): number {
    const end = this.#splicer.endOf(list.items[index]!);
    return list.flow ? end : this.#splicer.lineEnd(end);
  }

  /** Each item owns the text since the one before it, and so the comments above it. */
  #changeItems(key: ListKey, list: YAMLSeq.Parsed, items: readonly Item[], keyEnd: number): Splice[] {
    const splicer = this.#splicer;
    const { text } = splicer;
    const { flow } = list;
    const start = flow ? list.range[0] + 1 : splicer.lineEnd(keyEnd);
    const startOf = (index: number): number => (index === 0 ? start : this.#endOfItem(list, index - 1));
    const indent = flow
      ? /^\s*/.exec(text.slice(start, list.items[0]!.range[0]))![0]
      : splicer.indentAt(list.range[0]);
    const spaced = list.items.length < 2 || text.startsWith('\n\n', startOf(list.items.length - 1));
    const places = new Set(items.map(({ index }) => index));
    const pieces: string[] = [];
    let [next, count] = [0, 0];
    const removeUpTo = (index: number): void => {
      for (; next < index; next++) {
        if (places.has(next)) continue;
        splicer.touched.push(list.items[next]!.range);
        // The comment beside an unused address only repeats what ETS says.
        const end = key === 'unused' ? list.items[next]!.range[0] : this.#endOfItem(list, next);
        for (const comment of commentsIn(text.slice(startOf(next), end)))
          pieces.push(flow ? ` ${comment}\n${splicer.indentAt(list.range[0])}` : `\n${indent}${comment}`);
      }
    };
    for (const item of items) {
      const { index, value } = item;
      let piece: string;
      if (index === undefined) {
        piece = flow
          ? this.#flowItem(value, indent)
          : this.#blockItem(key, item, indent, spaced && count > 0);
      } else {
        removeUpTo(index);
        const splices = this.#changeItem(list.items[index]!, this[key][index], value);
        // In brackets, a comment that moves up may have to stay inside its own item.
        const from = startOf(index);
        const inside = splices.map(([a, b, insert]): Splice =>
          a < from ? [from, from, ` ${insert} `] : [a, b, insert],
        );
        piece = spliced(text, inside, from, this.#endOfItem(list, index));
        if (flow) piece = piece.replace(/^((?:\s|#.*\n)*),/, '$1');
        else if (count === 0 && index > 0 && pieces.length === 0) piece = piece.replace(/^\n+/, '\n');
      }
      pieces.push(flow && count > 0 ? `,${piece}` : piece);
      count++;
    }
    removeUpTo(list.items.length);
    const end = startOf(list.items.length);
    if (count > 0) return [[start, end, pieces.join('')]];
    if (flow) return [[start, end + (text[end] === ',' ? 1 : 0), pieces.join('')]];
    const colon = text.indexOf(':', keyEnd) + 1;
    return [
      [colon, colon, ' []'],
      [start, end, pieces.join('')],
    ];
  }

  #changeItem(node: ParsedNode, before: unknown, after: unknown): Splice[] {
    const splicer = this.#splicer;
    if (isDeepStrictEqual(before, after)) return [];
    if (splicer.fits(node, before, after)) return splicer.changeMap(node, before as Data, after as Data);
    splicer.touched.push((node as ParsedNode).range);
    return splicer.replace((node as ParsedNode).range[0], splicer.endOf(node), splicer.inline(after));
  }

  #blockItem(key: ListKey, { value, comment }: Item, indent: string, spaced: boolean): string {
    if (key === 'unused')
      return `\n${indent}- ${this.#splicer.inline(value)}${comment ? ` #${comment}` : ''}`;
    return `${spaced ? '\n' : ''}\n${indent}- ${deviceText(value as Data).replaceAll('\n', `\n${indent}  `)}`;
  }

  /** `gap` is what stands before the first item. */
  #flowItem(value: unknown, gap: string): string {
    if (!this.#splicer.isJson || !gap.includes('\n')) return (gap || ' ') + this.#splicer.inline(value);
    // The items stand two levels deep.
    const indent = gap.slice(gap.lastIndexOf('\n') + 1);
    const step = indent.slice(0, Math.ceil(indent.length / 2));
    const lines = toJson(value, 1).replace(
      /\n( *)/g,
      (_, spaces: string) => `\n${indent}${step.repeat(spaces.length)}`,
    );
    return `\n${indent}${lines}`;
  }
}

function writeDraft(text: string, revise: (draft: Draft) => Revision): { text: string; data: Data } {
  const draft = new Draft(withUnixLines(text));
  return draft.write(revise(draft));
}

/**
 * Changes the text of a building file. The result is read again, and must mean just what was asked for: a file that
 * cannot be loaded must never take the place of one that can.
 */
export function reviseBuilding(file: BuildingFile, revise: (draft: Draft) => Revision): BuildingFile {
  // The nodes of the draft are freed before the next ones are made.
  const { text, data } = writeDraft(file.text, revise);
  const revised = file.text.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text;
  checkSize(Buffer.byteLength(revised), NAME);
  return parseBuilding(revised, NAME, data);
}
