// out/knx.tgz and out/smart-bus.tgz, installed with the lines of docs/migrating.md.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { codeBlocks } from '../support/docs';
import { ROOT, run, TSC } from '../support/process';
import { simulated } from '../support/simulated';
import { base, compile, exec, install, NODE_TYPES, project, SILENT, SLOW, typeProblems } from './installing';

const OUT = join(base, 'out');
const PAGE = 'docs/migrating.md';
let folder: string;

beforeAll(async () => {
  await exec(ROOT, process.execPath, 'scripts/drop-ins.mjs', OUT);
  folder = await project('program');
  // With an empty cache and no network, so the tarballs must hold everything.
  await exec(
    folder,
    'npm',
    'install',
    '--offline',
    '--cache',
    join(base, 'cache'),
    `knx@file:${OUT}/knx.tgz`,
    `smart-bus@file:${OUT}/smart-bus.tgz`,
  );
}, SLOW);

const node = (source: string) =>
  run(
    process.execPath,
    [`--input-type=${/^\s*import /.test(source) ? 'module' : 'commonjs'}`, '-e', source],
    { cwd: folder },
  );

/** A project with a plugin that has installed the original `knx`. */
async function withPlugin(name: string, range: string) {
  const plugin = join(base, `${name}-plugin`);
  mkdirSync(plugin);
  const manifest = { name: 'my-plugin', version: '1.0.0', dependencies: { knx: range } };
  writeFileSync(join(plugin, 'package.json'), JSON.stringify(manifest));
  await exec(plugin, 'npm', 'pack');
  return project(name, join(plugin, 'my-plugin-1.0.0.tgz'));
}

function loadedByPlugin(host: string) {
  const check = codeBlocks(PAGE, 'sh').find((block) => block.includes('knx/package.json'));
  return exec(host, 'sh', '-c', check.replace('PLUGIN', 'my-plugin'));
}

test('one install line reaches a plugin that asks for a range', { timeout: SLOW }, async () => {
  const host = await withPlugin('range', '^2.5.2');
  expect(await loadedByPlugin(host)).toBe('2.5.4\n');
  await install(host, `knx@file:${OUT}/knx.tgz`);
  expect(await loadedByPlugin(host)).toMatch(/^2\.5\.4\+knxwire/);
});

test('an override reaches a plugin that pins another version', { timeout: SLOW }, async () => {
  const host = await withPlugin('pinned', '2.3.3');
  await install(host, `knx@file:${OUT}/knx.tgz`);
  expect(await loadedByPlugin(host)).toBe('2.3.3\n');
  const steps = codeBlocks(PAGE, 'sh').find((block) => block.includes('overrides'));
  await exec(host, 'sh', '-ec', steps.replaceAll('/path/to/knxwire/out', OUT));
  expect(await loadedByPlugin(host)).toMatch(/^2\.5\.4\+knxwire/);
});

test('a plugin that was installed globally gets it in its own folder', { timeout: SLOW }, async () => {
  await withPlugin('global', '2.3.3');
  const prefix = join(base, 'prefix');
  await install(base, '--global', '--prefix', prefix, join(base, 'global-plugin/my-plugin-1.0.0.tgz'));
  const steps = codeBlocks(PAGE, 'sh').find((block) => block.includes('npm root -g'));
  const local = steps.replace('PLUGIN', 'my-plugin').replace('/path/to/knxwire/out', OUT);
  await exec(base, 'sh', '-ec', local.replace('npm root -g', `npm root -g --prefix ${prefix}`));
  expect(await loadedByPlugin(join(prefix, 'lib'))).toMatch(/^2\.5\.4\+knxwire/);
});

