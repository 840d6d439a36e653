import { TEXT } from '../../common/options';
import { check } from '../checks';
import { Eid } from '../eids';
import {
  MACHINE_ID_SIZE,
  MAX_NAME_BYTES,
  OPERATORS,
  TIME_FIELDS,
  type Condition,
  type Constant,
} from '../image';
import { TIME_LIMITS, toImage, type Assembly } from './assembly';
import { fail } from './diagnostics';
import { numberOf } from './parser';
import { NUMBER, quoted, Scanner, type Token } from './scanner';
import { toSource, type Position, type Source } from './source';
import { misfit, parseTypeList, PROGRAM_TYPES, wellKnownTypes, type TypeList } from './types';

export interface AssembleOptions {
  /** The type list: lines like `3 FLOAT`. Default: the well-known endpoints. */
  types?: string | Uint8Array;
  /** The name of the text in error messages. */
  file?: string;
  /** The name of the type list in error messages. */
  typesFile?: string;
}

interface Rule {
  at: Position;
  from: number;
  condition: Token;
  eid: number;
  value: Constant;
  good: Token;
  bad: Token;
}

/** `keyword value;`, with whatever stands between the two. */
function entry<T>(scanner: Scanner, words: string[], value: () => T): T {
  for (const word of words) scanner.expect(word);
  const result = value();
  scanner.expect(';');
  return result;
}

function constant(scanner: Scanner, eid: number, types: TypeList): Constant {
  const token = scanner.token(NUMBER, 'a number');
  // `set 0 := 0` is how a rule does nothing, whatever the list says.
  const type = types.get(eid) ?? (eid === Eid.descriptor ? 'UINT32' : undefined);
  if (!type) fail(token.at, `the type list has no data type for EID ${eid} that a rule can use`);
  const number = numberOf(token)!;
  const problem = misfit(type, number);
  if (problem) fail(token.at, `EID ${eid}: ${problem}`);
  return { datatype: PROGRAM_TYPES[type], number: number + 0 };
}

function header(scanner: Scanner): Pick<Assembly, 'target' | 'name' | 'machineId'> {
  const target = entry(scanner, ['target'], () => scanner.address());
  const name = entry(scanner, ['device_name'], () =>
    scanner.token(/\w+(?![\p{L}\w])/uy, 'a name, or 0 to keep the name'),
  );
  if (name.text.length > MAX_NAME_BYTES)
    fail(name.at, `a device name has at most ${MAX_NAME_BYTES} characters`);
  const id = entry(scanner, ['machine'], () =>
    scanner.token(/(?:[\da-f]{32}|0+)\b/iy, '32 hex digits, or 0'),
  );
  const machineId = Buffer.alloc(MACHINE_ID_SIZE);
  machineId.write(id.text, 'hex');
  return { target, name: name.text === '0' ? '' : name.text, machineId };
}

function condition(scanner: Scanner, types: TypeList): Condition {
  const word = scanner.expect('ip', 'timeout', ...TIME_FIELDS);
  if (word === 'timeout') {
    return {
      kind: 'timeout',
      seconds: entry(scanner, [':='], () => scanner.unsigned('a number of seconds')),
    };
  }
  if (word === 'ip') {
    const address = entry(scanner, [':='], () => scanner.address());
    const eid = entry(scanner, ['eid', ':='], () => scanner.unsigned('an EID'));
    return entry(scanner, ['value'], () => {
      const operator = scanner.expect(...OPERATORS);
      return { kind: 'endpoint', address, eid, operator, value: constant(scanner, eid, types) };
    });
  }
  const after = scanner.expect('before', 'after') === 'after';
  const { at } = scanner;
  const limit = entry(scanner, [], () => scanner.unsigned('a whole number'));
  if (limit > TIME_LIMITS[word]) fail(at, `${word} takes 0 to ${TIME_LIMITS[word]}, not ${limit}`);
  return { kind: 'time', field: word, after, limit };
}

function rule(scanner: Scanner, from: number, types: TypeList): Rule {
  const name = scanner.name('a condition');
  scanner.expect('{');
  scanner.expect('set');
  const eid = scanner.unsigned('an EID');
  const value = entry(scanner, [':='], () => constant(scanner, eid, types));
  const good = entry(scanner, ['goodstate'], () => scanner.name('a state'));
  const bad = entry(scanner, ['badstate'], () => scanner.name('a state'));
  scanner.expect('}');
  return { at: name.at, from, condition: name, eid, value, good, bad };
}

export function parseAssembly(source: Source, types: TypeList): Assembly {
  const scanner = new Scanner(source);
  const assembly: Assembly = { ...header(scanner), conditions: [], states: [], transitions: [] };
  const start = scanner.accept('startstate') ? entry(scanner, [], () => scanner.name('a state')) : undefined;
  const indexes = { condition: new Map<string, number>(), state: new Map<string, number>() };
  const rules: Rule[] = [];
  while (!scanner.done) {
    const kind = scanner.expect('condition', 'state');
    const { text: name, at } = scanner.name(`a name for the ${kind}`);
    if (indexes[kind].has(name) || (kind === 'condition' && name === 'true')) {
      fail(at, `there is already a ${kind} ${quoted(name)}`);
    }
    indexes[kind].set(name, indexes[kind].size);
    scanner.expect('{');
    if (kind === 'condition') {
      assembly.conditions.push({ name, at, ...condition(scanner, types) });
      scanner.expect('}');
    } else {
      const from = assembly.states.push({ name, at }) - 1;
      while (scanner.expect('if', '}') === 'if') rules.push(rule(scanner, from, types));
    }
  }
  const indexOf = (kind: keyof typeof indexes, { text, at }: Token): number =>
    indexes[kind].get(text) ?? fail(at, `there is no ${kind} ${quoted(text)}`);
  if (start) indexOf('state', start);
  // Otherwise a file that was cut short would pass as one that only names the device.
  if (assembly.conditions[0] && assembly.states.length === 0) scanner.unexpected("a 'state'");
  assembly.transitions = rules.map((each) => ({
    ...each,
    condition: each.condition.text === 'true' ? undefined : indexOf('condition', each.condition),
    good: indexOf('state', each.good),
    bad: indexOf('state', each.bad),
  }));
  return assembly;
}

export function readAssembly(text: string | Uint8Array, options: AssembleOptions): Assembly {
  check.keys(options, ['types', 'file', 'typesFile']);
  const { types, file = '<assembler text>', typesFile = '<type list>' } = options;
  check.option('file', file, TEXT);
  check.option('typesFile', typesFile, TEXT);
  return parseAssembly(
    toSource(text, file),
    types === undefined ? wellKnownTypes() : parseTypeList(toSource(types, typesFile)),
  );
}

/** Turns `.hba` text into an image. Throws a `CompileError`. */
export function assemble(text: string | Uint8Array, options: AssembleOptions = {}): Buffer {
  return toImage(readAssembly(text, options));
}
