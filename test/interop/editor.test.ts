// What an editor shows, asked of the language service of TypeScript 5 that api-extractor brings along.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { runInThisContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import * as classes from '../../src/devices/classes';
import { DEVICE_KINDS } from '../../src/devices/kinds';
import { ROOT } from '../support/process';
import { opened, simulated } from '../support/simulated';

const ts = createRequire(createRequire(__filename).resolve('@microsoft/api-extractor'))('typescript');
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const FILE = join(ROOT, 'test/edited.mts');
const START = `import { connect, Datapoint, Devices, dpt } from 'knxwire';\nconst connection = await connect();\n`;

let [text, version] = ['', 0];
const service = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => true,
  getCurrentDirectory: () => ROOT,
  getScriptFileNames: () => [FILE],
  getScriptVersion: (file) => (file === FILE ? `${version}` : '0'),
  getScriptSnapshot: (file) =>
    ts.ScriptSnapshot.fromString(file === FILE ? text : readFileSync(file, 'utf8')),
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  getCompilationSettings: () => ({
    strict: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ESNext,
    lib: ['lib.esnext.d.ts'],
    types: ['node'],
  }),
});

/** Puts a program into the editor, and gives the place of its `|`. */
function edit(program: string): number {
  [text, version] = [START + program.replace('|', ''), version + 1];
  return START.length + program.indexOf('|');
}

const suggestions = (program: string) =>
  service.getCompletionsAtPosition(FILE, edit(program), {})?.entries.map(({ name }) => name);

describe('suggestions', { timeout: 120_000 }, () => {
  test.for([
    `new Datapoint({ ga: '1/2/3', dpt: '|' })`,
    `new Devices.Sensor({ ga: '1/2/3', dpt: '|' })`,
    `new Devices.Dimmer({ brightness: { ga: '1/2/3', dpt: '|' } })`,
    `connection.write('1/2/3', 21, '|')`,
    `connection.readValue('1/2/3', '|')`,
    `dpt.encode('|', 21)`,
  ])('of types at %s', (program) => {
    expect(suggestions(program)).toEqual(
      expect.arrayContaining(['9', '9.001', 'DPT9.001', '232.600', '20.102']),
    );
  });

  test.for(['on', 'once', 'off'])('of events at connection.%s', (method) => {
    expect(suggestions(`connection.${method}('|')`)).toEqual(
      expect.arrayContaining(['connected', 'error', 'telegram', 'busConnected', 'GroupValue_Write']),
    );
  });

  test('leave every string allowed, and a literal still gives its types', () => {
    edit(`|
      declare const text: string;
      new Datapoint({ ga: '1/2/3', dpt: text }).write('anything');
      connection.write('1/2/3', 1, '60000.001');
      connection.on(text, () => {});
      connection.on('event_1/2/3', (evt, src, data) => data.readUInt8(src.length));
      connection.on('busConnected', (up) => up satisfies boolean);
      dpt.decode('DPST-9-1', Buffer.of()) satisfies number | null;
      // @ts-expect-error
      dpt.encode('232.600', true);`);
    expect(service.getSemanticDiagnostics(FILE).map(({ messageText }) => messageText)).toEqual([]);
  });
});

test('hover text reaches the editor', () => {
  const { documentation } = service.getQuickInfoAtPosition(FILE, edit(`connection.wri|te('1/2/3', true)`));
  expect(ts.displayPartsToString(documentation)).toMatch(/^Writes a value/);
});