test('the files of knx that programs require are real paths', async () => {
  const internal = /FSM|Ip\w+Connection|KnxProtocol/;
  const paths = readdirSync(join(ROOT, 'node_modules/knx/src'), { recursive: true, encoding: 'utf8' });
  const program = `
    const assert = require('node:assert');
    for (const path of ${JSON.stringify(paths.filter((path) => !internal.test(path)))}) {
      assert(require('./node_modules/knx/src/' + path), path);
      assert(require('knx/src/' + path.replace('.js', '')), path);
    }
    const knx = require('knx');
    assert(require('knx/src/Connection') === knx.Connection && require('knx/src/KnxLog') === knx.Log);
    assert(require('knx/src/dptlib/dpt9') === require('knx/src/dptlib').DPT9);
    assert.equal(require('knx/src/dptlib').DPT9.fromBuffer(Buffer.of(12, 26)), 21);`;
  expect(await node(program)).toEqual(SILENT);
});

test('a program switches a light, by named and by default import', async () => {
  const { spec, bus } = await simulated();
  const program = `
    import knx, { Devices } from 'knx';
    import dptlib, { DPT9, fromBuffer } from 'knx/src/dptlib/index.js';
    const connection = knx.Connection(${JSON.stringify(spec)});
    console.log(await new Devices.BinarySwitch({ ga: '1/0/1' }, connection).switchOn());
    console.log(fromBuffer(Buffer.of(0x87, 0x9c), dptlib.resolve('9.004')), DPT9.id);
    connection.Disconnect();`;
  expect(await node(program)).toEqual({ ...SILENT, stdout: 'confirmed\n-1 DPT9\n' });
  expect(bus.map(({ service }) => service)).toEqual(['GroupValue_Write']);
});

test('KNX Secure finds its code and its XML parser in the package', async () => {
  writeFileSync(join(folder, 'other.xml'), '<Other/>');
  const { stdout } = await node(`
    const secure = { keyring: 'other.xml', password: 'password' };
    const warning = (text, error) => (console.log(error.code), process.exit());
    require('knx').Connection({ ipAddr: '127.0.0.1', secure, handlers: { warning } });`);
  expect(stdout).toBe('NOT_A_KEYRING\n');
});

test('Node-RED finds no nodes in a drop-in', async () => {
  const { stdout } = await node(`
    for (const name of ['knx', 'smart-bus'])
      console.log('node-red' in require(name + '/package.json'), fs.existsSync('node_modules/' + name + '/dist/node-red'));`);
  expect(stdout).toBe('false false\nfalse false\n');
});

test('smart-bus is the constructor, and sends through an object that inherits from a bus', async () => {
  const program = `
    import Default, { Bus, simulate } from 'smart-bus';
    const gateway = await simulate();
    const bus = new Default({ device: '1.50', gateway: gateway.host, port: gateway.port, localPort: 0 });
    bus.on(50, () => {
      console.log(Default === Bus, gateway.received[0].sender, gateway.received[0].code);
      bus.close(() => gateway.close());
    });
    Object.assign(Object.create(bus), { subnet: '1', id: '77' }).send('1.4', '49', { channel: 1, level: 50 });`;
  expect(await node(program)).toEqual({ ...SILENT, stdout: 'true 1.77 49\n' });
});

test('the declarations fit the code, and a program for the typings of knx', { timeout: SLOW }, async () => {
  expect(await typeProblems(join(OUT, 'knx.tgz'))).toEqual([]);
  expect(await typeProblems(join(OUT, 'smart-bus.tgz'))).toEqual([]);
  await install(folder, NODE_TYPES);
  const files = {
    'program.ts': readFileSync(join(__dirname, 'programs/knx-typings.ts'), 'utf8'),
    'deep.mts': `
      import Bus from 'smart-bus';
      import { resolve } from 'knx/src/dptlib/index.js';
      import Datapoint from 'knx/src/Datapoint.js';
      export const port: number = new Bus('hdl://127.0.0.1').port;
      // @ts-expect-error
      export const id: number = resolve(9).id;
      new Datapoint({ ga: '1/2/3' }).on('warning', () => {});`,
  };
  expect(await compile(TSC, folder, { module: 'nodenext' }, files)).toEqual(SILENT);
});
