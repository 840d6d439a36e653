import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';

export const ROOT = resolve(__dirname, '../..');
export const CLI = join(ROOT, 'dist/cli/knxwire.js');
export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

export interface RunOptions {
  cwd?: string;
  env?: Record<string, string | undefined>;
  /** Written to stdin, which is then closed. */
  input?: string | Buffer;
}

/** A program that is ending may still write into it, as bash does its history. */
function remove(folder: string, tries = 5): void {
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch (error) {
    if (error.code !== 'ENOTEMPTY' || tries === 1) throw error;
    remove(folder, tries - 1);
  }
}

/** A folder inside the package, so that programs in it can `require('knxwire')`. It goes with the test. */
export function scratch(): string {
  mkdirSync(join(ROOT, '.tmp'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.tmp', 'test-'));
  onTestFinished(() => remove(folder));
  return folder;
}

/** Starts a program, which is killed when the test ends. */
export function start(command: string, args: string[], { cwd = ROOT, env, input }: RunOptions = {}) {
  // A developer's own gateway and passwords must not reach the tests.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('KNX_'));
  const child = spawn(command, args, { cwd, env: { ...Object.fromEntries(inherited), ...env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => {});
  if (input !== undefined) child.stdin.end(input);
  let ended = false;
  const exited = new Promise<{ status: number | null; stdout: string; stderr: string }>((done) => {
    child.on('error', (error) => (output.stderr += error.message));
    child.on('close', (status) => {
      ended = true;
      done({ status, ...output });
    });
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  return {
    child,
    output,
    exited,
    /** Waits until stdout or stderr matches. */
    async printed(pattern: RegExp): Promise<RegExpMatchArray> {
      for (;;) {
        const match = output.stdout.match(pattern) ?? output.stderr.match(pattern);
        if (match) return match;
        if (ended) throw new Error(`ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
        await new Promise((again) => setTimeout(again, 10));
      }
    },
  };
}

export const run = (command: string, args: string[], options?: RunOptions) =>
  start(command, args, { input: '', ...options }).exited;

export const startCli = (args: string[], options?: RunOptions) =>
  start(process.execPath, [CLI, ...args], options);

export const runCli = (args: string[], options?: RunOptions) =>
  run(process.execPath, [CLI, ...args], options);

/** Starts JavaScript against the built package: as a module if it has an `import` line, else as CommonJS. */
export function startProgram(source: string, options: RunOptions = {}) {
  const folder = scratch();
  const file = join(folder, /^import /m.test(source) ? 'program.mjs' : 'program.cjs');
  writeFileSync(file, source);
  return start(process.execPath, [file], { cwd: folder, ...options });
}

export const runProgram = (source: string, options?: RunOptions) => startProgram(source, options).exited;

/** Type-checks TypeScript files against the built package, as a strict user's project would. */
export function typecheck(files: Record<string, string>) {
  const folder = scratch();
  for (const [name, source] of Object.entries(files)) writeFileSync(join(folder, name), source);
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: 'nodenext',
    target: 'esnext',
    types: ['node'],
  };
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, files: Object.keys(files) }),
  );
  return run(process.execPath, [TSC, '-p', folder]);
}
