import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { ROOT, run, start, TSC } from '../support/process';
import { base, compile, exec, freshClone, manifest, NODE_TYPES, OLD_NODE, project } from './installing';
import { SILENT, SLOW, typeProblems } from './installing';

const DPTLIB = ['resolve', 'fromBuffer', 'populateAPDU', 'DPT9'];
const ADDRESS = ['parse', 'toString', 'TYPE'];
const CONSTANTS = ['keyText', 'SERVICE_TYPE', 'APCICODES'];
/** Some names that each entry must have, of which the first is a function. */
const RELEASED = {
  '': ['connect', 'Connection', 'Datapoint', 'Devices', 'Log', 'dpt', 'discover', 'KnxError'],
  '/simulator': ['startSimulator'],
  '/ets': ['loadAddressBook'],
  '/secure': ['loadKeyring'],
  '/smartbus': ['simulate', 'Bus', 'SmartBusError'],
  '/hexabus': ['compile'],
  '/src/dptlib': DPTLIB,
  '/src/dptlib/index': DPTLIB,
  '/src/dptlib/index.js': DPTLIB,
  '/src/Address': ADDRESS,
  '/src/Address.js': ADDRESS,
  '/src/KnxConstants': CONSTANTS,
  '/src/KnxConstants.js': CONSTANTS,
};

/** Those, and the functions of every other entry in the manifest. */
const ENTRIES = { ...RELEASED };
for (const path of Object.keys(manifest.exports).map((key) => key.slice(1))) {
  if (path === '/package.json' || path in RELEASED) continue;
  const entry = createRequire(__filename)(`knxwire${path}`);
  ENTRIES[path] = Object.keys(entry).filter((name) => typeof entry[name] === 'function');
}

let source: string;
let tarball: string;
let packed: string[];
let typescript5: string;

/** Imports every entry in both ways. A name that had decayed to `any` would leave an expected error unused. */
function typedImports(name: string): string {
  return Object.entries(ENTRIES)
    .map(
      ([path, [first]], index) => `
        import default${index}, { ${first} as named${index} } from '${name}${path}';
        export const same${index}: typeof named${index} = default${index}.${first};
        // @ts-expect-error
        export const fromName${index}: number = named${index};
        // @ts-expect-error
        export const fromDefault${index}: number = default${index}.${first};`,
    )
    .join('');
}

const BUNDLER = { module: 'commonjs', moduleResolution: 'bundler' };

const TYPESCRIPT_7 = [
  { setup: 'TypeScript 7, nodenext', options: { module: 'nodenext' }, kinds: ['cts', 'mts'] },
  { setup: 'TypeScript 7, commonjs and bundler', options: BUNDLER, kinds: ['ts'] },
];
// It is ten times slower, so it sees one installation only.
const TYPESCRIPT_5 = [
  { setup: 'TypeScript 5, nodenext', old: true, options: { module: 'nodenext' }, kinds: ['cts', 'mts'] },
  { setup: 'TypeScript 5, moduleResolution node', old: true, options: OLD_NODE, kinds: ['ts'] },
];

// Packing empties and rebuilds dist, which other tests are using, so it happens in a copy.
beforeAll(async () => {
  source = await freshClone('source');
  symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
  mkdirSync(join(source, 'dist'));
  writeFileSync(join(source, 'dist/stale.js'), '');
  const [report] = JSON.parse(await exec(source, 'npm', 'pack', '--json', '--pack-destination', base));
  tarball = join(base, report.filename);
  packed = report.files.map(({ path }) => path);
  typescript5 = join(await project('compiler', 'typescript@5.9.3'), 'node_modules/typescript/bin/tsc');
}, SLOW);

