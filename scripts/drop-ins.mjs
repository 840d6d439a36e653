// Writes out/knx.tgz and out/smart-bus.tgz: knxwire under the names and versions that existing programs ask for.
// Each holds its own build and the packages that it needs, so it installs without knxwire and without a registry.
// An argument names another folder than `out`.
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, posix, resolve } from 'node:path';
import { declare, installTools, manifest, npm, ROOT, writeFiles } from './build/tools.mjs';

installTools();
const { bundle } = await import('./build/bundle.mjs');

const KNX = 'compat/drop-in/knx.js';
const DPTLIB = 'compat/drop-in/dptlib.js';
const SMART_BUS = 'smartbus/entry.cjs';

/**
 * `paths` has each file of the original that programs require: the file of dist behind it, and perhaps one member of
 * that. The version is the original's last, so that every range which takes that one takes the drop-in.
 */
const DROP_INS = [
  {
    name: 'knx',
    version: '2.5.4',
    entries: [KNX, DPTLIB, 'compat/address.js', 'compat/constants.js'],
    paths: (load) => ({
      index: [KNX],
      'src/Address': ['compat/address.js'],
      'src/Connection': [KNX, 'Connection'],
      'src/Datapoint': [KNX, 'Datapoint'],
      'src/KnxConstants': ['compat/constants.js'],
      'src/KnxLog': [KNX, 'Log'],
      'src/devices/index': [KNX, 'Devices'],
      'src/devices/BinarySwitch': [KNX, 'Devices.BinarySwitch'],
      'src/dptlib/index': [DPTLIB],
      ...Object.fromEntries(
        Object.keys(load(DPTLIB))
          .filter((key) => key.startsWith('DPT'))
          .map((key) => [`src/dptlib/${key.toLowerCase()}`, [DPTLIB, key]]),
      ),
    }),
  },
  {
    name: 'smart-bus',
    version: '0.9.0',
    entries: [SMART_BUS],
    paths: () => ({ index: [SMART_BUS], 'lib/bus': [SMART_BUS] }),
  },
];

/** The JavaScript and the declarations of a file that only passes on another. */
function forwarders(path, [file, member], load) {
  const target = `'./${posix.relative(posix.dirname(path), `dist/${file}`)}'`;
  let code = `module.exports = require(${target})${member ? `.${member}` : ''};\n`;
  // Node finds the names of an `import` by reading the text, and this is a form that it knows.
  if (!member) code += `0 && (module.exports = { ${Object.keys(load(file)).join(', ')} });\n`;
  const types = member
    ? `declare const target: typeof import(${target}).${member};`
    : `import target = require(${target});`;
  return [
    [`${path}.js`, code],
    [`${path}.d.ts`, `${types}\nexport = target;\n`],
  ];
}

/** Copies the packages that the code requires, and those that they need. Returns the versions of the former. */
function copyPackages(files, folder) {
  const manifestOf = (name) =>
    JSON.parse(readFileSync(join(ROOT, 'node_modules', name, 'package.json'), 'utf8'));
  const required = files
    .filter(([path]) => /\.c?js$/.test(path))
    .flatMap(([, code]) =>
      [...code.matchAll(/\brequire\("((?:@[\w.-]+\/)?\w[^"/]*)/g)].map(([, name]) => name),
    )
    .filter((name) => name in manifest.dependencies);
  const all = new Set(required);
  for (const name of all) {
    cpSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name), {
      recursive: true,
      dereference: true,
    });
    for (const next of Object.keys(manifestOf(name).dependencies ?? {})) all.add(next);
  }
  return Object.fromEntries(required.map((name) => [name, manifestOf(name).version]));
}

/** Copies the declarations that these ones refer to, directly or not. */
function copyDeclarations(entries, from, to) {
  const files = new Set(entries.map((file) => file.replace(/\.(c?)js$/, '.d.$1ts')));
  for (const file of files) {
    cpSync(join(from, file), join(to, file));
    for (const [, path] of readFileSync(join(from, file), 'utf8').matchAll(
      /(?:from |import\()['"](\.[^'"]*)/g,
    )) {
      const base = posix.join(posix.dirname(file), path.replace(/\.js$/, ''));
      files.add(
        [`${base}.d.ts`, posix.join(base, 'index.d.ts')].find((next) => existsSync(join(from, next))),
      );
    }
  }
}

async function pack({ name, version, entries, paths }, work, declared, out) {
  const folder = join(work, name);
  const dist = join(folder, 'dist');
  const sources = entries.map((file) => join(ROOT, 'src', file.replace(/js$/, 'ts')));
  const files = await bundle(sources, sources[0]);
  writeFiles(dist, files);
  const dependencies = copyPackages(files, folder);
  const description = `knxwire ${manifest.version} in the place of ${name}`;
  const { license, type, engines, peerDependencies, peerDependenciesMeta } = manifest;
  const optional = files.some(([, code]) => code.includes('"serialport"')) && {
    peerDependencies: { serialport: peerDependencies.serialport },
    peerDependenciesMeta: { serialport: peerDependenciesMeta.serialport },
  };
  const own = {
    name,
    version: `${version}+knxwire.${manifest.version}`,
    description,
    license,
    type,
    engines,
    main: 'index.js',
    types: 'index.d.ts',
    dependencies,
    bundleDependencies: Object.keys(dependencies),
    ...optional,
  };
  writeFiles(folder, [
    ['package.json', `${JSON.stringify(own, null, 2)}\n`],
    ['README.md', `# ${name}\n\nThis is ${description}. See docs/migrating.md of knxwire.\n`],
    ['LICENSE', readFileSync(join(ROOT, 'LICENSE'))],
  ]);
  const load = (file) => createRequire(import.meta.url)(join(dist, file));
  writeFiles(
    folder,
    Object.entries(paths(load)).flatMap(([path, target]) => forwarders(path, target, load)),
  );
  copyDeclarations(entries, declared, dist);

  if (!npm(folder, 'pack', '--loglevel=error', '--ignore-scripts'))
    throw new Error(`npm could not pack ${name}`);
  const tarball = join(out, `${name}.tgz`);
  cpSync(
    join(
      folder,
      readdirSync(folder).find((file) => file.endsWith('.tgz')),
    ),
    tarball,
  );
  console.log(tarball);
}

const out = resolve(process.argv[2] ?? join(ROOT, 'out'));
const work = mkdtempSync(join(tmpdir(), 'knxwire-drop-ins-'));
try {
  mkdirSync(out, { recursive: true });
  const declared = join(work, 'types');
  await declare('--outDir', declared);
  for (const dropIn of DROP_INS) await pack(dropIn, work, declared, out);
} finally {
  rmSync(work, { recursive: true, force: true });
}
