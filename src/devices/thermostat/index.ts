import { hadEffect } from '../../common/effects';
import { KnxError } from '../../common/errors';
import type { Connection } from '../../connection';
import type { WriteResult } from '../../core/port';
import { checkRange, missing } from '../arguments';
import type { LinkChange } from '../binding';
import { sendAll, together, type Call, type Step } from '../call';
import { hundredths } from '../codings';
import { Device, type DeviceEvents } from '../device';
import type { PartTelegram } from '../part';
import { Shifter } from './shifter';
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

/** The controller of a room's temperature. */
export class Thermostat extends Device<ThermostatState, DeviceEvents<ThermostatState>, ThermostatChanges> {
  /** Only where the set point is reached by a shift. */
  readonly #shifter: Shifter | undefined;

  constructor(options: ThermostatOptions, conn?: Connection) {
    super(THERMOSTAT, options);
    const [setpoint, shift] = [this.part<number>('setpoint'), this.part<number>('shift')];
    if (setpoint && !setpoint.control && shift?.control) {
      const modes = [...SWITCHES, 'mode', ...MODE_BITS, ...STATUSES].flatMap((name) => this.part(name) ?? []);
      this.#shifter = new Shifter(setpoint, shift, modes);
    }
    this.start(conn);
  }

  /** Where the set point can only be read, this sends the shift that leads to `degrees`. */
  setSetpoint(degrees: number): Promise<WriteResult> {
    return this.set({ setpoint: degrees });
  }

  /** Where the shift counts steps, the nearest step is sent. */
  setShift(kelvin: number): Promise<WriteResult> {
    return this.set({ shift: kelvin });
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
    const { mode, setpoint, shift } = changes;
    if (setpoint !== undefined) checkRange('the set point', setpoint, ABSOLUTE_ZERO, Infinity);
    if (setpoint !== undefined && !this.part('setpoint')?.control) {
      if (Object.keys(changes).length > 1)
        throw new KnxError(
          'INVALID_ARGUMENT',
          'a set point that is reached by a shift must be set by itself',
        );
      if (!this.#shifter) throw missing('setpoint with a ga, or with a status_ga and shift');
      return this.#shifter.withBase(call, (base) =>
        this.#shifting(this.#shiftTo(setpoint, base))(call.limits),
      );
    }
    // The modes go first, since they bring their own set points.
    const steps = SWITCHES.flatMap((name) =>
      changes[name] === undefined ? [] : this.prepare(name, changes[name]),
    );
    if (mode !== undefined) steps.push(...this.#choosing(mode));
    if (setpoint !== undefined) steps.push(this.prepare('setpoint', setpoint));
    if (shift !== undefined) steps.push(this.#shifting(shift));
    if (mode !== undefined || shift !== undefined) this.#shifter?.overtake();
    return sendAll(steps, call.limits);
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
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
    this.#shifter?.heard(this.part(name)!, telegram);
  }

  /** @internal */
  protected override linkChanged(change: LinkChange): void {
    if (change === 'linkDown' || change === 'busDown') this.#shifter?.interrupted();
  }

  /** @internal */
  protected override halt(reason: KnxError): void {
    this.#shifter?.overtake(reason);
    this.#shifter?.interrupted();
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

  /** The shift that leads to a set point. */
  #shiftTo(degrees: number, base: number): number {
    const [min, max] = this.#limits('Shift');
    checkRange(
      `with a base of ${hundredths(base)} °C and the limits of the shift, the set point`,
      degrees,
      hundredths(base + min),
      hundredths(base + max),
    );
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
