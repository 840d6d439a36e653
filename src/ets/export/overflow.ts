import { BARE_TYPE, SECURITY, WHOLE_TYPE, type Layout } from './layout';
import type { Row } from './rows';

/** The cells of a row in the columns of its layout. `unsure` says that those behind the description may be off. */
export type Realigned = (row: Row) => { cells: readonly string[]; unsure?: true };

function usualWidth(rows: readonly Row[], layout: Layout): number {
  const header = rows.find(({ line }) => line === layout.header);
  if (header) return header.width;
  const counts = new Map<number, number>();
  for (const { width } of rows) counts.set(width, (counts.get(width) ?? 0) + 1);
  const [commonest = 0] = [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0])[0] ?? [];
  // ETS writes a type and a security setting behind the description. Typed rows may stop early.
  return Math.max(commonest, layout.description! + 2);
}

/** A separator in a description without quotes pushes the later cells to the right. This puts them back. */
export function realigner(rows: readonly Row[], layout: Layout, separator: string): Realigned {
  const { description, dpt, names, address } = layout;
  // An address that was pushed aside is reported as a bad one.
  if (description === undefined || Math.max(...names, ...address) > description) return (row) => row;
  const width = usualWidth(rows, layout);
  const headings = rows.find(({ line }) => line === layout.header)?.cells;
  const joined = (cells: readonly string[], extra: number): { cells: string[] } => {
    const parts = cells.slice(description, description + extra + 1).filter(Boolean);
    const text = parts.join(separator === '\t' ? ' ' : `${separator} `);
    return { cells: cells.toSpliced(description, extra + 1, text) };
  };

  return (row) => {
    const { cells } = row;
    if (dpt === undefined || dpt < description) {
      const isLast = headings?.length === description + 1;
      return isLast && row.width > width ? joined(cells, row.width - width) : row;
    }
    // A row in order, perhaps with a note that someone has added on the right.
    const isInOrder =
      [WHOLE_TYPE, BARE_TYPE].some((form) => form.test(cells[dpt] ?? '')) ||
      SECURITY.test(cells[dpt + 1] ?? '');
    const isWider = row.width > width || cells.length > (headings?.length ?? dpt + 2);
    const type = cells.findLastIndex((cell) => WHOLE_TYPE.test(cell));
    const security = SECURITY.test(cells.at(-1) ?? '') ? cells.length - 1 : -1;
    if (
      isWider &&
      security > dpt + 1 &&
      !SECURITY.test(cells[dpt + 1] ?? '') &&
      (type < 0 || type === security - 1)
    )
      return joined(cells, security - dpt - 1);
    if (!isWider || isInOrder || cells.length <= dpt) return row;
    return type > dpt ? joined(cells, type - dpt) : { cells, unsure: true };
  };
}
