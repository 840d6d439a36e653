// Writes api/*.api.md, one report for each entry of the built package.
// With `--check` it writes nothing, and fails if a report is out of date. `any` in the API fails either way.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { CompilerState, Extractor, ExtractorConfig } from '@microsoft/api-extractor';

// The compiler that api-extractor brings along; TypeScript 7 does not have this interface.
const ts = createRequire(import.meta.resolve('@microsoft/api-extractor'))('typescript');
const FOLDER = 'api';
const SUFFIX = '.api.md';

/** The declaration file of each report. Of several paths to one file, the first names the report. */
function entries() {
  const { name, exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const names = new Map();
  for (const [path, target] of Object.entries(exports)) {
    // An entry with two forms is two views of the index beside them, and api-extractor cannot read `export =`.
    const file = (target.import?.replace('entry.mjs', 'index.js') ?? target).replace(/\.js$/, '.d.ts');
    if (path === './package.json' || names.has(file)) continue;
    names.set(file, name + path.slice(1).replaceAll('/', '-') + SUFFIX);
  }
  return names;
}

function configure(file, reportFileName, folder) {
  return ExtractorConfig.prepare({
    packageJsonFullPath: resolve('package.json'),
    configObjectFullPath: undefined,
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(file),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          files: [file],
          compilerOptions: {
            strict: true,
            skipLibCheck: true,
            module: 'nodenext',
            target: 'esnext',
            types: ['node'],
          },
        },
      },
      apiReport: {
        enabled: true,
        reportFileName,
        reportFolder: folder,
        reportTempFolder: join(folder, 'temp'),
        // A type that users reach without its name is no less part of the API.
        includeForgottenExports: true,
      },
      messages: {
        compilerMessageReporting: { default: { logLevel: 'error' } },
        extractorMessageReporting: {
          default: { logLevel: 'error' },
          'ae-forgotten-export': { logLevel: 'none' },
          'ae-missing-release-tag': { logLevel: 'none' },
          'ae-undocumented': { logLevel: 'none' },
        },
        tsdocMessageReporting: { default: { logLevel: 'none' } },
      },
    },
  });
}

function extract(config, compilerState) {
  const { succeeded } = Extractor.invoke(config, {
    compilerState,
    localBuild: true,
    messageCallback(message) {
      message.handled = message.logLevel !== 'error';
    },
  });
  if (!succeeded) problems.push(`${config.mainEntryPointFilePath} has errors`);
  return readFileSync(join(config.reportFolder, config.reportConfigs[0].fileName), 'utf8');
}

/** The lines of a report that use the type `any`, as opposed to the word. */
function linesWithAny(report) {
  const code = report.slice(report.indexOf('```ts') + 5, report.lastIndexOf('```'));
  const source = ts.createSourceFile('report.ts', code, ts.ScriptTarget.Latest);
  const lines = new Set();
  const visit = (node) => {
    if (node.kind === ts.SyntaxKind.AnyKeyword)
      lines.add(source.getLineAndCharacterOfPosition(node.end).line);
    ts.forEachChild(node, visit);
  };
  visit(source);
  return [...lines].map((line) => code.split('\n')[line].trim());
}

const problems = [];
const reports = new Map();
const temporary = mkdtempSync(join(tmpdir(), 'api-report-'));
try {
  const configs = new Map([...entries()].map(([file, name]) => [name, configure(file, name, temporary)]));
  const [first, ...others] = configs.values();
  const additionalEntryPoints = others.map((config) => config.mainEntryPointFilePath);
  const compilerState = CompilerState.create(first, { additionalEntryPoints });
  for (const [name, config] of configs) reports.set(name, extract(config, compilerState));
} finally {
  rmSync(temporary, { recursive: true });
}

const check = process.argv.includes('--check');
mkdirSync(FOLDER, { recursive: true });
const stored = readdirSync(FOLDER).filter((name) => name.endsWith(SUFFIX));
for (const name of new Set([...reports.keys(), ...stored])) {
  const path = join(FOLDER, name);
  const report = reports.get(name);
  if (report) problems.push(...linesWithAny(report).map((line) => `${path} uses any: ${line}`));
  if (stored.includes(name) && readFileSync(path, 'utf8') === report) continue;
  if (check) problems.push(`${path} is out of date: run "npm run api" and review the difference`);
  else if (report) writeFileSync(path, report);
  else rmSync(path);
}

for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
