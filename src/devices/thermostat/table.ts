import { between, BOOLEAN, isObject, loose, rule, whole, type Rule } from '../../common/options';
import { takesCommands, wrongOption } from '../arguments';
import { hundredths, level, naming, scaling, type Coding } from '../codings';
import type { ValueDescription } from '../description';
import {
  above,
  ON_OFF,
  PERCENT,
  PERCENT_TYPES,
  type Row,
  type Rows,
  type Table,
  type Wiring,
} from '../table';
import type { AddressOption, DeviceOptions } from '../types';

/** DPT 20.102, by number. */
export const MODES = ['auto', 'comfort', 'standby', 'economy', 'protection'] as const;

/** DPT 20.105, by number. */
// prettier-ignore
export const CONTROLLER_MODES = [
  'auto', 'heat', 'morningWarmup', 'cool', 'nightPurge', 'precool', 'off', 'test', 'emergencyHeat', 'fanOnly',
  'freeCool', 'ice', 'maximumHeat', 'economic', 'dry', 'calibration', 'emergencyCool', 'emergencySteam',
  undefined, undefined, 'noDemand',
] as const;

export type HvacMode = (typeof MODES)[number];
export type ControllerMode = NonNullable<(typeof CONTROLLER_MODES)[number]>;

/** The modes that a controller has: their names, or each name with the number that its maker gives it. */
type Offered<Mode extends string> = readonly Mode[] | Readonly<Partial<Record<Mode, number>>>;

export interface ThermostatOptions extends DeviceOptions {
  /** The measured temperature. */
  temperature?: AddressOption;
  setpoint?: AddressOption;
  /** The distance from the controller's base set point: in kelvin (DPT 9.002), or in steps (DPT 6.010). */
  shift?: AddressOption;
  /** DPT 1.007, for a controller that is shifted by one bit: 1 is a step warmer. */
  step?: AddressOption;
  /** The kelvin of one step, as set in the controller. With it, `shift` counts steps; beside `step`, only as DPT 6.010. */
  shiftStep?: number;
  /** Set points beyond these are refused. */
  minSetpoint?: number;
  maxSetpoint?: number;
  /** Shifts beyond these are refused, and so are set points that would need them. In kelvin. */
  minShift?: number;
  maxShift?: number;
  /** DPT 20.102. */
  mode?: AddressOption;
  /** Other modes are refused. */
  modes?: Offered<HvacMode>;
  /** One bit for each mode, for a controller without `mode`. While all are 0, it is in standby. */
  comfort?: AddressOption;
  standby?: AddressOption;
  economy?: AddressOption;
  protection?: AddressOption;
  /** The HVAC status byte, which holds the mode, heating or cooling, and alarms. */
  hvacStatus?: AddressOption;
  /** The status of a heating and cooling controller, DPT 22.101. */
  controllerStatus?: AddressOption;
  /** DPT 20.105. */
  controllerMode?: AddressOption;
  /** Other controller modes are refused. */
  controllerModes?: Offered<ControllerMode>;
  power?: AddressOption;
  /** DPT 1.100: 1 is heating and 0 is cooling. */
  heating?: AddressOption;
  /** The opening of the valve: in percent, or as one bit that stands for 0 and 100. */
  valve?: AddressOption;
  /** The measured humidity, DPT 9.007 or 5.001. */
  humidity?: AddressOption;
  /** In percent (DPT 5.001 or 5.004), or with `fanStages` as a stage (DPT 5.100 or 5.010). */
  fanSpeed?: AddressOption;
  /** The highest stage of a fan that has stages. */
  fanStages?: number;
  /** While it is 1, the controller chooses the fan's speed. */
  fanAuto?: AddressOption;
  /** In place of `fanAuto`: the speed 0 stands for automatic. */
  fanZeroIsAuto?: boolean;
  /** Swings the air flow up and down, or from side to side. */
  swing?: AddressOption;
  horizontalSwing?: AddressOption;
}

export interface ThermostatState {
  /** In °C. */
  readonly temperature: number | null;
  readonly setpoint: number | null;
  /** In kelvin. */
  readonly shift: number | null;
  readonly mode: HvacMode | null;
  readonly controllerMode: ControllerMode | null;
  readonly on: boolean | null;
  /** False while the controller is set to cool. */
  readonly heating: boolean | null;
  /** In percent. */
  readonly valve: number | null;
  /** These five are there only with their options. The humidity is in percent. */
  readonly humidity?: number | null;
  readonly fanAuto?: boolean | null;
  /** In percent, or the stage. With `fanZeroIsAuto`, it is unknown in automatic. */
  readonly fanSpeed?: number | null;
  readonly swing?: boolean | null;
  readonly horizontalSwing?: boolean | null;
  /** The rest is there only with `hvacStatus` or `controllerStatus`, where that holds it. */
  readonly active?: boolean | null;
  readonly fault?: boolean | null;
  readonly dewPointAlarm?: boolean | null;
  readonly frostAlarm?: boolean | null;
  readonly overheatAlarm?: boolean | null;
}

