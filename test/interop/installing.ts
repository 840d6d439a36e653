// What the tests of installing share: projects outside the repository, and a copy of it to install from.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll } from 'vitest';
import { ROOT, run } from '../support/process';

export const SLOW = 600_000;
export const SILENT = { status: 0, stdout: '', stderr: '' };
export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
export const NODE_TYPES = `@types/node@${manifest.devDependencies['@types/node']}`;
export const OLD_NODE = { module: 'commonjs', moduleResolution: 'node', esModuleInterop: true };

/** Holds all that a test file makes. Nothing resolves there that was not installed. */
export const base = mkdtempSync(join(tmpdir(), 'knxwire-package-'));
afterAll(() => rmSync(base, { recursive: true, force: true }), SLOW);

// `npm run` describes this project in npm_* variables, which an inner npm would take for its own.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)_|GIT_(DIR|INDEX))/.test(name),
  ),
);

export async function exec(cwd: string, command: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd, env })).stdout;
}

export const install = (folder: string, ...args: string[]) =>
  exec(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);

/** A new project with these packages. */
export async function project(name: string, ...packages: string[]): Promise<string> {
  const folder = join(base, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  if (packages.length > 0) await install(folder, ...packages);
  return folder;
}

/** A git repository with the files of the working tree, and without node_modules or dist. */
export async function freshClone(name: string): Promise<string> {
  const folder = join(base, name);
  const files = await exec(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
  const git = (...args: string[]) =>
    exec(folder, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args);
  await git('init');
  await git('add', '.');
  await git('commit', '--quiet', '--no-gpg-sign', '--message', 'Copy');
  return folder;
}

const STRICT = {
  strict: true,
  noEmit: true,
  target: 'es2022',
  lib: ['es2022'],
  types: ['node'],
  skipDefaultLibCheck: true,
};

/** Writes the files into a project and type-checks them, and the package's declarations with them. */
export function compile(tsc: string, folder: string, options: object, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const compilerOptions = { ...STRICT, ...options };
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, files: Object.keys(files) }),
  );
  return run(process.execPath, [tsc, '-p', folder], { cwd: folder });
}

/** What arethetypeswrong finds in a tarball, as "kind in file". */
export async function typeProblems(tarball: string): Promise<string[]> {
  const tools = join(base, 'attw');
  if (!existsSync(tools)) await project('attw', '@arethetypeswrong/core@0.18');
  const program = `
    import { readFileSync } from 'node:fs';
    import { checkPackage, createPackageFromTarballData } from '@arethetypeswrong/core';
    const { types, problems } = await checkPackage(createPackageFromTarballData(readFileSync(process.argv[1])));
    console.log(JSON.stringify(types ? problems : [{ kind: 'NoTypes' }]));`;
  const found = await exec(tools, process.execPath, '--input-type=module', '-e', program, tarball);
  return JSON.parse(found).map(
    (problem) => `${problem.kind} in ${problem.typesFileName ?? problem.entrypoint ?? problem.fileName}`,
  );
}
