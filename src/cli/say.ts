import { printable } from '../common/text';
import { paragraph } from './table';

/** Where a server tells of failed commands. With `--verbose` the connection's log has them. */
export const warningsOf = ({ verbose }: { verbose?: boolean }): ((line: string) => void) | undefined =>
  verbose ? undefined : (line) => say(`knxwire: ${line}`);

/** Bytes that may wait for a reader of stderr that has stopped reading. */
const MOST_UNREAD = 1024 * 1024;

/** One line on stderr, whatever foreign text it holds. A terminal would break it anywhere, so there it is wrapped. */
export function say(message: string): void {
  const { stderr } = process;
  if (stderr.writableLength >= MOST_UNREAD) return;
  const width = stderr.isTTY && stderr.columns;
  stderr.write(width ? paragraph(message, '', '  ', width) : `${printable(message)}\n`);
}
