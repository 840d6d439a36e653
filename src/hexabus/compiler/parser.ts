import { OPERATORS, TIME_FIELDS } from '../image';
import { fail } from './diagnostics';
import { NAME, NUMBER, quoted, Scanner, type Token } from './scanner';
import type { Source } from './source';
import type { Body, ConditionSyntax, Definition, Include, Reference, RuleSyntax } from './syntax';
import { TYPE_NAMES } from './types';

const MAX_NESTING = 32;

const PARAMETER = /\$\w+/y;
const PATH = /"[^"\n]+"|[^\s;#"]+/y;
const INTEGER = /i[ \t]*\d+(?![\w.])/y;
const TRUTH = /(?:true|false)\b/y;

export const isParameter = ({ text }: Token): boolean => text.startsWith('$');

/** The number that a token stands for: `26.5`, `i300`, `true`. */
export function numberOf({ text }: Token): number | undefined {
  if (text === 'true' || text === 'false') return Number(text === 'true');
  if (/^i\s*\d+$/.test(text)) return Number(text.slice(1));
  if (!/^[+\-.\d]/.test(text)) return undefined;
  // What is too small for a double must not pass as zero.
  return Number(text) === 0 && /^[^eE]*[1-9]/.test(text) ? Number.MIN_VALUE : Number(text);
}

function constant(scanner: Scanner): Token {
  return (
    scanner.match(NUMBER) ??
    scanner.match(INTEGER) ??
    scanner.match(TRUTH) ??
    scanner.token(PARAMETER, 'a number')
  );
}

function reference(scanner: Scanner): Reference {
  const device = scanner.match(PARAMETER) ?? scanner.name('a device');
  scanner.expect('.');
  return { device, endpoint: scanner.match(PARAMETER) ?? scanner.name('an endpoint') };
}

function simpleCondition(scanner: Scanner): ConditionSyntax {
  const { at } = scanner;
  // `ep` may be left out, and a device may be called `time`: the dot tells.
  if (scanner.peek(1) !== '.' || !/^[A-Za-z_$]/.test(scanner.peek())) {
    const word = scanner.expect('ep', 'timeout', 'time', 'true');
    if (word === 'true') return { kind: 'true', at };
    if (word === 'timeout') return { kind: 'timeout', at, value: constant(scanner) };
    if (word === 'time') {
      const field = scanner.expect(...TIME_FIELDS);
      return { kind: 'time', at, field, after: scanner.expect('<', '>') === '>', value: constant(scanner) };
    }
  }
  return {
    kind: 'endpoint',
    at,
    reference: reference(scanner),
    operator: scanner.expect(...OPERATORS),
    value: constant(scanner),
  };
}

/** A condition in parentheses. */
function condition(scanner: Scanner, depth: number, anyOf: ConditionSyntax[] = []): ConditionSyntax[] {
  if (depth > MAX_NESTING) fail(scanner.at, `conditions nest more than ${MAX_NESTING} deep`);
  scanner.expect('(');
  do {
    if (scanner.peek() === '(') condition(scanner, depth + 1, anyOf);
    else anyOf.push(simpleCondition(scanner));
    if (scanner.peek() === '&&') {
      fail(
        scanner.at,
        "devices cannot run '&&', since they test one packet at a time: use a state for each condition",
      );
    }
  } while (scanner.expect(')', '||') === '||');
  return anyOf;
}

function action(scanner: Scanner): Pick<RuleSyntax, 'writes' | 'target'> {
  const writes: RuleSyntax['writes'] = [];
  scanner.expect('{');
  while (scanner.expect('write', 'goto') === 'write') {
    const written = reference(scanner);
    scanner.expect(':=');
    writes.push({ reference: written, value: constant(scanner) });
    scanner.expect(';');
  }
  const target = scanner.name('a state');
  scanner.expect(';');
  scanner.expect('}');
  return { writes, target };
}

function rules(scanner: Scanner): RuleSyntax[] {
  const found: RuleSyntax[] = [];
  scanner.expect('{');
  const { at } = scanner;
  if (scanner.accept('always')) {
    found.push({ at, anyOf: [{ kind: 'true', at }], ...action(scanner) });
    scanner.expect('}');
    return found;
  }
  while (!scanner.accept('}')) {
    const start = scanner.at;
    if (found.length > 0 && scanner.accept('else')) scanner.expect('if');
    else scanner.expect('if', '}');
    found.push({ at: start, anyOf: condition(scanner, 1), ...action(scanner) });
  }
  return found;
}

