import { diagnose, type Diagnostic } from './diagnostics';
import type { Machine, Rule } from './model';
import { quoted } from './scanner';

/** The states that rules lead to from `start`, each with the last rule of a shortest way there. */
function explore({ rules }: Machine, start: number): Map<number, Rule | undefined> {
  const reached = new Map<number, Rule | undefined>([[start, undefined]]);
  for (const state of reached.keys()) {
    for (const rule of rules) if (rule.from === state && !reached.has(rule.to)) reached.set(rule.to, rule);
  }
  return reached;
}

/** States that `init` does not lead to, and states that no rule leaves. */
export function basicCheck(machine: Machine): Diagnostic[] {
  const reached = explore(machine, 0);
  return machine.states.flatMap(({ name, at }, index) => {
    const leaves = machine.rules.some(({ from, to }) => from === index && to !== index);
    const faults = [
      ...(reached.has(index) ? [] : ['is unreachable']),
      ...(leaves || machine.states.length === 1 ? [] : ['is a dead end']),
    ];
    return faults.map((fault) =>
      diagnose('warning', at, `state ${quoted(name)} of ${quoted(machine.name)} ${fault}`),
    );
  });
}

/** One error for each state that the machine can enter, and from which it cannot get to `target`. */
export function checkAlways(machine: Machine, target: number): Diagnostic[] {
  const { states } = machine;
  return [...explore(machine, 0).keys()]
    .filter((state) => !explore(machine, state).has(target))
    .map((state) =>
      diagnose(
        'error',
        states[state]!.at,
        `no way leads from ${quoted(states[state]!.name)} to ${quoted(states[target]!.name)}`,
      ),
    );
}

/** An error with the way, if one leads from `init` to `target`. */
export function checkNever(machine: Machine, target: number): Diagnostic[] {
  const reached = explore(machine, 0);
  if (!reached.has(target)) return [];
  const way = [target];
  for (let rule = reached.get(target); rule; rule = reached.get(rule.from)) way.unshift(rule.from);
  const names = way.map((state) => machine.states[state]!.name);
  const { at } = reached.get(target) ?? machine.states[target]!;
  return [diagnose('error', at, `state ${quoted(names.at(-1)!)} can be reached: ${names.join(' -> ')}`)];
}
