import { hadEffect } from '../../common/effects';
import { KnxError } from '../../common/errors';
import type { Connection } from '../../connection';
import type { WriteResult } from '../../core/port';
import { checkRange, missing } from '../arguments';
import type { LinkChange } from '../binding';
import { sendAll, together, type Call, type Step } from '../call';
import { hundredths } from '../codings';
import { Device, type DeviceEvents } from '../device';
import type { Part, PartTelegram } from '../part';
import { Shifter } from './shifter';
import { Stepper } from './stepper';
import {
  ABSOLUTE_ZERO,
  MODE_BITS,
  THERMOSTAT,
  type ControllerMode,
  type HvacMode,
  type ThermostatChanges,
  type ThermostatOptions,
  type ThermostatState,
} from './table';

const STATUSES = ['controllerStatus', 'hvacStatus'];
/** The rows whose commands bring their own set point, in the order in which they are sent. */
const SWITCHES = ['on', 'heating', 'controllerMode'] as const;
const SWINGS = ['swing', 'horizontalSwing'] as const;

/** The controller of a room's temperature. */
export class Thermostat extends Device<ThermostatState, DeviceEvents<ThermostatState>, ThermostatChanges> {
  /** Only where the set point is reached by a shift. */
  readonly #shifter: Shifter | undefined;
  /** Only with one-bit steps. */
  readonly #stepper: Stepper | undefined;
  /** The fan's last speed above 0. */
  #manualSpeed = 1;

  /**
   * The controller of a room's temperature.
   *
   * @example
   * ```ts
   * const setpoint = { ga: '2/0/1', status_ga: '2/1/1' };
   * const room = new Devices.Thermostat({ temperature: '2/1/0', setpoint }, connection);
   * await room.setSetpoint(21.5); // in °C
   * ```
   */
  constructor(options: ThermostatOptions, conn?: Connection) {
    super(THERMOSTAT, options);
    const [setpoint, shift] = [this.part<number>('setpoint'), this.part<number>('shift')];
    const modes = [...SWITCHES, 'mode', ...MODE_BITS, ...STATUSES].flatMap((name) => this.part(name) ?? []);
    if (setpoint && !setpoint.control && shift?.control) this.#shifter = new Shifter(setpoint, shift, modes);
    const step = this.part<boolean>('step');
    const statuses = [setpoint ?? [], shift ?? []].flat();
    this.#stepper = step?.control && new Stepper({ step, statuses, modes, size: this.setting('shiftStep') });
    this.start(conn);
  }

  /** Where the set point can only be read, this sends the shift or the steps that lead to `degrees`. */
  setSetpoint(degrees: number): Promise<WriteResult> {
    return this.set({ setpoint: degrees });
  }

  /** Where the shift counts steps, the nearest step is sent. */
  setShift(kelvin: number): Promise<WriteResult> {
    return this.set({ shift: kelvin });
  }

  /** One step warmer or colder. Needs the option `step`. */
  step(direction: 'up' | 'down'): Promise<WriteResult> {
    return this.set({ step: direction ?? null });
  }

  /** Each mode brings its own set point. */
  setMode(mode: HvacMode): Promise<WriteResult> {
    return this.set({ mode });
  }

  /** Whether it heats, cools, dries and so on. */
  setControllerMode(controllerMode: ControllerMode): Promise<WriteResult> {
    return this.set({ controllerMode });
  }

  /** Needs the option `power`. */
  switchOn(): Promise<WriteResult> {
    return this.set({ on: true });
  }

  /** Needs the option `power`. */
  switchOff(): Promise<WriteResult> {
    return this.set({ on: false });
  }