/** A list in braces. The semicolon after it was once required, and later refused. */
function braced<T>(scanner: Scanner, item: () => T): T[] {
  scanner.expect('{');
  const items = scanner.list('}', item);
  scanner.accept(';');
  return items;
}

function body(scanner: Scanner): Body {
  scanner.expect('{');
  scanner.expect('states');
  const states = braced(scanner, () => scanner.name('a state'));
  const clauses: Body['clauses'] = [];
  while (scanner.expect('in', '}') === 'in') {
    scanner.expect('(');
    const state = scanner.name('a state');
    scanner.expect(')');
    clauses.push({ state, rules: rules(scanner) });
  }
  return { states, clauses };
}

/** A block whose entries come in any order, each exactly once. */
function entries<T extends object>(
  scanner: Scanner,
  owner: Token,
  readers: { [K in keyof T]: () => T[K] },
): T {
  const keys = Object.keys(readers) as (keyof T & string)[];
  const found: Partial<T> = {};
  scanner.expect('{');
  while (!scanner.accept('}')) {
    const { at } = scanner;
    const key = scanner.expect<string>(...keys, '}') as keyof T & string;
    if (key in found) fail(at, `${quoted(owner.text)} has a second '${key}'`);
    found[key] = readers[key]();
  }
  const missing = keys.find((key) => !(key in found));
  if (missing) fail(owner.at, `${quoted(owner.text)} has no '${missing}'`);
  return found as T;
}

function ended<T>(scanner: Scanner, value: T): T {
  scanner.expect(';');
  return value;
}

function endpoint(scanner: Scanner, name: Token): Definition {
  const { eid, datatype, access } = entries(scanner, name, {
    eid: () => ended(scanner, scanner.unsigned('an EID')),
    datatype: () => ended(scanner, scanner.expect(...TYPE_NAMES)),
    access: () => braced(scanner, () => scanner.expect('read', 'write', 'broadcast')),
  });
  return { kind: 'endpoint', name, eid, type: datatype, access };
}

function device(scanner: Scanner, name: Token): Definition {
  const seen = new Set<number>();
  const eid = (): number => {
    const { at } = scanner;
    const number = scanner.unsigned('an EID');
    if (seen.has(number)) fail(at, `EID ${number} is listed twice`);
    seen.add(number);
    return number;
  };
  const { ip, eids } = entries(scanner, name, {
    ip: () => ended(scanner, scanner.address()),
    eids: () => braced(scanner, eid),
  });
  return { kind: 'device', name, address: ip, eids };
}

function instance(scanner: Scanner, name: Token): Definition {
  scanner.expect(':');
  const module = scanner.name('a module');
  scanner.expect('(');
  const argument = (): Token =>
    scanner.match(INTEGER) ??
    scanner.match(NAME) ??
    scanner.token(NUMBER, 'a device, an endpoint or a number');
  return ended(scanner, { kind: 'instance', name, module, arguments: scanner.list(')', argument) });
}

function statement(scanner: Scanner): Definition | Include {
  // Older files say `alias`.
  const keyword = scanner.accept('alias')
    ? 'device'
    : scanner.expect('include', 'endpoint', 'device', 'machine', 'module', 'instance');
  if (keyword === 'include')
    return ended(scanner, { kind: 'include', path: scanner.token(PATH, 'a file name') });
  const name = scanner.name(`a name for the ${keyword}`);
  if (keyword === 'endpoint') return endpoint(scanner, name);
  if (keyword === 'device') return device(scanner, name);
  if (keyword === 'instance') return instance(scanner, name);
  if (keyword === 'machine') return { kind: 'machine', name, body: body(scanner) };
  scanner.expect('(');
  const parameters = scanner.list(')', () => scanner.token(PARAMETER, 'a parameter such as $limit'));
  return { kind: 'module', name, parameters, body: body(scanner) };
}

/** One `.hbc` or `.hbh` file. */
export function parse(source: Source): (Definition | Include)[] {
  const scanner = new Scanner(source);
  const statements: (Definition | Include)[] = [];
  while (!scanner.done) statements.push(statement(scanner));
  return statements;
}
