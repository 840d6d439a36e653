import type { Command } from 'commander';
import { vi } from 'vitest';
import { run } from '../../src/cli/run';

/** Runs a command in this process, which costs a fraction of a child. Only one may run at a time. */
export async function runHere(register: (program: Command) => void, args: string[]) {
  const output = { stdout: '', stderr: '' };
  const argv = process.argv;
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
    vi.restoreAllMocks();
  }
}
