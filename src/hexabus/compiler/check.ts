import { isMulticast } from '../address';
import { Eid } from '../eids';
import { ANY_ADDRESS, MAX_NAME_BYTES, MAX_STATES } from '../image';
import { TIME_LIMITS } from './assembly';
import { fail, type Findings } from './diagnostics';
import type { Access, Machine, Model, Rule, Test } from './model';
import { isParameter, numberOf } from './parser';
import { quoted, type Token } from './scanner';
import { placeOf, type Position } from './source';
import type { Body, ConditionSyntax, Definition, Reference, Right } from './syntax';
import { misfit, type TypeList } from './types';

/** Bounds the work that a few instances of a large module can cause. */
const MAX_PARTS = 100_000;
const MAX_DEVICES = 1024;

type Scope = { [K in Definition['kind']]: Map<string, Extract<Definition, { kind: K }>> };

function scopeOf(definitions: Definition[], findings: Findings): Scope {
  const scope: Scope = {
    endpoint: new Map(),
    device: new Map(),
    machine: new Map(),
    module: new Map(),
    instance: new Map(),
  };
  for (const definition of definitions) {
    const { kind, name } = definition;
    const table = scope[kind] as Map<string, Definition>;
    const first = table.get(name.text);
    if (first)
      findings.error(name.at, `${kind} ${quoted(name.text)} is already defined at ${placeOf(first.name.at)}`);
    else table.set(name.text, definition);
  }
  return scope;
}

function typesOf(scope: Scope, findings: Findings): TypeList {
  const types: TypeList = new Map();
  for (const { name, eid, type } of scope.endpoint.values()) {
    const known = types.get(eid) ?? type;
    if (known !== type)
      findings.error(name.at, `EID ${eid} is ${known} elsewhere, and an EID has one data type`);
    types.set(eid, known);
  }
  // A rule that writes nothing is assembled as a write to the descriptor.
  if (!types.has(Eid.descriptor)) types.set(Eid.descriptor, 'UINT32');
  return types;
}

function checkDevices(scope: Scope, findings: Findings): void {
  const excess = [...scope.device.values()][MAX_DEVICES];
  if (excess) fail(excess.name.at, `a program has at most ${MAX_DEVICES} devices`);
  const names = new Map<string, string>();
  for (const { name, address } of scope.device.values()) {
    if (name.text.length > MAX_NAME_BYTES)
      findings.error(name.at, `a device name has at most ${MAX_NAME_BYTES} characters`);
    if (isMulticast(address)) findings.error(name.at, `${address} is a group, not the address of a device`);
    const twin = names.get(address);
    if (twin && address !== ANY_ADDRESS) {
      findings.warn(
        name.at,
        `${quoted(name.text)} has the address of ${quoted(twin)}: upload only one of the two`,
      );
    }
    names.set(address, name.text);
  }
}

function checkUnique(tokens: Token[], what: string, findings: Findings): Set<string> {
  const names = new Set<string>();
  for (const { text, at } of tokens) {
    if (names.has(text)) findings.error(at, `${what} ${quoted(text)} is listed twice`);
    names.add(text);
  }
  return names;
}

function tokensOf({ clauses }: Body): Token[] {
  return clauses
    .flatMap(({ rules }) => rules)
    .flatMap(({ anyOf, writes }) => [...anyOf, ...writes])
    .flatMap((part) => [
      ...('reference' in part ? [part.reference.device, part.reference.endpoint] : []),
      ...('value' in part ? [part.value] : []),
    ]);
}

/** What can be checked without arguments, and so also in a module that is never used. */
function checkBody(owner: Token, body: Body, parameters: Token[], findings: Findings): void {
  const states = checkUnique(body.states, 'state', findings);
  if (!states.has('init')) findings.error(owner.at, `${quoted(owner.text)} has no state 'init' to start in`);
  if (states.size > MAX_STATES)
    findings.error(body.states[MAX_STATES]!.at, `a device has room for ${MAX_STATES} states`);
  for (const { text, at } of body.clauses.flatMap(({ state, rules }) => [
    state,
    ...rules.map(({ target }) => target),
  ])) {
    if (!states.has(text))
      findings.error(at, `${quoted(text)} is not among the states of ${quoted(owner.text)}`);
  }
  const declared = checkUnique(parameters, 'parameter', findings);
  for (const { text, at } of tokensOf(body).filter(isParameter)) {
    if (!declared.has(text)) findings.error(at, `${quoted(owner.text)} has no parameter ${quoted(text)}`);
  }
}

/** Resolves the names and values in one machine or instance. What has an error is left out. */
class Resolver {
  readonly #scope: Scope;
  readonly #findings: Findings;
  readonly #arguments: Map<string, Token>;

  constructor(scope: Scope, findings: Findings, args = new Map<string, Token>()) {
    this.#scope = scope;
    this.#findings = findings;
    this.#arguments = args;
  }

  machine(name: string, at: Position, body: Body): Machine {
    const states = body.states
      .map(({ text, at }) => ({ name: text, at }))
      .sort((a, b) => Number(b.name === 'init') - Number(a.name === 'init'));
    const indexOf = ({ text }: Token): number => states.findIndex((state) => state.name === text);
    const rules = body.clauses.flatMap(({ state, rules }) =>
      rules.map((rule): Rule => ({
        at: rule.at,
        from: indexOf(state),
        to: indexOf(rule.target),
        anyOf: rule.anyOf.flatMap((condition) => this.#test(condition) ?? []),
        writes: rule.writes.flatMap(({ reference, value }) => this.#access(reference, value, 'write') ?? []),
      })),
    );
    return { name, at, states, rules };
  }

  /** A parameter's argument, so that errors point at the instance. */
  #substitute(token: Token): Token {
    return this.#arguments.get(token.text) ?? token;
  }

  #error(token: Token, message: string): undefined {
    const origin = isParameter(token) ? ` (given for ${token.text} at ${placeOf(token.at)})` : '';
    this.#findings.error(this.#substitute(token).at, message + origin);
    return undefined;
  }

