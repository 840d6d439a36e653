// What the build needs from node_modules. This file imports none of it, so it also runs in a fresh clone.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

const require = createRequire(import.meta.url);

export const folderOf = (name) => dirname(require.resolve(`${name}/package.json`));

/** Writes pairs of a path inside `folder` and its content. */
export function writeFiles(folder, files) {
  for (const [path, content] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

/** Writes the declarations of src, and checks no types. */
export async function declare(...flags) {
  const args = [
    join(folderOf('typescript'), 'bin/tsc'),
    '-p',
    ROOT,
    '--emitDeclarationOnly',
    '--noCheck',
    ...flags,
  ];
  const [status] = await once(spawn(process.execPath, args, { stdio: ['ignore', 2, 2] }), 'exit');
  if (status !== 0) throw new Error('tsc could not write the declarations');
}

/** The settings of the outer `npm install` that describe its project, and must not reach the one in the clone. */
const OUTER_SETTING =
  /^npm_(package_|lifecycle_|config_(global|location|(local_|global_)?prefix|omit|production|only|workspaces?|save.*|package_lock.*|dry_run|json)$)/i;

/** Runs npm in a folder, whichever package manager started this script. Its output goes to stderr. */
export function npm(cwd, ...args) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OUTER_SETTING.test(name)));
  // On Windows npm is a batch file, which only a shell can run.
  const shell = process.platform === 'win32';
  return spawnSync('npm', args, { cwd, env, shell, stdio: ['ignore', 2, 2] }).status === 0;
}

// Not `require.resolve`: a clone inside another project would find that project's versions.
const isInstalled = (name) => existsSync(join(ROOT, 'node_modules', name, 'package.json'));

/** `npm install path/to/clone` runs the build without installing the clone's own packages first. */
export function installTools() {
  const needed = [
    'rolldown',
    'typescript',
    'preact',
    'uplot',
    '@types/node',
    ...Object.keys(manifest.dependencies),
  ];
  if (needed.every(isInstalled)) return;
  console.error(`Installing the packages that build ${manifest.name} into ${ROOT}`);
  if (npm(ROOT, 'ci', '--include=dev', '--include=optional', '--ignore-scripts', '--no-audit', '--no-fund'))
    return;
  console.error(`Could not install them. Run "npm ci" in ${ROOT} and try again.`);
  process.exit(1);
}
