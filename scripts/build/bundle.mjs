// Turns src into JavaScript. What src/index.ts imports statically is joined into a few bundles, because
// opening a file costs more than running it. Every other module keeps a file of its own, and loads when it is
// first needed. Each module exists once, so all entry points share their classes and their state.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, posix, relative, resolve, sep } from 'node:path';
import { rolldown } from 'rolldown';
import { scan } from 'rolldown/experimental';
import { manifest, ROOT } from './tools.mjs';

const SOURCE = join(ROOT, 'src');

const isPackage = (path) => /^[\w@]/.test(path) && !/^\w:/.test(path);
const INPUT = {
  cwd: ROOT,
  platform: 'node',
  external: isPackage,
  treeshake: false,
  checks: { pluginTimings: false, ineffectiveDynamicImport: false },
};

/** `src/dpt/index.ts` as `dpt/index`. */
const nameOf = (file) =>
  relative(SOURCE, file)
    .replaceAll(sep, '/')
    .replace(/\.[cm]?[jt]s$/, '');
const sourceOf = (path) => [`${path.replace(/\.js$/, '')}.ts`, join(path, 'index.ts')].find(existsSync);

/** The source files behind the `exports`, `bin` and nodes of a manifest: `dist/x.js` is built from `src/x.ts`. */
export function entriesOf({ exports, bin = {}, 'node-red': { nodes = {} } = {} }) {
  const paths = (target) => (typeof target === 'string' ? [target] : Object.values(target).flatMap(paths));
  const scripts = paths([exports, bin, nodes]).filter((path) => /\.[cm]?js$/.test(path));
  return [...new Set(scripts.map((path) => join(SOURCE, posix.relative('dist', path).replace(/js$/, 'ts'))))];
}

/** Finds our own files. A `require()` is left where it stands, so that its code still loads on first use. */
const resolver = (onRequire) => ({
  name: 'resolver',
  resolveId(path, importer, { kind }) {
    if (!importer) return path;
    if (path.endsWith('.json')) return { id: path, external: true };
    const id = sourceOf(resolve(dirname(importer), path));
    if (!id || kind !== 'require-call') return id;
    onRequire?.(id);
    return { id: join(SOURCE, `${nameOf(id)}.js`), external: true };
  },
});

/** What each module imports statically, for all that the entries can reach. Adds what is required to `entries`. */
async function graphOf(entries) {
  const graph = new Map();
  const reader = {
    name: 'reader',
    buildEnd() {
      for (const id of this.getModuleIds()) {
        if (id.startsWith(SOURCE) && id.endsWith('.ts')) graph.set(id, this.getModuleInfo(id).importedIds);
      }
    },
  };
  for (let input; (input = [...entries].filter((file) => !graph.has(file))).length > 0;) {
    await scan({ ...INPUT, input, plugins: [resolver((id) => entries.add(id)), reader] });
  }
  return graph;
}

/** The modules and packages that load with `file`, itself included. */
function loadedWith(file, graph, found = new Set()) {
  if (found.has(file)) return found;
  found.add(file);
  for (const next of graph.get(file) ?? []) loadedWith(next, graph, found);
  return found;
}

/**
 * The bundles, from the lowest up. Each takes the modules that it names, and what those import and no lower one holds.
 * The lower three also serve the entry points that open no KNX link.
 */
function bundlesOf(joined, graph) {
  const usesPackage = (file) =>
    [...loadedWith(file, graph)].some((id) => isPackage(id) && !id.startsWith('node:'));
  const bundles = Object.entries({
    'common/bundle': (name) => name.startsWith('common/'),
    'dpt/catalog/bundle': (name) => /^dpt\/(catalog|codecs)\//.test(name),
    'dpt/bundle': (name, file) => /^(dpt|frames)\//.test(name) && !usesPackage(file),
    'connection/bundle': (name) => name.startsWith('connection/') || name === 'devices/datapoint',
    'devices/bundle': (name) => name === 'devices/binary-switch',
  });
  return bundles.map(([name, holds], index) => ({
    name,
    priority: bundles.length - index,
    test: (file) => joined.has(file) && holds(nameOf(file), file),
  }));
}

/** These bundles are not needed to connect, and loading them has no effect but to define things. */
const DEFERRED = /(?:dpt\/catalog|devices)\/bundle\.js$/;

/** Makes a file load the deferred bundles when it first uses them. The stand-in replaces itself, and costs once. */
const deferring = (fileName, code) =>
  code.replace(/^(?:const (\w+) = )?(require\("(\.[^"]+)"\));$/gm, (line, name, call, path) => {
    if (!DEFERRED.test(posix.join(posix.dirname(fileName), path))) return line;
    return name ? `let ${name} = new Proxy({}, { get: (_, key) => (${name} = ${call})[key] });` : '';
  });

