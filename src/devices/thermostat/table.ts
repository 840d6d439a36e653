import { between } from '../../common/options';
import { wrongOption } from '../arguments';
import { hundredths, naming, scaling, type Coding } from '../codings';
import type { ValueDescription } from '../description';
import { above, ON_OFF, PERCENT, PERCENT_TYPES, type Row, type Table, type Wiring } from '../table';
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

export interface ThermostatOptions extends DeviceOptions {
  /** The measured temperature. */
  temperature?: AddressOption;
  setpoint?: AddressOption;
  /** The distance from the controller's base set point: in kelvin (DPT 9.002), or in steps (DPT 6.010). */
  shift?: AddressOption;
  /** The kelvin of one step, as set in the controller. With it, `shift` counts steps. */
  shiftStep?: number;
  /** Set points beyond these are refused. */
  minSetpoint?: number;
  maxSetpoint?: number;
  /** Shifts beyond these are refused, and so are set points that would need them. In kelvin. */
  minShift?: number;
  maxShift?: number;
  /** DPT 20.102. */
  mode?: AddressOption;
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
  power?: AddressOption;
  /** DPT 1.100: 1 is heating and 0 is cooling. */
  heating?: AddressOption;
  /** The opening of the valve: in percent, or as one bit that stands for 0 and 100. */
  valve?: AddressOption;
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

function choice(type: string, names: readonly (string | undefined)[], choices = names): Row {
  const value = { type: 'choice', choices: choices.filter((name) => name !== undefined) } as const;
  return settable({ types: [type], coding: () => naming(names) }, value);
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
  },
  rows(options) {
    const { shiftStep, minSetpoint, maxSetpoint, minShift, maxShift } = options;
    const step = Math.max(shiftStep ?? 0, 0.5);
    const shift: Omit<Wiring, 'flow'> = shiftStep
      ? {
          types: ['6.010'],
          called: 'shift in steps',
          coding: () =>
            scaling(
              (kelvin) => Math.round(kelvin / shiftStep),
              (steps) => hundredths(steps * shiftStep),
            ),
        }
      : { types: ['9.002', '9.001'], called: 'shift without the option shiftStep' };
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
        by: options.setpoint === undefined ? [] : ['shift'],
      },
      shift: settable(shift, { ...range('maxShift', minShift, maxShift, [-5, 5], step), unit: 'K' }),
      mode: { ...choice('20.102', MODES, modes), from: ['hvacStatus', ...MODE_BITS], by: MODE_BITS },
      controllerMode: choice('20.105', CONTROLLER_MODES),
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
