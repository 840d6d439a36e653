import type { DeviceKind } from '../../devices/description';

/**
 * How an actuator differs from one that answers at once and always. A list or a record names the device's options
 * that a quirk holds for, with `ga` for the main function.
 */
export interface Quirks {
  /** Milliseconds by which a status trails the actuator, in its reports and in its answers to reads. */
  lateStatus?: number | Readonly<Record<string, number>>;
  /** It does not report by itself, and still answers reads. */
  missingStatus?: boolean | readonly string[];
  /** It does not answer reads. */
  unreadable?: boolean | readonly string[];
  /** It repeats a command to switch on that command's own address, and a cover reports its direction there. */
  echo?: boolean;
  /** Milliseconds that a lamp or a fan takes from off to full. By default it jumps. */
  fadeTime?: number;
  /** During a fade or a run, it reports at every multiple of this many percent. */
  reportEvery?: number;
  /** It keeps `brightness`, `speed`, `setpoint` or `shift` within these, whatever it is told. Off stays off. For `step` they hold the shift. */
  limits?: Readonly<Record<string, readonly [min: number, max: number]>>;
  /** Milliseconds for which it is deaf after it was added, restarted, or without bus power. */
  bootTime?: number;
}

export type ActuatorState = Readonly<Record<string, unknown>>;

/** The other end of a device: it takes what that device sends, and reports what it listens for. */
export interface ActuatorOptions {
  kind: DeviceKind;
  /** The options of that device's constructor. */
  options: object;
  /** By default that of `options`, or else its first address. */
  name?: string;
  /** The individual address that its telegrams come from. Default 1.1.101. */
  source?: string;
  /** What it starts with, as for `operate`. */
  state?: ActuatorState;
  /** With 10, it travels, fades and heats ten times as fast. */
  speed?: number;
  quirks?: Quirks;
  /** For a scene: what it does to other actuators, by their names. `learn` stores their present values. */
  effects?: Readonly<Record<string, ActuatorState>>;
}

export interface VirtualActuator {
  readonly kind: DeviceKind;
  readonly name: string;
  /** Where it really is, whatever it has reported. The keys are those of the device's `values`. */
  readonly state: ActuatorState;
  /** Changes it by hand, at the actuator itself. It reports that as it would after a command. */
  operate(changes: ActuatorState): void;
  /** Replaces all its quirks. */
  setQuirks(quirks: Quirks): void;
  /** Stops what moves, and is deaf for its `bootTime`. It keeps its values. */
  restart(): void;
  /** Takes it off the bus. */
  remove(): void;
}
