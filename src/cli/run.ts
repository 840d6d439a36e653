import { Command, CommanderError } from 'commander';
import { CodedError } from '../common/errors';
import { LOOPBACK } from '../common/loopback';
import { withoutSecrets } from '../common/text';
import { withFlagsMoved } from './leading-flags';
import { say } from './say';
import { standingValue, useSettings } from './settings';
import { statusOf } from './usage';

/** Whichever command was given a type that does not exist, its message names some that do. */
async function adviseOnType(error: unknown): Promise<void> {
  if (!(error instanceof CodedError) || error.code !== 'UNKNOWN_DPT') return;
  const given = error.details?.dpt;
  if (typeof given !== 'string') return;
  const { typeAdvice } = await import('./dpt-search');
  error.message = `${error.message.replace(/: expected an id .*/, '')}. ${typeAdvice(given)}`;
}

/** If the settings have `listen`, the service may well hold the last tunnel, and it shares that one. */
function adviseOnTunnel(error: unknown): void {
  const listen = standingValue('listen');
  if (!(error instanceof CodedError) || error.code !== 'NO_FREE_TUNNEL' || listen === undefined) return;
  const shared = listen.replace(/^0\.0\.0\.0/, LOOPBACK);
  // A shared tunnel is no bus monitor, and it may be the one that has just refused.
  if (process.argv.includes('--busmonitor') || process.argv.includes(shared)) return;
  error.message = `${error.message.split(';')[0]}. If "knxwire serve" holds it, use the one that it shares: --gateway ${shared}`;
}

function exitStatusOf(name: string, error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
  const expected = error instanceof CodedError || (error instanceof Error && 'syscall' in error);
  if (!expected) throw error;
  say(`${name}: ${withoutSecrets(error.message)}`);
  return error instanceof CodedError ? statusOf(String(error.code)) : 1;
}

/** Runs a command line. Exit status: 0 done, 1 failed, 2 wrong usage. */
export async function run(name: string, define: (program: Command) => void | Promise<void>): Promise<void> {
  // `knxwire monitor | head` is no failure.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') process.exitCode = exitStatusOf(name, error);
  });
  // A message to a terminal that has closed must not end the process before it has freed its tunnel.
  process.stderr.on('error', () => {});
  const program = new Command(name).exitOverride().configureOutput({
    outputError: (message) => withoutSecrets(message).trimEnd().split('\n').forEach(say),
  });
  try {
    await define(program);
    useSettings(program);
    await program.parseAsync(withFlagsMoved(program, process.argv.slice(2)), { from: 'user' });
  } catch (error) {
    await adviseOnType(error);
    adviseOnTunnel(error);
    process.exitCode = exitStatusOf(name, error);
  }
}