test('every device has hover text with an example that compiles and runs', { timeout: 120_000 }, async () => {
  edit(`|${DEVICE_KINDS.map((kind) => `new Devices.${kind}({} as never);`).join('\n')}`);
  const hovers = DEVICE_KINDS.map((kind) =>
    service.getQuickInfoAtPosition(FILE, text.indexOf(`.${kind}(`) + 2),
  );
  expect(ts.displayPartsToString(hovers[DEVICE_KINDS.indexOf('Cover')].documentation)).toContain('0 is open');
  const examples = hovers.map(({ tags = [] }) =>
    ts.displayPartsToString(tags.find(({ name }) => name === 'example')?.text).replace(/```(ts)?/g, ''),
  );
  expect(examples).toEqual(DEVICE_KINDS.map((kind) => expect.stringContaining(`new Devices.${kind}(`)));

  const program = examples.map((example) => `{${example}\n}`).join('\n');
  edit(`|${program}`);
  const faults = [...service.getSyntacticDiagnostics(FILE), ...service.getSemanticDiagnostics(FILE)];
  expect(faults.map(({ messageText }) => messageText)).toEqual([]);
  const { connection } = await opened((await simulated({ house: false })).spec);
  await runInThisContext(`(async (Devices, connection) => {${program}})`)(classes, connection);
});

test('what only old programs need is struck through, and what the first examples use is not', () => {
  edit(`|import { Connection, type IConnection } from 'knxwire';
    import { fromBuffer, resolve } from 'knxwire/src/dptlib';
    const old: IConnection = Connection({ manualConnect: true }).Connect();
    old.write('1/2/3', true), old.writeRaw('1/2/3', Buffer.of(1)), old.read('1/2/3'), old.on('event', () => {});
    new Datapoint({ ga: '1/2/3' }, old).read();
    old.Disconnect(), old.conntime, old.channel_id, fromBuffer(Buffer.of(), resolve('1'));`);
  const struck = service.getSuggestionDiagnostics(FILE).filter(({ reportsDeprecated }) => reportsDeprecated);
  expect(
    new Set(struck.map(({ start, length }) => text.slice(start, start + length).replace('type ', ''))),
  ).toEqual(new Set(['IConnection', 'Disconnect', 'conntime', 'channel_id', 'fromBuffer', 'resolve']));
});

test('every public class, function and method has hover text', () => {
  const paths = Object.keys(manifest.exports).filter((path) => path !== './package.json');
  edit(
    `|${paths.map((path, index) => `import * as entry${index} from 'knxwire${path.slice(1)}';`).join('\n')}`,
  );
  const program = service.getProgram();
  const checker = program.getTypeChecker();
  const isOurs = (symbol) =>
    symbol?.declarations?.some((node) => node.getSourceFile().fileName.includes(`${ROOT}/dist/`));
  const isHidden = ({ declarations: [node] }) =>
    ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier;
  const { Alias, Class, Function, Method } = ts.SymbolFlags;
  const [seen, bare] = [new Set(), new Set()];

  function visit(found, owner?: string): void {
    const symbol = found.flags & Alias ? checker.getAliasedSymbol(found) : found;
    if (!isOurs(symbol) || seen.has(symbol) || isHidden(symbol)) return;
    seen.add(symbol);
    const name = owner ? `${owner}.${symbol.name}` : symbol.name;
    if (symbol.flags & (Class | Function | Method) && symbol.getDocumentationComment(checker).length === 0)
      bare.add(`${symbol.declarations[0].getSourceFile().fileName.slice(ROOT.length + 6)}: ${name}`);
    // Methods, and the classes that stand in an object such as `Devices`.
    for (const type of [checker.getDeclaredTypeOfSymbol(symbol), checker.getTypeOfSymbol(symbol)]) {
      if (type.symbol?.flags & Class) visit(type.symbol);
      if (!owner) for (const member of type.getProperties()) visit(member, name);
    }
  }

  for (const statement of program.getSourceFile(FILE).statements.filter(ts.isImportDeclaration)) {
    for (const symbol of checker.getExportsOfModule(checker.getSymbolAtLocation(statement.moduleSpecifier)))
      visit(symbol);
  }
  expect([...seen].map(({ name }) => name)).toEqual(
    expect.arrayContaining(['writeRaw', 'Dimmer', 'setBrightness']),
  );
  expect([...bare]).toEqual([]);
});
