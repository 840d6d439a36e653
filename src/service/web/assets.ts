import { readdir, readFile } from 'node:fs/promises';
import { extname, join, sep } from 'node:path';

export interface Asset {
  readonly type: string;
  readonly body: Buffer;
}

// The same place from src and from dist.
const FOLDER = join(__dirname, '../../../dist/service/web/www');

const TYPES = new Map([
  ['.html', 'text/html'],
  ['.css', 'text/css'],
  ['.js', 'text/javascript'],
  ['.svg', 'image/svg+xml'],
  ['.png', 'image/png'],
  ['.webmanifest', 'application/manifest+json'],
]);

/** The built page by URL path. Since it is read once, no request ever names a file on the disk. */
export async function loadAssets(): Promise<Map<string, Asset>> {
  const assets = new Map<string, Asset>();
  for (const file of await readdir(FOLDER, { recursive: true })) {
    const type = TYPES.get(extname(file));
    const path = file === 'index.html' ? '/' : `/${file.replaceAll(sep, '/')}`;
    if (type) assets.set(path, { type, body: await readFile(join(FOLDER, file)) });
  }
  return assets;
}
