import { Command, CommanderError } from 'commander';
import { CodedError } from '../common/errors';
import { printable, withoutSecrets } from '../common/text';
import { withFlagsMoved } from './leading-flags';
import { useSettings } from './settings';

// Mistakes in the command's own words, as opposed to failures of the bus or of a file.
const USAGE_CODES = new Set([
  'USAGE',
  'INVALID_ADDRESS',
  'INVALID_OPTION',
  'INVALID_ARGUMENT',
  'UNKNOWN_NAME',
  'AMBIGUOUS_NAME',
  'UNKNOWN_DPT',
  'DPT_REQUIRED',
  'UNKNOWN_INTERFACE',
  'INVALID_VALUE',
  'VALUE_OUT_OF_RANGE',
  'PAYLOAD_TOO_LONG',
]);

/** Whichever command was given a type that does not exist, its message names some that do. */
async function adviseOnType(error: unknown): Promise<void> {
  if (!(error instanceof CodedError) || error.code !== 'UNKNOWN_DPT') return;
  const given = error.details?.dpt;
  if (typeof given !== 'string') return;
  const { typeAdvice } = await import('./dpt-search');
  error.message = `${error.message.replace(/: expected an id .*/, '')}. ${typeAdvice(given)}`;
}

function exitStatusOf(name: string, error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const expected = error instanceof CodedError || (error instanceof Error && 'syscall' in error);
  if (!expected) throw error;
  process.stderr.write(`${name}: ${printable(withoutSecrets(error.message))}\n`);
  return error instanceof CodedError && USAGE_CODES.has(String(error.code)) ? 2 : 1;
}

/** Runs a command line. Exit status: 0 done, 1 failed, 2 wrong usage. */
export async function run(name: string, define: (program: Command) => void | Promise<void>): Promise<void> {
  // `knxwire monitor | head` is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exitCode = exitStatusOf(name, error);
  });
  // A message to a terminal that has closed must not end the process before it has freed its tunnel.
  process.stderr.on('error', () => {});
  const program = new Command(name)
    .exitOverride()
    .configureOutput({ outputError: (message, write) => write(withoutSecrets(message)) });
  try {
    await define(program);
    useSettings(program);
    await program.parseAsync(withFlagsMoved(program, process.argv.slice(2)), { from: 'user' });
  } catch (error) {
    await adviseOnType(error);
    process.exitCode = exitStatusOf(name, error);
  }
}
