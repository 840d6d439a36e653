import { between, BOOLEAN, check, isObject, loose, milliseconds, type Rule } from '../../common/options';
import { ON_OFF, PERCENT, PERCENT_TYPES, type Row, type Table } from '../table';
import type { Addresses, AddressOption, DeviceOptions } from '../types';
import { MOVEMENT_STATUSES } from './drive';
import { CLOSED, OPEN, type Direction } from './travel';

/** The addresses at the top are those of up and down, DPT 1.008. With `invert`, 1 is up, for `step` too. */
export interface CoverOptions extends DeviceOptions, Pick<Addresses, 'ga' | 'listen_ga' | 'invert'> {
  /** An address that only stops. */
  stop?: AddressOption;
  /** Turns the slats by a step, and stops a drive that runs; DPT 1.007. */
  step?: AddressOption;
  position?: AddressOption;
  tilt?: AddressOption;
  /** While it is 1, the actuator takes no commands. */
  lock?: AddressOption;
  /** Statuses that are 1 while the drive runs: in any direction, upwards, or downwards. */
  moving?: AddressOption;
  movingUp?: AddressOption;
  movingDown?: AddressOption;
  /** Milliseconds for the whole way. With it, the position is estimated while the drive runs. */
  travelTime?: number | { up: number; down: number };
  /** Where a cover without a position status is at the start, in percent. */
  startPosition?: number;
}

export interface CoverState {
  /** In percent: 0 is open and 100 is closed. */
  readonly position: number | null;
  readonly tilt: number | null;
  /** Known only with `travelTime` or a movement status. */
  readonly moving: Direction | null;
  /** Whether `position` is worked out here, and not reported by the actuator. */
  readonly estimated: boolean;
  /** Only with a movement status: whether the actuator says that the drive runs. */
  readonly running?: boolean | null;
  /** Only with the option `lock`. */
  readonly locked?: boolean | null;
}

export interface CoverChanges {
  position?: number;
  tilt?: number;
  locked?: boolean;
  open?: true;
  close?: true;
  stop?: true;
  step?: Direction;
}

// No drive is faster: such a number was meant as seconds.
const ONE_WAY = loose(milliseconds(200));

const TRAVEL_TIME: Rule<Record<Direction, number>> = {
  expected: `${ONE_WAY.expected}, or { up, down }`,
  loose: true,
  read(given) {
    if (isObject(given)) check.keys(given, ['up', 'down'], 'travelTime key');
    const [up, down] = (isObject(given) ? [given.up, given.down] : [given, given]).map(ONE_WAY.read);
    return up === undefined || down === undefined ? undefined : { up, down };
  },
};

const DIRECTION = { type: 'choice', choices: ['up', 'down'] } as const;
const status = (option: string): Row => ({ wiring: { flow: 'report', types: ['1.002'], option } });

export const COVER: Table<CoverOptions> = {
  kind: 'Cover',
  settings: { travelTime: TRAVEL_TIME, startPosition: between(OPEN, CLOSED) },
  rows({ travelTime, invert, stop, step, position }) {
    const timed = travelTime === undefined ? [] : ['move'];
    const stoppable = (stop ?? step) !== undefined;
    const percent = { flow: 'both', types: PERCENT_TYPES, invertible: true } as const;
    const drives = ['move', 'position'];
    const inverted = check.option('invert', invert, loose(BOOLEAN));
    return {
      move: { wiring: { flow: 'command', types: ['1.008'], top: ['ga', 'listen_ga', 'invert'] } },
      open: { effect: 'action', by: drives },
      close: { effect: 'action', by: drives },
      // Without a stop address a step is sent, which turns the slats again each time that it arrives.
      stop: { wiring: { flow: 'command', types: ['1.017'] }, effect: stop ? 'action' : 'step', by: ['step'] },
      step: {
        wiring: { flow: 'command', types: ['1.007'], invert: inverted },
        value: DIRECTION,
        effect: 'step',
      },
      position: {
        wiring: percent,
        value: PERCENT,
        state: 'always',
        effect: 'absolute',
        from: position === undefined ? ['move'] : [],
        by: stoppable ? timed : [],
        assumed: true,
      },
      tilt: { wiring: percent, value: PERCENT, state: 'always', effect: 'absolute', assumed: true },
      moving: {
        value: DIRECTION,
        state: 'always',
        from: [...(timed.length > 0 ? drives : []), ...MOVEMENT_STATUSES],
      },
      estimated: { value: ON_OFF, state: 'always', from: drives },
      running: { ...status('moving'), value: ON_OFF, state: 'provided', from: ['movingUp', 'movingDown'] },
      movingUp: status('movingUp'),
      movingDown: status('movingDown'),
      locked: {
        wiring: { flow: 'both', types: ['1.003'], option: 'lock' },
        value: ON_OFF,
        state: 'provided',
        effect: 'absolute',
      },
    };
  },
};
