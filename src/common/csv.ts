const FORMULA = /^\s*[=+\-@]|^[\t\r\n]/;
const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/;

/** One CSV record without its line end. Text that a spreadsheet would run as a formula gets an apostrophe. */
export function csvRow(fields: readonly string[]): string {
  return fields
    .map((field) => (FORMULA.test(field) && !NUMBER.test(field) ? `'${field}` : field))
    .map((field) => (/[",;\t\r\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field))
    .join(',');
}