export interface ThermostatChanges {
  on?: boolean;
  heating?: boolean;
  controllerMode?: ControllerMode;
  mode?: HvacMode;
  setpoint?: number;
  shift?: number;
  /** One step warmer or colder. */
  step?: 'up' | 'down';
  fanAuto?: boolean;
  /** It ends automatic. */
  fanSpeed?: number;
  swing?: boolean;
  horizontalSwing?: boolean;
}

/** The one-bit modes. Where several are 1, controllers go by the first. */
export const MODE_BITS = ['protection', 'comfort', 'standby', 'economy'] as const;

const CELSIUS = ['9.001', '14.068'];
export const ABSOLUTE_ZERO = -273;

/** The status byte has no DPT of its own. Its bits are those of KNX application note 097. */
const STATUS_BYTE: Coding = {
  toBus: (value) => value,
  fromBus(byte: number) {
    const bit = (number: number): boolean => ((byte >> number) & 1) === 1;
    return {
      mode: MODES.slice(1).find((_mode, number) => bit(number)) ?? null,
      dewPointAlarm: bit(4),
      heating: bit(5),
      active: !bit(6),
      frostAlarm: bit(7),
    };
  },
};

const CONTROLLER_STATUS: Coding = {
  toBus: (value) => value,
  fromBus: (flags: Readonly<Record<string, boolean>>) => ({ ...flags, heating: flags.heatingMode }),
};

const ONE_BIT_VALVE: Coding = {
  toBus: (percent: number) => percent > 0,
  fromBus: (open) => (open ? 100 : 0),
};

function settable(wiring: Omit<Wiring, 'flow'>, value: ValueDescription): Row {
  return { wiring: { flow: 'both', ...wiring }, value, state: 'always', effect: 'absolute' };
}

const optional = (wiring: Omit<Wiring, 'flow'>, value: ValueDescription): Row => ({
  ...settable(wiring, value),
  state: 'provided',
});

type Names = readonly (string | undefined)[];

function offering(names: Names): Rule<Offered<string>> {
  const known = names.filter((name) => name !== undefined);
  const distinct = (list: unknown[]): boolean => list.length > 0 && new Set(list).size === list.length;
  const named = (list: unknown[]): boolean =>
    distinct(list) && list.every((name) => known.includes(name as string));
  const bytes = (list: unknown[]): boolean =>
    distinct(list) && list.every((each) => whole(0, 255).read(each) !== undefined);
  return rule(
    `a list of some of ${known.join(', ')}, or an object that gives each of them its own number up to 255`,
    (given) =>
      Array.isArray(given)
        ? named(given)
        : isObject(given) && named(Object.keys(given)) && bytes(Object.values(given)),
  );
}

/** The names of the modes by their numbers on the bus: the maker's, or else those of the standard. */
export function numbering<Name extends string>(
  standard: readonly (Name | undefined)[],
  offered: unknown,
): readonly (Name | undefined)[] {
  if (!isObject(offered)) return standard;
  const names: Name[] = [];
  for (const [name, number] of Object.entries(offered)) names[number as number] = name as Name;
  return names;
}

/** `possible` are the modes that the addresses can carry. */
function choice(
  type: string,
  standard: Names,
  offered: Offered<string> | undefined,
  possible = standard,
): Row {
  const own = isObject(offered);
  const names: Names = own ? Object.keys(offered) : ((offered as Names | undefined) ?? standard);
  const choices = names.filter((name): name is string => name !== undefined && possible.includes(name));
  // The standard's type would refuse a number that it does not know.
  const types = own ? { types: ['5.010'], alike: [5, 20] } : { types: [type] };
  return settable(
    { ...types, coding: () => naming(numbering(standard, offered)) },
    { type: 'choice', choices },
  );
}

function shiftWiring({ shiftStep, step }: ThermostatOptions): Omit<Wiring, 'flow'> {
  const kelvin = ['9.002', '9.001'];
  if (!shiftStep) return { types: kelvin, called: 'shift without the option shiftStep' };
  const counted = scaling(
    (shift) => Math.round(shift / shiftStep),
    (steps) => hundredths(steps * shiftStep),
  );
  const coding: Wiring['coding'] = (type) => (type.main === 6 ? counted : undefined);
  if (step !== undefined) return { types: [...kelvin, '6.010'], coding };
  return { types: ['6.010'], called: 'shift in steps', coding };
}

