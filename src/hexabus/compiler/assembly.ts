import { addressToBytes, expandAddress } from '../address';
import { MAX_STATES, TABLES, writeImage, type Condition, type Transition } from '../image';
import type { DateTime } from '../values';
import { fail } from './diagnostics';
import type { Position } from './source';

/** One device's program: what an `.hba` file says, with names turned into numbers. */
export interface Assembly {
  target: string;
  /** Empty to leave the device's name as it is. */
  name: string;
  machineId: Buffer;
  conditions: (Condition & { name: string; at: Position })[];
  /** With none, the image only names the device. */
  states: { name: string; at: Position }[];
  /** State by state, and within a state in the order in which they are tried. */
  transitions: (Transition & { at: Position })[];
}

/** One beyond each field's last value, so that `hour < 24` can be said. */
export const TIME_LIMITS: Record<keyof DateTime, number> = {
  hour: 24,
  minute: 60,
  second: 60,
  day: 32,
  month: 13,
  year: 65535,
  weekday: 7,
};

export function toImage({ target, name, machineId, conditions, states, transitions }: Assembly): Buffer {
  if (states.length === 0) return writeImage(target, name);
  const fitting = <T extends { at: Position }>(rows: T[], capacity: number, what: string): T[] => {
    const excess = rows[capacity];
    if (excess)
      fail(
        excess.at,
        `a device has room for ${capacity} ${what}, and ${name || target} would need ${rows.length}`,
      );
    return rows;
  };
  const timed = ({ condition }: Transition): boolean =>
    condition !== undefined && conditions[condition]!.kind === 'time';
  fitting(states, MAX_STATES, 'states');
  return writeImage(target, name, {
    machineId,
    conditions: fitting(conditions, TABLES.conditions.capacity, 'conditions'),
    timeTransitions: fitting(
      transitions.filter(timed),
      TABLES.timeTransitions.capacity,
      'transitions with a time condition',
    ),
    transitions: fitting(
      transitions.filter((transition) => !timed(transition)),
      TABLES.transitions.capacity,
      'transitions without a time condition',
    ),
  });
}

const fullAddress = (address: string): string => expandAddress(addressToBytes(address));

export function conditionLines(condition: Condition): string[] {
  if (condition.kind === 'timeout') return [`timeout := ${condition.seconds};`];
  if (condition.kind === 'time')
    return [`${condition.field} ${condition.after ? 'after' : 'before'} ${condition.limit};`];
  const { address, eid, operator, value } = condition;
  return [`ip := ${fullAddress(address)};`, `eid := ${eid};`, `value ${operator} ${value.number};`];
}

export const block = (head: string, lines: string[]): string[] => [
  `${head} {`,
  ...lines.map((line) => `  ${line}`),
  '}',
];

/** The text of an `.hba` file. */
export function formatAssembly({
  target,
  name,
  machineId,
  conditions,
  states,
  transitions,
}: Assembly): string {
  const header = [
    `target ${fullAddress(target)};`,
    `device_name ${name || 0};`,
    `machine ${machineId.some((byte) => byte !== 0) ? machineId.toString('hex') : 0};`,
    ...(states[0] ? [`startstate ${states[0].name};`] : []),
  ];
  const rule = ({ condition, eid, value, good, bad }: Transition): string[] =>
    block(`if ${condition === undefined ? 'true' : conditions[condition]!.name}`, [
      `set ${eid} := ${value.number};`,
      `goodstate ${states[good]!.name};`,
      `badstate ${states[bad]!.name};`,
    ]);
  const blocks = [
    header,
    ...conditions.map((condition) => block(`condition ${condition.name}`, conditionLines(condition))),
    ...states.map((state, index) =>
      block(`state ${state.name}`, transitions.filter(({ from }) => from === index).flatMap(rule)),
    ),
  ];
  return `${blocks.map((lines) => lines.join('\n')).join('\n\n')}\n`;
}
