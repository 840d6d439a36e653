import type { DptValue } from '../../dpt';
import type { Behaviour, Board } from './board';
import type { ActuatorState } from './types';

/** An actuator that only holds values, such as a sensor or a display. `options` gives the option of each. */
export function holding(
  board: Board,
  options: Readonly<Record<string, string>>,
  first: ActuatorState = {},
): Behaviour {
  const terminals = Object.entries(options)
    .map(([name, option]) => ({ name, terminal: board.terminal(option) }))
    .filter(({ terminal }) => terminal.type);
  for (const { name, terminal } of terminals) {
    terminal.onCommand = (value) => terminal.show(value);
    if (first[name] !== undefined) terminal.show(first[name]);
  }
  return {
    get state() {
      return Object.fromEntries(terminals.map(({ name, terminal }) => [name, terminal.value]));
    },
    controls: Object.fromEntries(
      terminals.map(({ name, terminal }) => [name, (value) => terminal.show(value)]),
    ),
    report() {},
  };
}

/** What a scene needs of the actuators that it acts on. */
export interface Member {
  readonly state: ActuatorState;
  operate(changes: ActuatorState): void;
}

export function scene(
  board: Board,
  given: Readonly<Record<string, ActuatorState>>,
  find: (name: string) => Member,
): Behaviour {
  const effects = new Map(Object.entries(structuredClone(given)));
  let active = false;
  board.terminal('ga').onCommand = ({ save_recall, scenenumber }: DptValue<'18.001'>) => {
    const ours = scenenumber === Number(board.options.scene);
    if (save_recall !== '1') active = ours;
    if (!ours) return;
    for (const [name, changes] of effects) {
      const member = find(name);
      if (save_recall !== '1') member.operate(changes);
      else effects.set(name, Object.fromEntries(Object.keys(changes).map((key) => [key, member.state[key]])));
    }
  };
  return {
    get state() {
      return { active };
    },
    controls: {},
    report() {},
  };
}
