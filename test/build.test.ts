// What the build promises about dist.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT, run, runProgram, scratch } from './support/process';
import { simulated } from './support/simulated';

const DIST = join(ROOT, 'dist');
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const built = readdirSync(DIST, { recursive: true, encoding: 'utf8' }).filter(
  (file) => /\.c?js$/.test(file) && !file.startsWith(join('monitor', 'www')),
);

/** The source files in a built file, without `src/` and the extension. A bundle lists them in its source map. */
function sourcesOf(file: string): string[] {
  const path = resolve(DIST, file);
  const paths = path.endsWith('bundle.js')
    ? JSON.parse(readFileSync(`${path}.map`, 'utf8')).sources.map((one) =>
        relative(join(ROOT, 'src'), resolve(dirname(path), one)),
      )
    : [relative(DIST, path)];
  return paths.map((one) => one.replaceAll(sep, '/').replace(/\.c?[jt]s$/, ''));
}

test('no module is built twice, so every entry point shares its classes and its state', () => {
  const sources = built.flatMap(sourcesOf);
  expect(sources).toEqual(expect.arrayContaining(['common/errors', 'dpt/registry', 'ets/index']));
  expect(sources.filter((source, index) => sources.indexOf(source) !== index)).toEqual([]);
});

test('connecting loads a handful of files, with nothing in them that can wait', async () => {
  const { spec } = await simulated({ house: false });
  const { stdout } = await runProgram(`
    require('knxwire').connect(${JSON.stringify(spec)}).then((connection) => {
      console.log(JSON.stringify(Object.keys(require.cache)));
      return connection.close();
    });`);
  const files = JSON.parse(stdout).filter((file) => file.startsWith(DIST));
  expect(files.length).toBeLessThanOrEqual(6);
  const sources = files.flatMap(sourcesOf);
  const folders = new Set(sources.map((source) => source.split('/')[0]));
  expect(folders).toEqual(new Set('index common frames dpt link core connection devices'.split(' ')));
  expect(sources.filter((source) => /thermostat|dpt.catalog/.test(source))).toEqual([]);
});

test('every entry point has one default export, and none loads an optional package', async () => {
  const paths = Object.keys(manifest.exports).map((path) => `knxwire${path.slice(1)}`);
  const result = await runProgram(`
    const assert = require('node:assert');
    for (const path of ${JSON.stringify(paths)}) {
      const entry = require(path);
      if (entry.__esModule) assert(entry.default === entry, path + ' has no default export');
      else assert(!('default' in entry), path + ' has a stray default');
    }
    console.log(Object.keys(require.cache).filter((file) => /node_modules.(mqtt|@?serialport)/.test(file)));`);
  expect(result).toEqual({ status: 0, stdout: '[]\n', stderr: '' });
});

test('an error is a KnxError whichever entry point throws it, and its stack names the source', async () => {
  const { stdout, stderr } = await runProgram(
    `const { KnxError } = require('knxwire');
    const calls = [
      () => require('knxwire/ets').loadAddressBook('missing'),
      () => require('knxwire/secure').loadKeyring('missing', 'password'),
      () => require('knxwire/simulator').startSimulator({ port: -1 }),
      () => require('knxwire/src/dptlib').resolve('nonsense'),
    ];
    Promise.allSettled(calls.map(async (call) => call())).then((results) => {
      console.log(results.map(({ reason }) => reason instanceof KnxError && reason.name).join());
      console.error(results.at(-1).reason.stack);
    });`,
    { env: { NODE_OPTIONS: '--enable-source-maps' } },
  );
  expect(stdout).toBe('KnxError,KnxError,KnxError,KnxError\n');
  expect(stderr).toMatch(/at .*resolveDpt.*src.dpt.registry\.ts:\d+/);
});

test.for(['esm', 'cjs'] as const)("a program runs from esbuild's bundle in %s format", async (format) => {
  const contents = `
    import knx, { connect } from 'knxwire';
    import { startSimulator } from 'knxwire/simulator';
    import Bus from 'knxwire/smartbus';
    startSimulator().then(async (simulator) => {
      const connection = await connect({ ipAddr: simulator.host, ipPort: simulator.port });
      const light = new knx.Devices.Light({ ga: '1/0/1' }, connection);
      console.log(await light.switchOn(), typeof Bus);
      await connection.close();
      await simulator.close();
    });`;
  const outfile = join(scratch(), format === 'esm' ? 'program.mjs' : 'program.cjs');
  const { warnings } = await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: 'node',
    format,
    outfile,
  });
  expect(warnings).toEqual([]);
  const result = await run(process.execPath, [outfile]);
  expect(result).toEqual({ status: 0, stdout: 'confirmed function\n', stderr: '' });
});

test('with the banner of docs/installing.md, a bundle in ESM format reads ETS files', async () => {
  const [, js] = readFileSync(join(ROOT, 'docs/installing.md'), 'utf8').match(/--banner:js="(.*)"/);
  const contents = `
    import { loadAddressBook } from 'knxwire/ets';
    console.log((await loadAddressBook(Buffer.from('Lamp;1/2/3'))).get('1/2/3').name);`;
  const outfile = join(scratch(), 'program.mjs');
  await build({
    stdin: { contents, resolveDir: ROOT },
    bundle: true,
    platform: 'node',
    format: 'esm',
    banner: { js },
    outfile,
  });
  expect(await run(process.execPath, [outfile])).toEqual({ status: 0, stdout: 'Lamp\n', stderr: '' });
});
