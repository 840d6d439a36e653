import { CsvError, type Options, parse } from 'csv-parse/sync';
import { LIMITS, mebibytes, tooLarge } from '../limits';

export interface Row {
  /** Where the row begins. */
  readonly line: number;
  readonly cells: readonly string[];
  /** A quotation mark is never closed, so the cells are only the line cut at each separator. */
  readonly broken?: true;
}

const NEWLINE = 0x0a;

function checkLineLengths(bytes: Buffer): void {
  for (let start = 0; start < bytes.length;) {
    const end = endOfLine(bytes, start);
    if (end - start > LIMITS.rowBytes) throw tooLarge(`a line of more than ${mebibytes(LIMITS.rowBytes)}`);
    start = end + 1;
  }
}

function endOfLine(bytes: Buffer, start: number): number {
  const end = bytes.indexOf(NEWLINE, start);
  return end < 0 ? bytes.length : end;
}

/** Reads one line that is not proper CSV. Stray marks, as in `Fan 12"`, are text. */
function salvage(text: string, delimiter: string, options: Options): Omit<Row, 'line'> {
  try {
    const [cells = []] = parse(text, { ...options, trim: false, relax_quotes: true });
    // A cell with a stray mark keeps its outer ones.
    return { cells: cells.map((cell) => cell.trim().replace(/^"(.*)"$/, '$1')) };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return { cells: text.split(delimiter), broken: true };
  }
}

/** The rows that are not empty, with trimmed cells. A wrong quotation mark spoils its own line and no other. */
export function readRows(text: string, delimiter: string, most = Infinity): Row[] {
  const bytes = Buffer.from(text);
  checkLineLengths(bytes);
  const options: Options = {
    delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    trim: true,
    max_record_size: LIMITS.rowBytes,
  };
  const rows: Row[] = [];
  let line = 1;
  let offset = 0;
  const take = (row: Omit<Row, 'line'>, end: number): null => {
    const cells = row.cells.map((cell) => cell.trim());
    while (cells.at(-1) === '') cells.pop();
    if (cells.length > 0 && rows.push({ ...row, cells, line }) > LIMITS.rows) {
      throw tooLarge(`more than ${LIMITS.rows} rows`);
    }
    for (; offset < end; offset++) if (bytes[offset] === NEWLINE) line++;
    return null;
  };
  while (offset < bytes.length && rows.length < most) {
    const base = offset;
    try {
      parse(bytes.subarray(base), {
        ...options,
        on_record: (cells, info) => take({ cells }, base + info.bytes),
      });
      break;
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      const end = endOfLine(bytes, offset);
      take(salvage(bytes.toString('utf8', offset, end), delimiter, options), end + 1);
    }
  }
  return rows.slice(0, most);
}