  #lookUp<T>(table: Map<string, T>, kind: string, token: Token): T | undefined {
    const { text } = this.#substitute(token);
    return table.get(text) ?? this.#error(token, `there is no ${kind} ${quoted(text)}`);
  }

  #number(token: Token, problemWith: (number: number) => string | undefined): number | undefined {
    const given = this.#substitute(token);
    const number = numberOf(given);
    if (number === undefined) return this.#error(token, `expected a number, found ${quoted(given.text)}`);
    const problem = problemWith(number);
    // Adding zero turns -0, which assembler text cannot hold, into 0.
    return problem ? this.#error(token, problem) : number + 0;
  }

  #whole(token: Token, what: string, max: number): number | undefined {
    return this.#number(token, (number) =>
      Number.isInteger(number) && number >= 0 && number <= max
        ? undefined
        : `${what} takes a whole number from 0 to ${max}, not ${number}`,
    );
  }

  #access(reference: Reference, token: Token, right: Right): Access | undefined {
    const device = this.#lookUp(this.#scope.device, 'device', reference.device);
    const endpoint = this.#lookUp(this.#scope.endpoint, 'endpoint', reference.endpoint);
    if (!device || !endpoint) return undefined;
    const name = quoted(endpoint.name.text);
    if (!endpoint.access.includes(right)) {
      const need = right === 'write' ? 'a write' : 'a condition';
      return this.#error(
        reference.endpoint,
        `endpoint ${name} has no '${right}' access, which ${need} needs`,
      );
    }
    const { at } = this.#substitute(reference.device);
    if (!device.eids.includes(endpoint.eid)) {
      this.#findings.warn(
        at,
        `device ${quoted(device.name.text)} does not list EID ${endpoint.eid} of ${name}`,
      );
    }
    const value = this.#number(token, (number) => misfit(endpoint.type, number));
    return value === undefined ? undefined : { device, endpoint, value, at };
  }

  #test(condition: ConditionSyntax): Test | undefined {
    const { at } = condition;
    if (condition.kind === 'true') return { kind: 'true', at };
    if (condition.kind === 'endpoint') {
      const access = this.#access(condition.reference, condition.value, 'broadcast');
      return access && { ...access, kind: 'endpoint', operator: condition.operator, at };
    }
    if (condition.kind === 'timeout') {
      const seconds = this.#whole(condition.value, 'timeout', 0xffffffff);
      return seconds === undefined ? undefined : { kind: 'timeout', seconds, at };
    }
    const { field, after } = condition;
    const limit = this.#whole(condition.value, field, TIME_LIMITS[field]);
    return limit === undefined ? undefined : { kind: 'time', field, after, limit, at };
  }
}

function machinesOf(scope: Scope, findings: Findings): Machine[] {
  const machines = [...scope.machine.values()].map(({ name, body }) =>
    new Resolver(scope, findings).machine(name.text, name.at, body),
  );
  let parts = 0;
  for (const { name, module: moduleName, arguments: args } of scope.instance.values()) {
    const module = scope.module.get(moduleName.text);
    if (module?.parameters.length !== args.length) {
      const count = `takes ${module?.parameters.length} arguments, not ${args.length}`;
      findings.error(
        moduleName.at,
        module
          ? `module ${quoted(moduleName.text)} ${count}`
          : `there is no module ${quoted(moduleName.text)}`,
      );
      continue;
    }
    const { states, clauses } = module.body;
    parts += states.length + clauses.length;
    for (const { rules } of clauses)
      for (const rule of rules) parts += rule.anyOf.length + rule.writes.length;
    if (parts > MAX_PARTS)
      fail(name.at, `the instances have more than ${MAX_PARTS} states, conditions and writes`);
    const bound = new Map(module.parameters.map(({ text }, index) => [text, args[index]!]));
    machines.push(
      new Resolver(scope, findings, bound).machine(
        `inst:${name.text}:${moduleName.text}`,
        name.at,
        module.body,
      ),
    );
  }
  return machines;
}

function checkOwners(machines: Machine[], findings: Findings): void {
  const owners = new Map<string, Machine>();
  for (const machine of machines) {
    const writes = machine.rules.flatMap((rule) => rule.writes);
    if (writes.length === 0)
      findings.warn(machine.at, `${quoted(machine.name)} writes nothing, so no device runs it`);
    const reported = new Set<string>();
    for (const { device, at } of writes) {
      const owner = owners.get(device.address) ?? machine;
      owners.set(device.address, owner);
      if (owner === machine || reported.has(device.address)) continue;
      reported.add(device.address);
      findings.error(
        at,
        `a device runs one machine, but ${quoted(owner.name)} and ${quoted(machine.name)} both write to ${quoted(device.name.text)}`,
      );
    }
  }
}

/** Throws a `CompileError` with all that one stage of the checks finds. */
export function checkProgram(definitions: Definition[], findings: Findings): Model {
  const scope = scopeOf(definitions, findings);
  const types = typesOf(scope, findings);
  checkDevices(scope, findings);
  for (const { name, body } of scope.machine.values()) checkBody(name, body, [], findings);
  for (const { name, body, parameters } of scope.module.values()) checkBody(name, body, parameters, findings);
  findings.stopOnErrors();
  const machines = machinesOf(scope, findings);
  checkOwners(machines, findings);
  findings.stopOnErrors();
  return { endpoints: [...scope.endpoint.values()], devices: [...scope.device.values()], machines, types };
}