  /** @internal */
  protected override perform(changes: ThermostatChanges, call: Call): Promise<WriteResult> {
    const { mode, setpoint, shift, step } = changes;
    if (step) return this.#stepOnce(step, call);
    if (setpoint !== undefined) checkRange('the set point', setpoint, ABSOLUTE_ZERO, Infinity);
    const bySteps = shift !== undefined && this.#stepper && !this.part('shift')?.control;
    if (bySteps || (setpoint !== undefined && !this.part('setpoint')?.control)) {
      if (Object.keys(changes).length > 1) {
        const what = bySteps ? 'a shift that is reached by steps' : 'a set point that is reached by a shift';
        throw new KnxError('INVALID_ARGUMENT', `${what} must be set by itself`);
      }
      if (bySteps) return this.#stepToShift(shift, call);
      if (!this.#shifter) return this.#stepToSetpoint(setpoint!, call);
      return this.#shifter.withBase(call, (base) =>
        this.#shifting(this.#shiftTo(setpoint!, base))(call.limits),
      );
    }
    // The modes go first, since they bring their own set points.
    const steps = SWITCHES.flatMap((name) =>
      changes[name] === undefined ? [] : this.prepare(name, changes[name]),
    );
    if (mode !== undefined) steps.push(...this.#choosing(mode));
    if (setpoint !== undefined) steps.push(this.prepare('setpoint', setpoint));
    if (shift !== undefined) steps.push(this.#shifting(shift));
    const movesSetpoint = steps.length > 0;
    steps.push(...this.#fanning(changes));
    for (const name of SWINGS) if (changes[name] !== undefined) steps.push(this.prepare(name, changes[name]));
    if (mode !== undefined || shift !== undefined) this.#shifter?.overtake();
    if (movesSetpoint) this.#stepper?.overtake();
    return sendAll(steps, call.limits);
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
    if (this.setting('fanZeroIsAuto') && (name === 'fanAuto' || name === 'fanSpeed')) {
      const speed = this.part<number>('fanSpeed')!.value;
      return name === 'fanSpeed' ? speed || null : speed === null ? null : speed === 0;
    }
    const own = this.part(name);
    if (own?.hasStatus) return own.value;
    // What the controller says of itself counts before the commands that it was given.
    for (const status of STATUSES) {
      const told = this.part<Readonly<Record<string, unknown>>>(status)?.value?.[name];
      if (told !== undefined) return told;
    }
    return (name === 'mode' ? this.#modeOfBits(own?.value) : own?.value) ?? null;
  }

  /** @internal */
  protected override heard(name: string, telegram: PartTelegram): void {
    if (name === 'fanSpeed' && telegram.value && !telegram.outdated)
      this.#manualSpeed = telegram.value as number;
    this.#shifter?.heard(this.part(name)!, telegram);
    if (name === 'step' && telegram.command) this.#shifter?.stepped();
    this.#stepper?.heard(this.part(name)!, telegram);
  }

  /** @internal */
  protected override linkChanged(change: LinkChange): void {
    if (change === 'linkDown' || change === 'busDown') this.#shifter?.interrupted();
    this.#stepper?.linkChanged(change);
  }

  /** @internal */
  protected override halt(reason: KnxError): void {
    this.#shifter?.overtake(reason);
    this.#shifter?.interrupted();
    this.#stepper?.overtake(reason);
    this.#stepper?.linkChanged('linkDown');
  }

  #fanning({ fanAuto, fanSpeed }: ThermostatChanges): Step[] {
    if (fanAuto && fanSpeed !== undefined)
      throw new KnxError('INVALID_ARGUMENT', 'a fan speed ends automatic, so give only one of them');
    if (fanAuto === undefined && fanSpeed === undefined) return [];
    if (this.setting('fanZeroIsAuto')) {
      const manual = fanSpeed ?? (this.part<number>('fanSpeed')!.expected || this.#manualSpeed);
      return [this.prepare('fanSpeed', fanAuto ? 0 : manual)];
    }
    // Many controllers ignore a speed while they are in automatic.
    const switches = fanAuto !== undefined || this.part('fanAuto')?.control;
    return [
      switches ? this.prepare('fanAuto', fanAuto ?? false, { latest: false }) : [],
      fanSpeed === undefined ? [] : this.prepare('fanSpeed', fanSpeed),
    ].flat();
  }

  #stepOnce(direction: 'up' | 'down', call: Call): Promise<WriteResult> {
    if (!this.#stepper) throw missing('step');
    this.#shifter?.overtake();
    this.#stepper.overtake();
    return this.#stepper.prepare(direction === 'up')(call.limits);
  }

  #stepToShift(value: number, call: Call): Promise<WriteResult> {
    const status = this.part<number>('shift');
    if (!status) throw missing('shift');
    return this.#stepper!.reach({ status, value, beside: [], limits: () => this.#limits('Shift') }, call);
  }

  #stepToSetpoint(value: number, call: Call): Promise<WriteResult> {
    const status = this.part<number>('setpoint');
    if (!status || !this.#stepper) throw missing('setpoint with a ga, or with a status_ga and shift or step');
    const [least, most] = this.#limits('Shift');
    const shift: Part<number> | undefined = [least, most].some(Number.isFinite)
      ? this.part('shift')
      : undefined;
    const limits = (): [number, number] => {
      const [min, max] = this.#limits('Setpoint');
      if (!shift) return [min, max];
      const base = status.value! - shift.value!;
      this.#checkReach(value, base);
      return [Math.max(min, base + least), Math.min(max, base + most)];
    };
    return this.#stepper.reach({ status, value, beside: shift ? [shift] : [], limits }, call);
  }

  #modeOfBits(commanded: unknown): unknown {
    const bits = MODE_BITS.flatMap((name) => this.part<boolean>(name) ?? []);
    if (bits.length === 0 || (this.part('mode') && !bits.some((bit) => bit.hasStatus))) return commanded;
    const set = bits.find((bit) => bit.value);
    return set?.name ?? (bits.every((bit) => bit.value === false) ? 'standby' : null);
  }

  #choosing(mode: HvacMode): Step[] {
    const bits = MODE_BITS.filter((name) => this.part(name)?.control);
    if (this.part('mode')?.control || bits.length === 0) return [this.prepare('mode', mode)];
    const chosen = bits.filter((name) => name === mode);
    if (chosen.length === 0 && mode !== 'standby') throw missing(mode === 'auto' ? 'mode, with a ga' : mode);
    // The 1 goes last: some controllers fall back to standby at any 0.
    return [...bits.filter((name) => name !== mode), ...chosen].map((name) =>
      this.prepare(name, name === mode),
    );
  }

  #checkReach(degrees: number, base: number): void {
    const [min, max] = this.#limits('Shift');
    checkRange(
      `with a base of ${hundredths(base)} °C and the limits of the shift, the set point`,
      degrees,
      hundredths(base + min),
      hundredths(base + max),
    );
  }

  /** The shift that leads to a set point. */
  #shiftTo(degrees: number, base: number): number {
    this.#checkReach(degrees, base);
    const [least, most] = this.#limits('Setpoint');
    return this.#nearestStep(hundredths(degrees - base), least - base, most - base);
  }

  #shifting(wanted: number): Step {
    const kelvin = this.#nearestStep(wanted, ...this.#limits('Shift'));
    return together([this.prepare('shift', kelvin)], (written) => {
      written.catch((error: KnxError) => {
        if (hadEffect(error)) this.#shifter?.doubt(kelvin);
      });
    });
  }

  /** Where the shift counts steps, the nearest one that does not pass a limit. */
  #nearestStep(kelvin: number, min: number, max: number): number {
    const step = this.setting<number>('shiftStep');
    if (!step) return kelvin;
    const nearest = Math.round(kelvin / step) * step;
    const inward = hundredths(nearest - max) > 0 ? -step : hundredths(min - nearest) > 0 ? step : 0;
    return nearest + inward;
  }

  #limits(of: 'Shift' | 'Setpoint'): [min: number, max: number] {
    return [this.setting<number>(`min${of}`) ?? -Infinity, this.setting<number>(`max${of}`) ?? Infinity];
  }
}
