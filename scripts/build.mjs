// Builds dist: the library, its declarations, the page and the editor's half of the Node-RED nodes.
// It checks no types; `npm run typecheck` does.
//   --clean     empties dist first, so that a package holds no stale file
//   --no-types  leaves the declarations as they are, which saves most of the time
import { chmodSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, join, normalize } from 'node:path';
import { pngOf } from './build/icons.mjs';
import { declare, folderOf, installTools, manifest, ROOT, writeFiles } from './build/tools.mjs';

installTools();
const { bundle, bundlePage, entriesOf } = await import('./build/bundle.mjs');

const DIST = join(ROOT, 'dist');
const PAGE = join(ROOT, 'src/service/web/page');
const EDITOR = join(ROOT, 'src/node-red/editor');
const MATTER_THREAD = join(ROOT, 'src/service/matter/node/main.ts');
const WWW = 'service/web/www';
const clean = process.argv.includes('--clean');

const copies = (from, files, to) =>
  files.map((file) => [join(to, basename(file)), readFileSync(join(from, file))]);

async function compile() {
  const [library, page, editor] = await Promise.all([
    bundle([...entriesOf(manifest), MATTER_THREAD], join(ROOT, 'src/index.ts')),
    bundlePage(join(PAGE, 'main.tsx')),
    bundlePage(join(EDITOR, 'main.ts'), 'iife'),
  ]);
  const assets = readdirSync(PAGE).filter((file) => /\.(html|css|svg|webmanifest)$/.test(file));
  const icon = readFileSync(join(PAGE, 'icon.svg'), 'utf8');
  const files = new Map(
    [
      ...library,
      ['node-red/nodes.html', `${readFileSync(join(EDITOR, 'nodes.html'))}\n<script>${editor}</script>\n`],
      [join(WWW, 'main.js'), page],
      ...[180, 192, 512].map((size) => [join(WWW, `icon-${size}.png`), pngOf(icon, size)]),
      ...copies(folderOf('preact'), ['LICENSE'], `${WWW}/preact`),
      ...copies(PAGE, assets, WWW),
      ...copies(
        folderOf('uplot'),
        ['dist/uPlot.iife.min.js', 'dist/uPlot.min.css', 'LICENSE'],
        `${WWW}/uplot`,
      ),
    ].map(([path, content]) => [normalize(path), content]),
  );
  writeFiles(DIST, files);
  // A module that has moved into a bundle must not stay behind as a second copy.
  for (const path of readdirSync(DIST, { recursive: true })) {
    if (/\.[cm]?js$/.test(path) && !files.has(path)) rmSync(join(DIST, path));
  }
  for (const command of Object.values(manifest.bin)) chmodSync(join(ROOT, command), 0o755);
}

if (clean) rmSync(DIST, { recursive: true, force: true });
const cache = clean ? [] : ['--incremental', '--tsBuildInfoFile', join(DIST, '.tsbuildinfo')];
await Promise.all([process.argv.includes('--no-types') || declare(...cache), compile()]);
