import { printable } from '../common/text';

/** One line on stderr, whatever foreign text it holds. */
export function say(message: string): void {
  process.stderr.write(`${printable(message)}\n`);
}
