import { show } from '../../common/text';
import { type Collector, nested, type RawAddress } from '../collector';
import { isDate } from '../dates';
import { addressIn, isHeader, type Layout } from './layout';
import { realigner } from './overflow';
import type { Row } from './rows';

const RANGE = /^(\d+)(?:\/(\d+))?(?:\/-){1,2}$/;
// A free-style range has a first and a last address, or no address at all.
const FREE_RANGE = /^(?:\[?(\d+) ?(?:-|\.\.\.?) ?(\d+)\]?|-(?:\/-)*)$/;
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
export function readCsv(rows: readonly Row[], layout: Layout, separator: string, collector: Collector): void {
  const realigned = realigner(rows, layout, separator);
  const ranges = new Ranges(!rows.some(({ cells }) => /^\d+\/\d/.test(addressIn(cells, layout))));
  const found: { raw: Omit<RawAddress, 'ranges' | 'name'>; names: string[] }[] = [];
  let started = false;
  for (const row of rows) {
    const { line } = row;
    const { cells, unsure } = realigned(row);
    const cell = (column: number | undefined): string => (column === undefined ? '' : (cells[column] ?? ''));
    const names = layout.names.map(cell);
    const name = names.findLast(Boolean) ?? '';
    const address = addressIn(cells, layout);
    const dpt = cell(layout.dpt);
    const numeric = /^\d+($|[.-]\d)|\d\/|\/\d/.test(address) || isDate(address);
    started ||= numeric || /^DPS?T-\d/i.test(dpt) || (layout.header > 0 && line >= layout.header);
    // Titles, and a header in any language.
    if (!started || (!numeric && isHeader(row))) continue;
    if (row.broken) collector.skip(line, 'skipped a row with a quotation mark that is never closed');
    else if (address === '')
      collector.skip(line, `skipped ${show(name || cells.join(' '))}: it has no address`);
    else if (dpt !== '' || !ranges.take(address, name)) {
      if (unsure) {
        const cause = 'the row has too many cells, as if its description held a separator without quotes';
        collector.warn('BAD_DPT', line, `${show(name)} is left without a type: ${cause}`);
      }
      found.push({
        raw: { address, dpt: unsure ? '' : dpt, description: cell(layout.description), line },
        names,
      });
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

/**
 * For a table that gave no address. In three address columns, the two-level address 1/5 looks just like the
 * middle group 1/5, unless some row has a type or a number above 7.
 */
export function warnOfTwoLevels(rows: readonly Row[], layout: Layout, collector: Collector): void {
  const doubtful = rows.filter(({ cells }) => /^\d+\/\d+\/-$/.test(addressIn(cells, layout)));
  if (layout.address.length < 3 || !doubtful[0]) return;
  const message =
    'no group address was found, since the rows with two numbers were taken for middle groups; ' +
    'if they are two-level addresses, export them with the address in one column';
  collector.warn('BAD_ROW', doubtful[0].line, message);
}
