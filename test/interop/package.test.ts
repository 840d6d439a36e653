import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ROOT, run, start, TSC } from '../support/process';

const SLOW = 600_000;
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

const DPTLIB = ['resolve', 'fromBuffer', 'populateAPDU', 'DPT9'];
const ADDRESS = ['parse', 'toString', 'TYPE'];
const CONSTANTS = ['keyText', 'SERVICE_TYPE', 'APCICODES'];
/** Some names that each entry must have, of which the first is a function. */
const ENTRIES = {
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

let base: string;
let source: string;
let tarball: string;
let packed: string[];
let typescript5: string;

// `npm run` describes this project in npm_* variables, which an inner npm would take for its own.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(package|lifecycle|config_local)_|GIT_(DIR|INDEX))/.test(name),
  ),
);

async function exec(cwd: string, command: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd, env })).stdout;
}

/** A new project outside the repository, where nothing resolves that was not installed. */
async function project(name: string, ...packages: string[]): Promise<string> {
  const folder = join(base, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  await exec(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
  return folder;
}

/** Writes the files into a project and type-checks them, and the package's declarations with them. */
function compile(tsc: string, folder: string, options: object, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const compilerOptions = { ...STRICT, ...options };
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ compilerOptions, files: Object.keys(files) }),
  );
  return run(process.execPath, [tsc, '-p', folder], { cwd: folder });
}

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

const SILENT = { status: 0, stdout: '', stderr: '' };
const NODE_TYPES = `@types/node@${manifest.devDependencies['@types/node']}`;
const STRICT = {
  strict: true,
  noEmit: true,
  target: 'es2022',
  lib: ['es2022'],
  types: ['node'],
  skipDefaultLibCheck: true,
};
const BUNDLER = { module: 'commonjs', moduleResolution: 'bundler' };
const OLD_NODE = { module: 'commonjs', moduleResolution: 'node', esModuleInterop: true };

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
  base = mkdtempSync(join(tmpdir(), 'knxwire-package-'));
  source = join(base, 'source');
  const files = await exec(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(source, file));
  }
  const git = (...args: string[]) =>
    exec(source, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', ...args);
  await git('init');
  await git('add', '.');
  await git('commit', '--quiet', '--no-gpg-sign', '--message', 'Copy');

  symlinkSync(join(ROOT, 'node_modules'), join(source, 'node_modules'));
  mkdirSync(join(source, 'dist'));
  writeFileSync(join(source, 'dist/stale.js'), '');
  const [report] = JSON.parse(await exec(source, 'npm', 'pack', '--json', '--pack-destination', base));
  tarball = join(base, report.filename);
  packed = report.files.map(({ path }) => path);
  typescript5 = join(await project('compiler', 'typescript@5.9.3'), 'node_modules/typescript/bin/tsc');
}, SLOW);

afterAll(() => rmSync(base, { recursive: true, force: true }), SLOW);

test('every entry of the manifest is tested here', () => {
  const paths = Object.keys(ENTRIES).map((path) => `.${path}`);
  expect(Object.keys(manifest.exports).sort()).toEqual([...paths, './package.json'].sort());
});

test('the tarball holds a fresh build, the manual and the licence, and nothing else', () => {
  const top = new Set(packed.map((path) => path.split('/')[0]));
  expect([...top].sort()).toEqual(['LICENSE', 'README.md', 'dist', 'docs', 'package.json']);
  expect(packed).not.toContain('dist/stale.js');
  expect(packed).toContain('dist/monitor/www/uplot/LICENSE');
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
    expect([...new Set(required)].sort()).toEqual(Object.keys(manifest.dependencies).sort());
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
    expect(files).toEqual(expect.arrayContaining(['main.js', 'plot.js', 'base.css', 'uPlot.iife.min.js']));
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