test('the tarball holds a fresh build, the manual, the example flows and the licence, and nothing else', () => {
  const top = new Set(packed.map((path) => path.split('/')[0]));
  expect([...top].sort()).toEqual([
    'CHANGELOG.md',
    'LICENSE',
    'README.md',
    'dist',
    'docs',
    'examples',
    'package.json',
  ]);
  expect(packed).not.toContain('dist/stale.js');
  expect(packed).toContain('dist/service/web/www/uplot/LICENSE');
  expect(packed).toContain('dist/service/web/www/preact/LICENSE');
});

test('arethetypeswrong finds nothing', { timeout: SLOW }, async () => {
  expect(await typeProblems(tarball)).toEqual([]);
});

test('on Node 24, every entry loads and the demonstration runs', { timeout: SLOW }, async () => {
  const folder = await project('node-24', 'node@24', tarball);
  const node = (...args: string[]) => run(join(folder, 'node_modules/.bin/node'), args, { cwd: folder });
  const program = `
    for (const path of ${JSON.stringify(Object.keys(ENTRIES))}) await import('knxwire' + path);
    console.log(process.version.split('.')[0]);`;
  expect(await node('--input-type=module', '-e', program)).toEqual({ ...SILENT, stdout: 'v24\n' });
  const demo = await node('node_modules/knxwire/dist/cli/knxwire.js', 'demo');
  expect(demo, demo.stderr).toMatchObject({ status: 0, stdout: expect.stringContaining('21 °C') });
  expect(demo.stderr).not.toMatch(/Warning/);
});

