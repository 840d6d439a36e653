import { createInterface } from 'node:readline';
import { KnxError } from '../common/errors';
import { printable } from '../common/text';
import { UsageError } from './usage';

/** Asks before something is changed, and throws unless the answer is yes. Without a terminal only `--yes` will do. */
export async function confirm(question: string, yes: boolean | undefined): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY) throw new UsageError('there is no terminal to ask for your consent: pass --yes');
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await new Promise<string>((resolve) => {
    lines.once('close', () => resolve(''));
    lines.question(`${printable(question)} [y/N] `, resolve);
  });
  lines.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new KnxError('ABORTED', 'nothing was changed');
}
