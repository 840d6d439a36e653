import { printable } from '../common/text';

/** Where a server tells of failed commands. With `--verbose` the connection's log has them. */
export const warningsOf = ({ verbose }: { verbose?: boolean }): ((line: string) => void) | undefined =>
  verbose ? undefined : (line) => say(`knxwire: ${line}`);

/** Bytes that may wait for a reader of stderr that has stopped reading. */
const MOST_UNREAD = 1024 * 1024;

/** One line on stderr, whatever foreign text it holds. */
export function say(message: string): void {
  if (process.stderr.writableLength < MOST_UNREAD) process.stderr.write(`${printable(message)}\n`);
}
