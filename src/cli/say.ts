import { printable } from '../common/text';

/** Where a server tells of failed commands. With `--verbose` the connection's log has them. */
export const warningsOf = ({ verbose }: { verbose?: boolean }): ((line: string) => void) | undefined =>
  verbose ? undefined : (line) => say(`knxwire: ${line}`);

/** One line on stderr, whatever foreign text it holds. */
export function say(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}