function fanRows({ fanStages, fanZeroIsAuto, fanAuto, fanSpeed }: ThermostatOptions): Rows {
  if (fanZeroIsAuto && (fanAuto !== undefined || fanSpeed === undefined))
    throw wrongOption('fanZeroIsAuto', true, 'given with fanSpeed, and without fanAuto');
  const min = fanZeroIsAuto ? 1 : 0;
  const zero = fanZeroIsAuto ? ['fanSpeed'] : [];
  return {
    fanAuto: { ...optional({ types: ['1.001'] }, ON_OFF), from: zero, by: zero },
    fanSpeed: fanStages
      ? {
          ...optional(
            { types: ['5.100', '5.010'], called: 'fanSpeed in stages' },
            { type: 'number', min, max: fanStages, step: 1 },
          ),
          whole: true,
        }
      : optional(
          { types: PERCENT_TYPES, called: 'fanSpeed without the option fanStages', coding: level },
          { ...PERCENT, min },
        ),
  };
}

const flag = (...from: string[]): Row => ({ value: ON_OFF, state: 'provided', from });

function range(
  name: string,
  min: number | undefined,
  max: number | undefined,
  usual: [number, number],
  step: number,
): ValueDescription {
  if (min !== undefined && max !== undefined && max <= min)
    throw wrongOption(name, max, `a number above ${min}`);
  const least = min ?? Math.min(usual[0], (max ?? Infinity) - 1);
  return { type: 'number', min, max, usual: { min: least, max: max ?? Math.max(usual[1], least + 1), step } };
}

export const THERMOSTAT: Table<ThermostatOptions> = {
  kind: 'Thermostat',
  settings: {
    shiftStep: above(0),
    minSetpoint: above(ABSOLUTE_ZERO),
    maxSetpoint: above(ABSOLUTE_ZERO),
    minShift: between(-100, 100),
    maxShift: between(-100, 100),
    modes: offering(MODES),
    controllerModes: offering(CONTROLLER_MODES),
    fanStages: loose(whole(1, 255)),
    fanZeroIsAuto: loose(BOOLEAN),
  },
  rows(options) {
    const { shiftStep, minSetpoint, maxSetpoint, minShift, maxShift } = options;
    const step = Math.max(shiftStep ?? 0, 0.5);
    const shifting = takesCommands(options.shift) ? 'shift' : 'step';
    const bitsOnly = options.mode === undefined && MODE_BITS.some((name) => options[name] !== undefined);
    const modes = MODES.filter(
      (name) => !bitsOnly || name === 'standby' || (name !== 'auto' && options[name] !== undefined),
    );
    return {
      temperature: {
        wiring: { flow: 'report', types: CELSIUS },
        value: { type: 'number', unit: '°C' },
        state: 'always',
      },
      setpoint: {
        ...settable(
          { types: CELSIUS },
          { ...range('maxSetpoint', minSetpoint, maxSetpoint, [7, 35], step), unit: '°C' },
        ),
        by: options.setpoint === undefined ? [] : [shifting],
      },
      shift: {
        ...settable(shiftWiring(options), {
          ...range('maxShift', minShift, maxShift, [-5, 5], step),
          unit: 'K',
        }),
        by: options.shift === undefined ? [] : ['step'],
      },
      step: {
        wiring: { flow: 'command', types: ['1.007'] },
        value: { type: 'choice', choices: ['up', 'down'] },
        effect: 'step',
      },
      mode: {
        ...choice('20.102', MODES, options.modes, modes),
        from: ['hvacStatus', ...MODE_BITS],
        by: MODE_BITS,
      },
      controllerMode: choice('20.105', CONTROLLER_MODES, options.controllerModes),
      on: settable({ types: ['1.001'], option: 'power' }, ON_OFF),
      heating: { ...settable({ types: ['1.100'] }, ON_OFF), from: ['controllerStatus', 'hvacStatus'] },
      valve: {
        wiring: {
          flow: 'report',
          types: [...PERCENT_TYPES, '1.001'],
          coding: (type) => (type.main === 1 ? ONE_BIT_VALVE : undefined),
        },
        value: PERCENT,
        state: 'always',
      },
      humidity: {
        wiring: { flow: 'report', types: ['9.007', '5.001'] },
        value: { type: 'number', unit: '%' },
        state: 'provided',
      },
      ...fanRows(options),
      swing: optional({ types: ['1.001'] }, ON_OFF),
      horizontalSwing: optional({ types: ['1.001'] }, ON_OFF),
      ...Object.fromEntries(MODE_BITS.map((name) => [name, { wiring: { flow: 'both', types: ['1.001'] } }])),
      // Product databases give the status byte whatever one-byte type they like.
      hvacStatus: {
        wiring: { flow: 'report', types: ['5.010'], alike: [5, 6, 20, 21], coding: () => STATUS_BYTE },
      },
      controllerStatus: { wiring: { flow: 'report', types: ['22.101'], coding: () => CONTROLLER_STATUS } },
      active: flag('hvacStatus'),
      fault: flag('controllerStatus'),
      dewPointAlarm: flag('controllerStatus', 'hvacStatus'),
      frostAlarm: flag('controllerStatus', 'hvacStatus'),
      overheatAlarm: flag('controllerStatus'),
    };
  },
};
