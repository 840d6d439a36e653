import { basename } from 'node:path';
import { printable } from '../../common/text';
import { block, conditionLines, type Assembly } from './assembly';
import { describeCondition, describeWrites, type Machine, type State } from './model';
import { locate, type Position } from './source';

interface Cluster {
  name: string;
  states: State[];
  edges: { from: number; to: number; at: Position; lines: string[] }[];
}

const label = (lines: string[]): string =>
  `label="${lines.map((line) => printable(line).replace(/["\\]/g, '\\$&')).join('\\n')}"`;

const place = (at: Position): string => `${basename(at.source.file)}:${locate(at).line}`;

function toDot(clusters: Cluster[]): string {
  const lines = clusters.flatMap(({ name, states, edges }, cluster) => {
    const node = (state: number): string => `s${cluster}_${state}`;
    return block(`subgraph cluster_${cluster}`, [
      `${label([name])};`,
      ...states.map(
        ({ name, at }, index) =>
          `${node(index)} [${label([name, place(at)])}${index === 0 ? ', peripheries=2' : ''}];`,
      ),
      ...edges.map(
        ({ from, to, at, lines }) => `${node(from)} -> ${node(to)} [${label([place(at), ...lines])}];`,
      ),
    ]);
  });
  return `${block('digraph hexabus', lines).join('\n')}\n`;
}

/** Graphviz text in which each state and each rule names its line. */
export function graphOfMachines(machines: Machine[]): string {
  return toDot(
    machines.map(({ name, states, rules }) => ({
      name,
      states,
      edges: rules.map((rule) => ({
        ...rule,
        lines: [`if (${describeCondition(rule)})`, ...describeWrites(rule)],
      })),
    })),
  );
}

export function graphOfAssembly({ name, target, states, conditions, transitions }: Assembly): string {
  const edges = transitions.flatMap(({ at, from, good, bad, condition, eid, value }) => {
    const test = condition === undefined ? ['true'] : conditionLines(conditions[condition]!);
    const taken = { at, from, to: good, lines: [...test, `set ${eid} := ${value.number};`] };
    return good === bad ? [taken] : [taken, { at, from, to: bad, lines: ['if the write fails'] }];
  });
  return toDot([{ name: name || target, states, edges }]);
}
