import { show } from '../../common/text';
import { type Collector, nested, type RawAddress } from '../collector';
import { addressIn, isHeader, type Layout } from './layout';
import type { Row } from './rows';

const RANGE = /^(\d+)(?:\/(\d+))?(?:\/-){1,2}$/;
// A free-style range has a first and a last address, or no address at all.
const FREE_RANGE = /^(?:\[?(\d+) ?(?:-|\.\.\.?) ?(\d+)\]?|-(?:\/-)*)$/;
// What a spreadsheet makes of a two-level address: "01-Feb", "01. Feb" or "Jan-45".
const DAY_AND_MONTH = /^(\d\d?[-. ]+\p{L}{3}|\p{L}{3}[-. ]+\d\d)$/u;
const MOST_FREE_RANGES = 10_000;

/** The names of the ranges of an export. They are found by number, so the rows may be sorted in any way. */
class Ranges {
  readonly #names = new Map<string, string>();
  readonly #free: { first: number; last: number; name: string }[] = [];
  readonly #mayBeFree: boolean;

  constructor(mayBeFree: boolean) {
    this.#mayBeFree = mayBeFree;
  }

  /** Takes the row if it is a range. */
  take(address: string, name: string): boolean {
    const [, main, middle] = RANGE.exec(address) ?? [];
    if (main !== undefined && Number(main) < 32 && Number(middle ?? 0) < 8) {
      const key = middle === undefined ? `${Number(main)}` : `${Number(main)}/${Number(middle)}`;
      if (!this.#names.has(key)) this.#names.set(key, name);
      // A second name for a range is an address that has lost its last part.
      return this.#names.get(key) === name;
    }
    const free = FREE_RANGE.exec(address);
    if (!free || !this.#mayBeFree || this.#free.length >= MOST_FREE_RANGES) return false;
    if (free[1] !== undefined) this.#free.push({ first: Number(free[1]), last: Number(free[2]), name });
    return true;
  }

  /** `beside` are the names in the row's own outer columns, which some people fill in. */
  of(address: string, beside: readonly string[]): readonly string[] {
    const parts = address.split('/').map(Number);
    const names =
      parts.length === 1
        ? this.#free
            .filter(({ first, last }) => first <= parts[0]! && parts[0]! <= last)
            .sort((a, b) => b.last - b.first - (a.last - a.first))
            .map(({ name }) => name)
        : parts
            .slice(1, 3)
            .map((_, level) => this.#names.get(parts.slice(0, level + 1).join('/')) ?? beside[level]);
    return names.reduce<readonly string[]>((outer, name) => (name ? nested(outer, name) : outer), []);
  }
}

/** Reads the rows of a CSV export. */
export function readCsv(rows: readonly Row[], layout: Layout, collector: Collector): void {
  const ranges = new Ranges(!rows.some(({ cells }) => /^\d+\/\d/.test(addressIn(cells, layout))));
  const found: { raw: Omit<RawAddress, 'ranges' | 'name'>; names: string[] }[] = [];
  let started = false;
  for (const row of rows) {
    const { cells, line } = row;
    const cell = (column: number | undefined): string => (column === undefined ? '' : (cells[column] ?? ''));
    const names = layout.names.map(cell);
    const name = names.findLast(Boolean) ?? '';
    const address = addressIn(cells, layout);
    const dpt = cell(layout.dpt);
    const numeric = /^\d+($|[.-]\d)|\d\/|\/\d/.test(address) || DAY_AND_MONTH.test(address);
    started ||= numeric || /^DPS?T-\d/i.test(dpt) || (layout.header > 0 && line >= layout.header);
    // Titles, and a header in any language.
    if (!started || (!numeric && isHeader(row))) continue;
    if (row.broken) collector.skip(line, 'skipped a row with a quotation mark that is never closed');
    else if (address === '')
      collector.skip(line, `skipped ${show(name || cells.join(' '))}: it has no address`);
    else if (dpt !== '' || !ranges.take(address, name)) {
      found.push({ raw: { address, dpt, description: cell(layout.description), line }, names });
    }
  }
  collector.addAll(
    found.map(({ raw, names }) => {
      const outer = ranges.of(raw.address, names.slice(0, -1));
      const name = names.findLast(
        (text, level) => text !== '' && (level === names.length - 1 || text !== outer[level]),
      );
      return { ...raw, name: name ?? '', ranges: outer };
    }),
  );
}