describe.for([
  {
    way: 'from the tarball',
    name: 'knxwire',
    spec: () => tarball,
    setups: [...TYPESCRIPT_7, ...TYPESCRIPT_5],
  },
  { way: 'from a git URL', name: 'knxwire', spec: () => `git+file://${source}` },
  { way: 'under the name knx', name: 'knx', spec: () => `knx@file:${tarball}` },
])('installed $way', { timeout: SLOW }, ({ way, name, spec, setups = TYPESCRIPT_7 }) => {
  let folder: string;
  const bin = (command: string) => join(folder, 'node_modules/.bin', command);
  const node = (file: string, text: string) => {
    writeFileSync(join(folder, file), text);
    return run(process.execPath, [file], { cwd: folder });
  };

  beforeAll(async () => {
    folder = await project(way.replaceAll(' ', '-'), spec(), NODE_TYPES);
  }, SLOW);

  test('require, named import and default import give the same things, and print nothing', async () => {
    const program = `
      import assert from 'node:assert/strict';
      import { createRequire } from 'node:module';
      const require = createRequire(import.meta.url);
      for (const [path, names] of Object.entries(${JSON.stringify(ENTRIES)})) {
        const imported = await import('${name}' + path);
        const required = require('${name}' + path);
        const keys = Object.keys(required);
        for (const key of names) assert.ok(keys.includes(key), path + ' lacks ' + key);
        for (const key of keys.filter((key) => key !== 'default')) {
          assert.equal(imported[key], required[key], path + ': named import of ' + key);
          assert.equal(imported.default[key], required[key], path + ': default import of ' + key);
          // What a default import becomes when it is compiled to CommonJS.
          const compiled = required.__esModule ? required.default : required;
          assert.equal(compiled[key], required[key], path + ': compiled default import of ' + key);
        }
      }
      assert.equal(require('${name}/package.json').name, 'knxwire');`;
    expect(await node('entries.mjs', program)).toEqual(SILENT);
  });

  test('the main entry loads no other packages than its two', async () => {
    const { stdout } = await node(
      'loads.cjs',
      `require('${name}'); console.log(Object.keys(require.cache));`,
    );
    const loaded = new Set([...stdout.matchAll(/node_modules\/([^/]+)/g)].map(([, found]) => found));
    expect([...loaded].sort()).toEqual(['binary-parser', 'eventemitter3', name]);
  });

  test('every package that the build requires was installed with it', () => {
    const dist = join(folder, 'node_modules', name, 'dist');
    const required = readdirSync(dist, { recursive: true, encoding: 'utf8' })
      .filter((file) => /\.c?js$/.test(file))
      .flatMap((file) => [...readFileSync(join(dist, file), 'utf8').matchAll(/[^`]\brequire\(["']([^"']+)/g)])
      .map(([, path]) => path)
      .filter((path) => !/^(\.|node:)/.test(path))
      .map((path) => path.match(/^(@[^/]+\/)?[^/]+/)[0]);
    const needed = required.filter((one) => !(one in manifest.peerDependencies));
    expect([...new Set(needed)].sort((a, b) => a.localeCompare(b))).toEqual(
      Object.keys(manifest.dependencies).sort(),
    );
  });

  test('the optional packages were left out', () => {
    const installed = readdirSync(join(folder, 'node_modules'));
    expect(installed.filter((one) => one in manifest.peerDependencies)).toEqual([]);
  });

  test('a program bundles without them', async () => {
    const contents = Object.keys(ENTRIES)
      .map((path) => `require('${name}${path}');`)
      .join('');
    const options = { bundle: true, platform: 'node', write: false } as const;
    expect((await build({ ...options, stdin: { contents, resolveDir: folder } })).errors).toEqual([]);
  });

  test.for(setups)('every entry has types with $setup', async ({ old, options, kinds }) => {
    const files = Object.fromEntries(kinds.map((kind) => [`entries.${kind}`, typedImports(name)]));
    expect(await compile(old ? typescript5 : TSC, folder, options, files)).toEqual(SILENT);
  });

  test('both commands run', async () => {
    const demo = await run(bin('knxwire'), ['demo'], { cwd: folder });
    expect(demo, demo.stderr).toMatchObject({ status: 0, stdout: expect.stringContaining('21 °C') });
    expect((await run(bin('knxwire'), ['--version'], { cwd: folder })).stdout).toBe(`${manifest.version}\n`);
    const juice = await run(bin('hexajuice'), ['--help'], { cwd: folder });
    expect(juice).toMatchObject({ status: 0, stdout: expect.stringContaining('Usage: hexajuice') });
  });

  test('the web monitor serves its page and all that the page loads', async () => {
    const simulator = start(bin('knxwire'), ['simulate', '--port', '0'], { cwd: folder });
    const [gateway] = await simulator.printed(/127\.0\.0\.1:\d+/);
    const monitor = start(bin('knxwire'), ['monitor', '-g', gateway, '--web', '0'], { cwd: folder });
    const [page] = await monitor.printed(/http:\/\/127\.0\.0\.1:\d+\/?/);
    const urls = new Set([page]);
    for (const url of urls) {
      const response = await fetch(url);
      expect(response.status, url).toBe(200);
      const references = url === page ? /(?:src|href)="([^"#:]+)"/g : /(?:from|import) ['"](\.[^'"]+)/g;
      for (const [, path] of (await response.text()).matchAll(references)) urls.add(new URL(path, url).href);
    }
    const files = [...urls].map((url) => url.split('/').at(-1));
    expect(files).toEqual(
      expect.arrayContaining(['main.js', 'app.webmanifest', 'base.css', 'uPlot.iife.min.js']),
    );
  });
});

describe('a program written for the typings of knx', { timeout: SLOW }, () => {
  const files = { 'program.ts': readFileSync(join(__dirname, 'programs/knx-typings.ts'), 'utf8') };

  test('compiles against knx itself', async () => {
    const folder = await project('original', NODE_TYPES);
    cpSync(join(ROOT, 'node_modules/knx'), join(folder, 'node_modules/knx'), { recursive: true });
    expect(await compile(typescript5, folder, OLD_NODE, files)).toEqual(SILENT);
  });

  test('compiles against this package', async () => {
    const folder = await project('successor', `knx@file:${tarball}`, NODE_TYPES);
    expect(await compile(typescript5, folder, OLD_NODE, files)).toEqual(SILENT);
    expect(await compile(TSC, folder, { module: 'nodenext' }, files)).toEqual(SILENT);
  });
});
