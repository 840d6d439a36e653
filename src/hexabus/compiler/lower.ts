import { createHash } from 'node:crypto';
import { Eid } from '../eids';
import { MACHINE_ID_SIZE, OWN_ADDRESS, type Condition, type Constant } from '../image';
import type { Assembly } from './assembly';
import type { Findings } from './diagnostics';
import { describeWrites, type Access, type Machine, type Rule, type Test } from './model';
import { locate } from './source';
import type { DeviceDefinition } from './syntax';
import { PROGRAM_TYPES, type TypeList } from './types';

/** The machine as one device runs it: all of it, without the writes to others. */
export function slice(machine: Machine, { address }: DeviceDefinition): Machine {
  const own = (write: Access): boolean => write.device.address === address;
  return { ...machine, rules: machine.rules.map((rule) => ({ ...rule, writes: rule.writes.filter(own) })) };
}

/** A device tests one condition a rule. Further operands of `||` become rules at the end of their state. */
function splitAlternatives(rules: Rule[]): Rule[] {
  return [
    ...rules.map((rule) => ({ ...rule, anyOf: rule.anyOf.slice(0, 1) })),
    ...rules.flatMap((rule) => rule.anyOf.slice(1).map((test) => ({ ...rule, anyOf: [test] }))),
  ];
}

/** A device does one write a rule. Further ones get a state each, which is left on `true`. */
function chainWrites(machine: Machine): Machine {
  const states = [...machine.states];
  const links: Rule[] = [];
  const rules = machine.rules.map((rule) => {
    const [first, ...others] = rule.writes;
    if (!first || others.length === 0) return rule;
    const head = { ...rule, writes: [first], to: states.length };
    others.forEach((write, index) => {
      const from = states.push({ name: String(states.length), at: write.at }) - 1;
      const to = index === others.length - 1 ? rule.to : from + 1;
      links.push({ at: write.at, from, to, anyOf: [{ kind: 'true', at: write.at }], writes: [write] });
    });
    return head;
  });
  return { ...machine, states, rules: [...rules, ...links] };
}

/** The same machine with one condition and at most one write in each rule. */
export function simplify(machine: Machine): Machine {
  const chained = chainWrites(machine);
  return { ...chained, rules: splitAlternatives(chained.rules) };
}

function valuesOverlap(a: Test & { kind: 'endpoint' }, b: Test & { kind: 'endpoint' }): boolean {
  const holds = ({ operator, value }: typeof a, sample: number): boolean =>
    operator === '!='
      ? sample !== value
      : operator.includes(sample < value ? '<' : sample > value ? '>' : '=');
  const [low, high] = [Math.min(a.value, b.value), Math.max(a.value, b.value)];
  return [low - 1, low, (low + high) / 2, high, high + 1].some(
    (sample) => holds(a, sample) && holds(b, sample),
  );
}

/** Whether a device that tries `first` before `moved` can miss `moved` for that reason. */
function overtakes(first: Test, moved: Test): boolean {
  if (first.kind === 'true') return moved.kind !== 'time';
  if (first.kind !== 'endpoint' || moved.kind !== 'endpoint') return first.kind === moved.kind;
  return (
    first.device === moved.device && first.endpoint.eid === moved.endpoint.eid && valuesOverlap(first, moved)
  );
}

/** Moving an operand of `||` behind later rules changes which rule wins, where both can hold. */
export function warnOfReordering({ rules }: Machine, findings: Findings): void {
  const effect = (rule: Rule): string => `${describeWrites(rule).join()} ${rule.to}`;
  rules.forEach((rule, index) => {
    for (const moved of rule.anyOf.slice(1)) {
      const winner = rules
        .slice(index + 1)
        .find(
          (later) =>
            later.from === rule.from && overtakes(later.anyOf[0]!, moved) && effect(later) !== effect(rule),
        );
      if (!winner) continue;
      findings.warn(
        moved.at,
        `this side of '||' is tried last, so the rule in line ${locate(winner.at).line} wins when both hold: give it a rule of its own`,
      );
    }
  });
}

const constantOf = ({ endpoint, value }: Access): Constant => ({
  datatype: PROGRAM_TYPES[endpoint.type],
  number: value,
});

function conditionOf(test: Exclude<Test, { kind: 'true' }>, runner: DeviceDefinition): Condition {
  if (test.kind !== 'endpoint') return test;
  const address = test.device.address === runner.address ? OWN_ADDRESS : test.device.address;
  return {
    kind: 'endpoint',
    address,
    eid: test.endpoint.eid,
    operator: test.operator,
    value: constantOf(test),
  };
}

export function nameOnly({ address, name }: DeviceDefinition): Assembly {
  const machineId = Buffer.alloc(MACHINE_ID_SIZE);
  return { target: address, name: name.text, machineId, conditions: [], states: [], transitions: [] };
}

/** `machine` is sliced and simplified; `seconds` is the time of compilation. */
export function toAssembly(
  machine: Machine,
  device: DeviceDefinition,
  types: TypeList,
  seconds: number,
): Assembly {
  const conditions: Assembly['conditions'] = [];
  const nothing = { datatype: PROGRAM_TYPES[types.get(Eid.descriptor)!], number: 0 };
  const transitions = machine.rules.map(({ from, to, anyOf, writes: [write] }) => {
    const test = anyOf[0]!;
    const condition =
      test.kind === 'true'
        ? undefined
        : conditions.push({ ...conditionOf(test, device), name: `cond_${conditions.length}`, at: test.at }) -
          1;
    const [eid, value] = write ? [write.endpoint.eid, constantOf(write)] : [Eid.descriptor, nothing];
    return { at: test.at, from, condition, eid, value, good: to, bad: to };
  });
  return {
    ...nameOnly(device),
    machineId: createHash('md5').update(`${machine.name}${seconds}`).digest(),
    conditions,
    states: machine.states.map(({ name, at }) => ({ name: `state_${name}`, at })),
    transitions: transitions.sort((a, b) => a.from - b.from),
  };
}
