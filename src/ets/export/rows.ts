import { CsvError, type Options, parse } from 'csv-parse/sync';
import { LIMITS, mebibytes, tooLarge } from '../limits';

export interface Row {
  /** Where the row begins. */
  readonly line: number;
  readonly cells: readonly string[];
  /** How many cells the row had, counting the empty ones at its end. */
  readonly width: number;
  /** A quotation mark is never closed, so the cells are only the line cut at each separator. */
  readonly broken?: true;
}

type Cells = Pick<Row, 'cells' | 'broken'>;

const NEWLINE = 0x0a;
const MOST_COLUMNS = 100;
// Thrown through the parser to stop it. Made once: errors are what makes parsing slow.
const ENOUGH = new Error('enough');

class RowReader {
  readonly rows: Row[] = [];
  readonly #bytes: Buffer;
  readonly #separator: string;
  readonly #options: Options;
  readonly #quotedCell: RegExp;
  readonly #most: number;
  #line = 1;
  #offset = 0;

  constructor(text: string, separator: string, most: number) {
    this.#bytes = Buffer.from(text);
    this.#separator = separator;
    this.#options = {
      delimiter: separator,
      record_delimiter: '\n',
      relax_column_count: true,
      max_record_size: LIMITS.rowBytes,
    };
    this.#quotedCell = new RegExp(`(^|[${separator}]) *"`);
    this.#most = most;
  }

  read(): Row[] {
    while (this.#offset < this.#bytes.length && this.rows.length < this.#most) {
      const { text, end } = this.#nextLine();
      // Without a quoted cell there is nothing to parse, and a mark as in `Fan 12"` is text.
      if (!this.#quotedCell.test(text)) this.#take({ cells: text.split(this.#separator) }, end);
      else if (!this.#readQuoted()) {
        const bad = this.#nextLine();
        this.#take(this.#salvage(bad.text), bad.end);
      }
    }
    return this.rows;
  }

  #nextLine(): { text: string; end: number } {
    const found = this.#bytes.indexOf(NEWLINE, this.#offset);
    const end = found < 0 ? this.#bytes.length : found;
    if (end - this.#offset > LIMITS.rowBytes)
      throw tooLarge(`a line of more than ${mebibytes(LIMITS.rowBytes)}`);
    return { text: this.#bytes.toString('utf8', this.#offset, end), end: end + 1 };
  }

  /** Reads on while rows are quoted and of one width. False when it has stopped before a line that is not CSV. */
  #readQuoted(): boolean {
    const base = this.#offset;
    let width: number | undefined;
    const on_record = (cells: string[], { bytes }: { bytes: number }): null => {
      this.#take({ cells }, base + bytes);
      width ??= cells.length;
      // csv-parse makes an error for every row that differs in width from its first.
      const goOn =
        cells.length === width &&
        this.rows.length < this.#most &&
        this.#quotedCell.test(this.#nextLine().text);
      if (!goOn) throw ENOUGH;
      return null;
    };
    try {
      parse(this.#bytes.subarray(base), { ...this.#options, trim: true, on_record });
    } catch (error) {
      if (error instanceof CsvError) return false;
      if (error !== ENOUGH) throw error;
    }
    return this.#offset > base;
  }

  /** Reads one line whose quotation marks do not pair up. */
  #salvage(text: string, mayMend = true): Cells {
    try {
      const [cells = []] = parse(text, { ...this.#options, relax_quotes: true });
      // A cell with a stray mark keeps its outer ones.
      return { cells: cells.map((cell) => cell.trim().replace(/^"(.*)"$/, '$1')) };
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      // One mark too many behind the last cell leaves no doubt where the cells end.
      const stray = /""[ \t;,]*$/.exec(text.slice(-200));
      const mended = stray && mayMend ? this.#salvage(text.slice(0, 1 - stray[0].length), false) : undefined;
      return mended && !mended.broken ? mended : { cells: text.split(this.#separator), broken: true };
    }
  }

  #take(row: Cells, end: number): void {
    const cells = row.cells.map((cell) => cell.trim());
    while (cells.at(-1) === '') cells.pop();
    // No export is that wide; the rest would only take memory.
    cells.splice(MOST_COLUMNS);
    if (
      cells.length > 0 &&
      this.rows.push({ ...row, cells, width: row.cells.length, line: this.#line }) > LIMITS.rows
    ) {
      throw tooLarge(`more than ${LIMITS.rows} rows`);
    }
    for (; this.#offset < end; this.#offset++) if (this.#bytes[this.#offset] === NEWLINE) this.#line++;
  }
}

/** The rows that are not empty, with trimmed cells. A wrong quotation mark spoils its own line and no other. */
export function readRows(text: string, separator: string, most = Infinity): Row[] {
  return new RowReader(text, separator, most).read();
}

/**
 * The export inside a table whose rows a spreadsheet has each put into one cell. That happens when it splits at
 * another separator, `outer`, than the file has. Every row keeps its line.
 */
export function unwrapRows(text: string, outer: string, most = Infinity): string {
  const lines: string[] = [];
  for (const { cells, line } of readRows(text, outer, most)) {
    // The spreadsheet took the quotes around the first cell for its own.
    const row = cells.join(outer).replace(/^([^"\n]*?)([\t;,]"(?!$))/, (all, first: string, next: string) => {
      return first.includes(next[0]!) && /\d\/[\d-]/.test(first) ? all : `"${first}"${next}`;
    });
    row.split('\n').forEach((part, index) => (lines[line - 1 + index] = part));
  }
  return lines.join('\n');
}
