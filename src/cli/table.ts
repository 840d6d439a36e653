import { printable } from '../common/text';

const GAP = '  ';
// One long cell must not push every other row's columns aside.
const WIDEST_COLUMN = 60;

const LATIN = /^[ -~\u00ae-\u02ff]*$/;
const INVISIBLE = /^[\p{Mn}\p{Me}\p{Cf}]+$/u;
// East Asian wide and full-width characters, and emoji.
const WIDE =
  /^[\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}\p{Emoji_Presentation}]|^\p{Emoji}\ufe0f/u;

let graphemes: Intl.Segmenter | undefined;

/** The columns that printable text takes in a terminal. */
export function displayWidth(text: string): number {
  // Segmenting is slow, and text longer than any column needs no exact width.
  if (text.length > 1000 || LATIN.test(text)) return text.length;
  graphemes ??= new Intl.Segmenter();
  let width = 0;
  for (const { segment } of graphemes.segment(text))
    width += INVISIBLE.test(segment) ? 0 : WIDE.test(segment) ? 2 : 1;
  return width;
}

/** Foreign text made printable and filled up to a width, for output that comes line by line. It is never cut. */
export function padCell(text: string, width: number): string {
  const safe = printable(text);
  return safe + ' '.repeat(Math.max(0, width - displayWidth(safe)));
}

/** Rows as aligned lines, each ending in a line feed. A header is simply the first row. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) {
    row.forEach((cell, column) => {
      const width = displayWidth(printable(cell));
      widths[column] = Math.max(widths[column] ?? 0, Math.min(width, WIDEST_COLUMN));
    });
  }
  return rows
    .map(
      (row) =>
        `${row
          .map((cell, column) => padCell(cell, widths[column]!))
          .join(GAP)
          .trimEnd()}\n`,
    )
    .join('');
}
