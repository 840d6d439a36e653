import { printable } from '../common/text';

const GAP = '  ';
const USUAL_WIDTH = 80;
/** A longer word is no text for reading. It is kept whole, and does not push the columns of other rows aside. */
const LONGEST_WORD = 60;
/** Words are cut in two only down to this width. */
const NARROWEST_CUT = 8;
// A line may break behind a space, behind the punctuation in `Hall/Light_left`, and between Chinese characters.
const BREAK = /(?<= )(?! )|(?<=[/_.,-])(?=\p{L})|(?<=[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}])(?!\p{M})/u;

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

/** The columns of the terminal, or 80 without one. */
export function pageWidth(): number {
  const columns = Number(process.env.COLUMNS) || (process.stdout.isTTY && process.stdout.columns);
  return columns && columns >= 20 ? columns : USUAL_WIDTH;
}

/** Takes from the widest columns until all fit the room, but makes none narrower than its floor. */
export function narrowed(widths: readonly number[], floors: readonly number[], room: number): number[] {
  const result = widths.map((width) => Math.min(width, room));
  for (let excess = result.reduce((sum, width) => sum + width, -room); excess > 0; excess--) {
    const widest = Math.max(...result.filter((width, column) => width > floors[column]!));
    const column = result.findLastIndex((width, index) => width === widest && width > floors[index]!);
    if (column < 0) break;
    result[column] = widest - 1;
  }
  return result;
}

const wordWidth = (word: string): number => Math.min(displayWidth(word.trimEnd()), LONGEST_WORD);
// Half an address, a number or a run of bytes would read as another one.
const NUMBER = /^(0x)?[a-f]*\d[\da-f:]* *$/i;
const mayCut = (word: string): boolean =>
  /\p{L}{3}/u.test(word) && !NUMBER.test(word) && word.trimEnd().length <= LONGEST_WORD;

function columnWidths(cells: readonly (readonly string[])[], page: number): number[] {
  const widest = (measure: (cell: string) => number): number[] => {
    const widths: number[] = [];
    for (const row of cells)
      row.forEach((cell, column) => (widths[column] = Math.max(widths[column] ?? 0, measure(cell))));
    return widths;
  };
  const byWord = (measure: (word: string) => number): number[] =>
    widest((cell) => cell.split(BREAK).reduce((most, word) => Math.max(most, measure(word)), 0));
  const natural = widest((cell) => (BREAK.test(cell) ? displayWidth(cell) : wordWidth(cell)));
  const room = page - GAP.length * (natural.length - 1);
  const fits = (widths: number[]): boolean => widths.reduce((sum, width) => sum + width, 0) <= room;
  if (fits(natural)) return natural;
  const wrapped = narrowed(natural, byWord(wordWidth), room);
  if (fits(wrapped)) return wrapped;
  const floors = byWord((word) => Math.min(wordWidth(word), mayCut(word) ? NARROWEST_CUT : Infinity));
  return narrowed(wrapped, floors, room);
}

function wrap(cell: string, width: number): string[] {
  if (displayWidth(cell) <= width) return [cell];
  const lines = [''];
  const add = (piece: string): void => {
    const line = lines.at(-1)!;
    if (line !== '' && displayWidth((line + piece).trimEnd()) > width) lines.push(piece);
    else lines[lines.length - 1] = line + piece;
  };
  for (const word of cell.split(BREAK)) {
    if (wordWidth(word) > width && mayCut(word)) word.match(/\P{M}\p{M}*/gu)?.forEach(add);
    else add(word);
  }
  return lines.map((line) => line.trimEnd());
}

/**
 * Rows as aligned lines, each ending in a line feed. A header is simply the first row. The table fits the terminal,
 * or 80 columns without one: a cell that is too long goes on in the next line, so nothing is lost.
 */
export function formatTable(rows: readonly (readonly string[])[], page = pageWidth()): string {
  const cells = rows.map((row) => row.map(printable));
  const widths = columnWidths(cells, page);
  const linesOf = (row: readonly string[]): string[] => {
    const wrapped = row.map((cell, column) => wrap(cell, widths[column]!));
    return Array.from({ length: Math.max(1, ...wrapped.map(({ length }) => length)) }, (_, line) => {
      const padded = wrapped.map((lines, column) => padCell(lines[line] ?? '', widths[column]!));
      return `${padded.join(GAP).trimEnd()}\n`;
    });
  };
  return cells.flatMap(linesOf).join('');
}

/** Foreign text as lines that fit the page. It breaks only between words, so an address or a byte stays whole. */
export function paragraph(text: string, firstIndent = '', indent = firstIndent, page = pageWidth()): string {
  const lines: string[] = [];
  // A percent sign stays with its number.
  for (const word of printable(text).split(/ (?!%)/)) {
    const line = lines.pop();
    if (line === undefined) lines.push(firstIndent + word);
    else if (displayWidth(`${line} ${word}`) > page) lines.push(line.trimEnd(), indent + word);
    else lines.push(`${line} ${word}`);
  }
  return `${lines.join('\n')}\n`;
}