/** Rewrites the calls of `require` that would break a user's own bundle. */
const bundleable = (code) =>
  code.replace(/(?<![\w.`])require\("([\w:/]+)"\)/g, (call, name) => {
    // A bundle in ESM format has no `require`.
    if (name.startsWith('node:')) return `(process.getBuiltinModule?.("${name}") ?? ${call})`;
    // Bundlers accept a missing package only if it is required inside a `try`.
    if (name in manifest.peerDependencies)
      return `(() => { try { return ${call}; } catch (error) { throw error; } })()`;
    return call;
  });

/** Every `import()` becomes a `require`, which cannot load all of a user's own modules. `import(userUrl)` is put back. */
const importing = (code) =>
  code.replace(
    /Promise\.resolve\(\)\.then\(\(\) => [^\n]*?__toESM\(require\(userUrl\)\)\)/g,
    'import(userUrl)',
  );

/** The bundler exports a getter for each name, which slows every call between bundles. The linter forbids `export let`. */
const withPlainExports = (code) =>
  code.replace(
    /^Object\.defineProperty\(exports, "(\w+)", \{\s+enumerable: true,\s+get: function\(\) \{\s+return ([\w$]+);\s+\}\s+\}\);$/gm,
    'exports.$1 = $2;',
  );

/** Node's default import is `module.exports` and a compiler's is `exports.default`. This makes them one object. */
const ONE_DEFAULT = `
module.exports = { ...exports.default, ...exports };
Object.defineProperties(module.exports, {
	__esModule: { value: true },
	default: { value: module.exports, enumerable: false }
});`;

async function generate(input, output) {
  const build = await rolldown({ ...INPUT, ...input });
  try {
    const settings = { dir: 'dist', keepNames: true, comments: false, minifyInternalExports: false };
    return (await build.generate({ ...settings, ...output })).output;
  } finally {
    await build.close();
  }
}

/** Beside the bundles, the bundler makes a file of helpers, and one for a module that is imported as a namespace. */
function chunkName({ name, moduleIds }) {
  if (name === 'rolldown-runtime') return 'common/runtime.js';
  return name.endsWith('/bundle') || moduleIds.length === 0
    ? '[name].js'
    : `${nameOf(moduleIds.at(-1))}.shared.js`;
}

const COMMONJS = { format: 'cjs', strict: true, generatedCode: { symbols: false } };

async function library(entries, main) {
  const graph = await graphOf(entries);
  const joined = loadedWith(main, graph);
  joined.delete(main);
  const files = [...graph.keys()].filter((file) => entries.has(file) || !joined.has(file));
  const output = await generate(
    {
      input: Object.fromEntries(files.map((file) => [nameOf(file), file])),
      preserveEntrySignatures: 'strict',
      plugins: [resolver()],
    },
    {
      ...COMMONJS,
      exports: 'named',
      esModule: true,
      dynamicImportInCjs: false,
      externalLiveBindings: false,
      chunkFileNames: chunkName,
      sourcemap: 'hidden',
      footer: ({ isEntry, exports }) => (isEntry && exports.includes('default') ? ONE_DEFAULT : ''),
      codeSplitting: { groups: bundlesOf(joined, graph) },
    },
  );
  return output
    .filter(({ type }) => type === 'chunk')
    .flatMap(({ fileName, code, map }) => {
      const text = deferring(fileName, bundleable(importing(code)));
      if (!fileName.endsWith('/bundle.js')) return [[fileName, text]];
      // With `node --enable-source-maps`, a stack trace names the source file inside a bundle.
      return [
        [fileName, `${withPlainExports(text)}\n//# sourceMappingURL=bundle.js.map\n`],
        [`${fileName}.map`, map.toString()],
      ];
    });
}

/** An entry that has a form for each module system is a thin view of other modules, and is left as written. */
async function view(file) {
  const [{ code }] = await generate(
    {
      input: file,
      platform: 'neutral',
      treeshake: true,
      external: (path) => path !== file,
      makeAbsoluteExternalsRelative: false,
    },
    file.endsWith('.cts') ? COMMONJS : { format: 'esm' },
  );
  return [relative(SOURCE, file).replace(/ts$/, 'js'), code];
}

const importsOf = (file) =>
  [...readFileSync(file, 'utf8').matchAll(/ from '(\.[^']+)'/g)].flatMap(
    ([, path]) => sourceOf(resolve(dirname(file), path)) ?? [],
  );

/** The JavaScript of these entries, as pairs of a path inside dist and its text. What `main` loads is joined. */
export async function bundle(entries, main) {
  const views = entries.filter((file) => !file.endsWith('.ts'));
  const modules = new Set([...entries.filter((file) => file.endsWith('.ts')), ...views.flatMap(importsOf)]);
  const [files, ...more] = await Promise.all([library(modules, main), ...views.map(view)]);
  return [...files, ...more];
}

/** A script for the browser, with the packages that it imports. */
export async function bundlePage(input, format = 'esm') {
  const [{ code }] = await generate(
    { input, platform: 'browser', treeshake: true, external: [] },
    { format, minify: true, keepNames: false },
  );
  return code;
}
