// Builds dist: the library, its declarations, and the monitor's page. It checks no types; `npm run typecheck` does.
//   --clean     empties dist first, so that a package holds no stale file
//   --no-types  leaves the declarations as they are, which saves most of the time
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { folderOf, installTools, manifest, ROOT } from './build/tools.mjs';

installTools();
const { bundle, bundlePage, entriesOf } = await import('./build/bundle.mjs');

const DIST = join(ROOT, 'dist');
const PAGE = join(ROOT, 'src/monitor/page');
const WWW = 'monitor/www';
const clean = process.argv.includes('--clean');

async function declare() {
  const tsc = join(folderOf('typescript'), 'bin', 'tsc');
  const cache = clean ? [] : ['--incremental', '--tsBuildInfoFile', join(DIST, '.tsbuildinfo')];
  const args = [tsc, '-p', ROOT, '--emitDeclarationOnly', '--noCheck', ...cache];
  const [status] = await once(spawn(process.execPath, args, { stdio: ['ignore', 2, 2] }), 'exit');
  if (status !== 0) process.exitCode = 1;
}

const copies = (from, files, to) =>
  files.map((file) => [join(to, basename(file)), readFileSync(join(from, file))]);

async function compile() {
  const [library, page] = await Promise.all([bundle(entriesOf(manifest)), bundlePage(PAGE)]);
  const assets = readdirSync(PAGE).filter((file) => /\.(html|css|svg)$/.test(file));
  const files = new Map(
    [
      ...library,
      ...page.map(([path, code]) => [join(WWW, path), code]),
      ...copies(PAGE, assets, WWW),
      ...copies(
        folderOf('uplot'),
        ['dist/uPlot.iife.min.js', 'dist/uPlot.min.css', 'LICENSE'],
        `${WWW}/uplot`,
      ),
    ].map(([path, content]) => [join(DIST, path), content]),
  );
  for (const [path, content] of files) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
  }
  // A module that has moved into a bundle must not stay behind as a second copy.
  for (const path of readdirSync(DIST, { recursive: true }).map((file) => join(DIST, file))) {
    if (/\.[cm]?js$/.test(path) && !files.has(path)) rmSync(path);
  }
  for (const command of Object.values(manifest.bin)) chmodSync(join(ROOT, command), 0o755);
}

if (clean) rmSync(DIST, { recursive: true, force: true });
await Promise.all([process.argv.includes('--no-types') || declare(), compile()]);
