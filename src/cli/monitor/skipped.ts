import type { Recording } from '../../recording/reader';
import { say } from '../say';

/** Tells stderr which rows of a recording were skipped. */
export function tellSkipped(file: string, { warnings, skipped }: Recording): void {
  for (const { line, message } of warnings) say(`knxwire: ${file}, line ${line}: skipped: ${message}`);
  if (skipped > warnings.length) say(`knxwire: ${file}: ${skipped - warnings.length} more rows were skipped`);
}
