// The ways in which two addresses of one device show on the bus that they belong together.
import type { Series } from '../traffic/history';
import { type Expectation, follow, stops, type Tally, TRAVEL_MS } from '../traffic/tally';
import { isDimming, isLevel, isMeasuredTemperature, isMode, isSetpoint, isShift } from '../traffic/values';
import type { Category, Slot } from './roles';

type Test = (series: Series) => boolean;

/** An address of the slot `from`, whose values pass `isFrom`, goes with one of the slot `to`. */
export interface Relation {
  readonly category: Category;
  readonly from: Slot;
  readonly to: Slot;
  readonly isFrom: Test;
  readonly isTo: Test;
}

/** The second address follows the first within `window` ms. */
export interface TimedRelation extends Relation {
  readonly window: number;
  readonly count: (from: Series, to: Series) => Tally;
  /** It must hold for 0 and for 1: a central "off" is followed by many statuses, but only in one direction. */
  readonly bothWays?: true;
}

const isBit: Test = ({ bits }) => bits === 1;
const isByte: Test = ({ bits }) => bits === 8;

function followed(
  latest: number,
  after: Expectation['after'],
  earliest = 0,
): Pick<TimedRelation, 'window' | 'count'> {
  return { window: latest, count: (from, to) => follow(from, to, { earliest, latest, after }) };
}

/** Actuators round a percentage. */
const sameValue =
  (tolerance: number): Expectation['after'] =>
  (command, before) => {
    const fits = (status: number): boolean => Math.abs(status - command) <= (command > 4 ? tolerance : 0);
    return before !== undefined && fits(before) ? undefined : fits;
  };
const sameOnOff: Expectation['after'] = (command, before) =>
  before !== undefined && before > 0 === command > 0 ? undefined : (status) => status > 0 === command > 0;
const towards = (up: boolean, before: number | undefined): ReturnType<Expectation['after']> =>
  before === undefined || before === (up ? 255 : 0) ? undefined : (status) => status > before === up;

export const SWITCH: TimedRelation = {
  category: 'other',
  from: 'on',
  to: 'on status',
  isFrom: isBit,
  isTo: isBit,
  bothWays: true,
  ...followed(3000, sameValue(0)),
};

/** A blind is still on its way when a dimmer has long arrived. */
export const TRAVEL: TimedRelation = {
  category: 'cover',
  from: 'updown',
  to: 'position status',
  isFrom: isBit,
  isTo: isByte,
  bothWays: true,
  ...followed(TRAVEL_MS, (down, before) => towards(down === 1, before), 4000),
};

export const STOP: TimedRelation = {
  category: 'cover',
  from: 'updown',
  to: 'step',
  isFrom: isBit,
  isTo: isBit,
  window: TRAVEL_MS,
  count: stops,
};

/** A byte and its status. Which role they have shows only in the device's other addresses. */
export const SAME_BYTE: TimedRelation = {
  category: 'light',
  from: 'brightness',
  to: 'brightness status',
  isFrom: isByte,
  isTo: isByte,
  ...followed(TRAVEL_MS, sameValue(3)),
};

/** A brightness switches its lamp on. */
export const LEVEL_SWITCHES: TimedRelation = {
  category: 'light',
  from: 'brightness',
  to: 'on status',
  isFrom: isLevel,
  isTo: isBit,
  ...followed(4000, sameOnOff),
};

/** Where two of them claim one address, the earlier wins. */
export const TIMED: readonly TimedRelation[] = [
  TRAVEL,
  SWITCH,
  STOP,
  {
    category: 'light',
    from: 'on',
    to: 'brightness status',
    isFrom: isBit,
    isTo: isLevel,
    bothWays: true,
    ...followed(4000, sameOnOff),
  },
  {
    category: 'light',
    from: 'dim',
    to: 'brightness status',
    isFrom: isDimming,
    isTo: isByte,
    // The lower three bits are the size of the step, and 0 ends the dimming.
    ...followed(15_000, (step, before) => (step & 7 ? towards(step > 7, before) : undefined)),
  },
  {
    category: 'climate',
    from: 'setpoint',
    to: 'setpoint status',
    isFrom: isSetpoint,
    isTo: isSetpoint,
    ...followed(10_000, sameValue(0)),
  },
  {
    category: 'climate',
    from: 'shift',
    to: 'shift status',
    isFrom: isShift,
    isTo: isShift,
    ...followed(10_000, sameValue(0)),
  },
  SAME_BYTE,
  LEVEL_SWITCHES,
];

const ofRoom = (to: Slot, isTo: Test): Relation => ({
  category: 'climate',
  from: 'temperature status',
  to,
  isFrom: isMeasuredTemperature,
  isTo,
});

/** Nothing follows these addresses. Their values tell their role, and their names tell their device. */
export const UNTIMED: readonly Relation[] = [
  { category: 'light', from: 'on', to: 'dim', isFrom: isBit, isTo: isDimming },
  { category: 'light', from: 'on', to: 'brightness', isFrom: isBit, isTo: isLevel },
  { category: 'cover', from: 'updown', to: 'position', isFrom: isBit, isTo: isLevel },
  { category: 'cover', from: 'updown', to: 'tilt', isFrom: isBit, isTo: isLevel },
  ofRoom('setpoint', isSetpoint),
  ofRoom('shift', isShift),
  ofRoom('mode', (series) => isMode(series) && series.values.some(Boolean)),
  ofRoom(
    'valve status',
    (series) => isLevel(series) && Math.max(...series.values) - Math.min(...series.values) > 64,
  ),
];
