import type { Command } from 'commander';
import { vi } from 'vitest';
import { run } from '../../src/cli/run';
import type { RunOptions } from '../support/process';

/** Runs a command in this process, which costs a fraction of a child. Only one may run at a time. */
export async function runHere(
  register: (program: Command) => void,
  args: string[],
  { cwd, env = {} }: Omit<RunOptions, 'input'> = {},
) {
  const output = { stdout: '', stderr: '' };
  const [argv, folder] = [process.argv, process.cwd()];
  if (cwd) process.chdir(cwd);
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  process.argv = ['node', 'knxwire', ...args];
  for (const name of ['stdout', 'stderr'] as const) {
    vi.spyOn(process[name], 'write').mockImplementation((text) => Boolean((output[name] += text)));
    vi.spyOn(process[name], 'on').mockReturnThis();
  }
  vi.spyOn(process, 'on').mockReturnThis();
  try {
    await run('knxwire', register);
    return { status: process.exitCode ?? 0, ...output };
  } finally {
    process.argv = argv;
    process.exitCode = undefined;
    if (cwd) process.chdir(folder);
    if (Object.keys(env).length > 0) vi.unstubAllEnvs();
    vi.restoreAllMocks();
  }
}
