import { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import { invalidOption } from '../connection/checks';
import { checkChanges, checkRange, choose } from './arguments';
import { missing, prepare, type AddressOption, type Channel, type Step } from './channel';
import { Device, sendAll, type DeviceOptions } from './device';
import { PERCENT } from './dimmer';
import type { WriteResult } from './types';

/** DPT 20.102, by number. */
const MODES = ['auto', 'comfort', 'standby', 'economy', 'protection'] as const;

/** DPT 20.105, by number. */
// prettier-ignore
const CONTROLLER_MODES = [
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
  /** DPT 20.102. */
  mode?: AddressOption;
  /** DPT 20.105. */
  controllerMode?: AddressOption;
  power?: AddressOption;
  /** DPT 1.100: 1 is heating and 0 is cooling. */
  heating?: AddressOption;
  /** The opening of the valve. */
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
}

export interface ThermostatChanges {
  on?: boolean;
  heating?: boolean;
  controllerMode?: ControllerMode;
  mode?: HvacMode;
  setpoint?: number;
  shift?: number;
}

const CELSIUS = ['9.001', '14.068'];
const ADDRESSES = ['temperature', 'setpoint', 'shift', 'mode', 'controllerMode', 'power', 'heating', 'valve'];

function numberOption(name: string, value: number | undefined, above: number): number | undefined {
  if (value === undefined || (Number.isFinite(value) && value > above)) return value;
  throw invalidOption(name, value, `a number above ${above}`);
}

/** Without the noise of binary fractions, such as 0.30000000000000004. */
const hundredths = (value: number): number => Math.round(value * 100) / 100;

/** The controller of a room's temperature. */
export class Thermostat extends Device<ThermostatState> {
  readonly #temperature: Channel<number> | undefined;
  readonly #setpoint: Channel<number> | undefined;
  readonly #shift: Channel<number> | undefined;
  readonly #mode: Channel<number> | undefined;
  readonly #controllerMode: Channel<number> | undefined;
  readonly #power: Channel<boolean> | undefined;
  readonly #heating: Channel<boolean> | undefined;
  readonly #valve: Channel<number> | undefined;
  readonly #step: number | undefined;
  readonly #min: number;
  readonly #max: number;
  /** Counts the commands that set the set point, so that a slow one cannot undo a later one. */
  #aims = 0;

  constructor(options: ThermostatOptions, conn?: Connection) {
    super(options, [...ADDRESSES, 'shiftStep', 'minSetpoint', 'maxSetpoint', 'autoread']);
    this.#step = numberOption('shiftStep', options.shiftStep, 0);
    this.#min = numberOption('minSetpoint', options.minSetpoint, -273) ?? -273;
    this.#max = numberOption('maxSetpoint', options.maxSetpoint, this.#min) ?? Infinity;
    const shift = this.#step
      ? { name: 'shift in steps', types: ['6.010'] }
      : { name: 'shift without the option shiftStep', types: ['9.002', '9.001'] };
    this.#temperature = this.optional({ name: 'temperature', types: CELSIUS }, options.temperature);
    this.#setpoint = this.optional({ name: 'setpoint', types: CELSIUS }, options.setpoint);
    this.#shift = this.optional(shift, options.shift);
    this.#mode = this.optional({ name: 'mode', types: ['20.102'] }, options.mode);
    this.#controllerMode = this.optional(
      { name: 'controllerMode', types: ['20.105'] },
      options.controllerMode,
    );
    this.#power = this.optional({ name: 'power', types: ['1.001'] }, options.power);
    this.#heating = this.optional({ name: 'heating', types: ['1.100'] }, options.heating);
    this.#valve = this.optional({ name: 'valve', types: PERCENT }, options.valve);
    this.start(conn);
  }

  /** Where the set point can only be read, this reads it and sends the shift that leads to `degrees`. */
  setSetpoint(degrees: number): Promise<WriteResult> {
    return this.set({ setpoint: degrees });
  }

  /** Where the shift counts steps, the nearest step is sent. */
  setShift(kelvin: number): Promise<WriteResult> {
    return this.set({ shift: kelvin });
  }

  setMode(mode: HvacMode): Promise<WriteResult> {
    return this.set({ mode });
  }

  setControllerMode(controllerMode: ControllerMode): Promise<WriteResult> {
    return this.set({ controllerMode });
  }

  switchOn(): Promise<WriteResult> {
    return this.set({ on: true });
  }

  switchOff(): Promise<WriteResult> {
    return this.set({ on: false });
  }

  /** Sends nothing unless every value is right. The modes go first, since they bring their own set points. */
  set(changes: ThermostatChanges): Promise<WriteResult> {
    return this.command(async () => {
      checkChanges(changes, ['on', 'heating', 'controllerMode', 'mode', 'setpoint', 'shift']);
      const { setpoint, shift } = changes;
      const steps = this.#switching(changes);
      if (setpoint !== undefined) checkRange('the set point', setpoint, this.#min, this.#max);
      if (setpoint !== undefined && !this.#setpoint?.control) {
        if (steps.length === 0 && shift === undefined) return this.#shiftTo(setpoint);
        throw new KnxError(
          'INVALID_ARGUMENT',
          'a set point that is reached by a shift must be set by itself',
        );
      }
      if (setpoint !== undefined) steps.push(prepare(this.#setpoint, 'setpoint', setpoint));
      if (shift !== undefined) steps.push(this.#shifting(shift));
      if (setpoint !== undefined || shift !== undefined) this.#aims++;
      return sendAll(steps);
    });
  }

  /** @internal */
  protected compute(): ThermostatState {
    const shift = this.#shift?.value ?? null;
    return {
      temperature: this.#temperature?.value ?? null,
      setpoint: this.#setpoint?.value ?? null,
      shift: shift === null ? null : hundredths(shift * (this.#step ?? 1)),
      mode: MODES[this.#mode?.value ?? -1] ?? null,
      controllerMode: CONTROLLER_MODES[this.#controllerMode?.value ?? -1] ?? null,
      on: this.#power?.value ?? null,
      heating: this.#heating?.value ?? null,
      valve: this.#valve?.value ?? null,
    };
  }

  #switching({ on, heating, controllerMode, mode }: ThermostatChanges): Step[] {
    const steps: Step[] = [];
    if (on !== undefined) steps.push(prepare(this.#power, 'power', on));
    if (heating !== undefined) steps.push(prepare(this.#heating, 'heating', heating));
    if (controllerMode !== undefined) {
      const number = choose('the controller mode', controllerMode, CONTROLLER_MODES);
      steps.push(prepare(this.#controllerMode, 'controllerMode', number));
    }
    if (mode !== undefined) steps.push(prepare(this.#mode, 'mode', choose('the mode', mode, MODES)));
    return steps;
  }

  #shifting(kelvin: number): Step {
    checkRange('the shift', kelvin, -Infinity, Infinity);
    return prepare(this.#shift, 'shift', this.#step ? Math.round(kelvin / this.#step) : kelvin);
  }

  // Both are read anew: the known ones may be of different ages, and would then give a wrong base.
  async #shiftTo(degrees: number): Promise<WriteResult> {
    const [setpoint, shift] = [this.#setpoint, this.#shift];
    if (!setpoint || !shift?.control) throw missing('setpoint with a ga, or with a status_ga and shift');
    const aim = ++this.#aims;
    const known = shift.hasStatus ? null : shift.value;
    const [now, shifted] = await Promise.all([setpoint.read(), known ?? shift.read()]);
    if (aim !== this.#aims) throw new KnxError('ABORTED', 'a later set point took the place of this one');
    return this.#shifting(hundredths(degrees - now + shifted * (this.#step ?? 1)))();
  }
}
