import { loose, milliseconds, rule, TEXT } from '../common/options';
import type { Connection } from '../connection';
import type { DptId, DptText } from '../dpt';
import { scaling } from './codings';
import type { ValueDescription } from './description';
import { Device, type DeviceEvents } from './device';
import type { PartTelegram } from './part';
import { needsNumber, ON_OFF, TIME_ZONE, type Table } from './table';
import type { DeviceOptions, ValueOf } from './types';

export interface SensorOptions<Id extends DptId = DptText> extends DeviceOptions {
  /** Of several, the first is read and the others are only listened to. */
  ga: string | readonly string[];
  /** Needed unless the address book has it. */
  dpt?: Id;
  /** For a number: what the value on the bus is multiplied by, such as 0.001 for litres as m³. */
  factor?: number;
  /** For a number: its unit, in place of that of its type. */
  unit?: string;
  /** For dates and times, instead of the connection's. */
  timeZone?: string;
}

export interface ValueEvents<Value> extends DeviceEvents<Value | null> {
  /** Every write, also one that repeats the value, as a scene call does. Never the answer to a read. */
  value: [value: Value];
}

const FACTOR = rule<number>('a number that is not 0', (value) => Number.isFinite(value) && value !== 0);

/** Without the noise of binary fractions. */
export const multiplied = (factor: number, value: number): number =>
  Number((Number(value) * factor).toPrecision(15)) + 0;

/** A scaled value is no longer that of its type, and has no unit unless it is given one. */
function scaledBy(factor: number, { type, min, max, step }: ValueDescription): ValueDescription {
  const scale = (value: number | undefined): number | undefined => value && multiplied(factor, value);
  const [low, high] = factor > 0 ? [min, max] : [max, min];
  return {
    type,
    factor,
    min: scale(low),
    max: scale(high),
    step: step && multiplied(Math.abs(factor), step),
  };
}

export const SENSOR: Table<SensorOptions> = {
  kind: 'Sensor',
  settings: { factor: loose(FACTOR), unit: loose(TEXT), timeZone: TIME_ZONE },
  rows: ({ factor = 1, unit }) => ({
    value: {
      wiring: {
        flow: 'report',
        types: [],
        top: ['ga', 'dpt'],
        check: factor !== 1 ? needsNumber('factor') : unit === undefined ? undefined : needsNumber('unit'),
        coding: () =>
          factor === 1
            ? undefined
            : scaling(
                (value) => value / factor,
                (value) => multiplied(factor, value),
              ),
      },
      value: 'dpt',
      adjust(plain) {
        const value = factor === 1 ? plain : scaledBy(factor, plain);
        return { ...value, unit: unit ?? value.unit };
      },
      state: 'always',
    },
  }),
  single: 'value',
};

/** A value of any type that is only received. */
export class Sensor<Id extends DptId = DptText, Value = ValueOf<Id>> extends Device<
  Value | null,
  ValueEvents<Value>
> {
  readonly #source = this.part('value')!.source;
  readonly #scaled = (this.setting('factor') ?? 1) !== 1;

  /**
   * A value of any type that is only received.
   *
   * @example
   * ```ts
   * const outside = new Devices.Sensor({ ga: '4/1/0', dpt: '9.001' }, connection);
   * outside.on('change', (before, now) => console.log(`from ${before} to ${now} °C`));
   * ```
   */
  constructor(options: SensorOptions<Id>, conn?: Connection) {
    super(SENSOR, options);
    this.start(conn);
  }

  /** The option `unit`, or else that of its type, such as °C. */
  get unit(): string | undefined {
    return this.setting<string>('unit') ?? (this.#scaled ? undefined : this.#source.type.unit);
  }

  /** Text for people, such as "21.5 °C". */
  override toString(): string {
    const { type, timeZone } = this.#source;
    if (this.state === null || (!this.#scaled && this.unit === type.unit))
      return type.format(this.state, { timeZone });
    return `${Number(this.state)} ${this.unit ?? ''}`.trimEnd();
  }

  /** @internal */
  protected override heard(_name: string, { value, spontaneous }: PartTelegram): void {
    if (!spontaneous || value === null) return;
    // The state first, so that a listener finds it in agreement.
    this.changed();
    this.emit('value', value);
  }
}

export interface BinarySensorOptions extends DeviceOptions {
  /** Of several, the first is read and the others are only listened to. */
  ga: string | readonly string[];
  /** Its subtype of DPT 1, such as 1.019 for a window or 1.017 for a button. By default that of the address book. */
  dpt?: DptId;
  /** For a contact that sends 0 when it is active. */
  invert?: boolean;
  /** For a button that sends only 1: the state goes back to `false` after so many milliseconds. It is never read. */
  resetAfter?: number;
}

export interface BinarySensorEvents extends DeviceEvents<boolean | null> {
  /** Every write, also one that repeats the state, as a push button's does. Never the answer to a read. */
  trigger: [state: boolean];
}

export const BINARY_SENSOR: Table<BinarySensorOptions> = {
  kind: 'BinarySensor',
  settings: { resetAfter: loose(milliseconds(1)) },
  rows: ({ resetAfter }) => ({
    on: {
      // Such a button answers every read with the 1 of its last press.
      wiring: {
        flow: 'report',
        types: ['1.002'],
        top: ['ga', 'dpt', 'invert'],
        keepsSubtype: true,
        momentary: resetAfter !== undefined,
      },
      value: ON_OFF,
      state: 'always',
    },
  }),
  single: 'on',
  events: ['trigger'],
};

/** A contact, a motion detector or a push button. */
export class BinarySensor extends Device<boolean | null, BinarySensorEvents> {
  readonly #resetAfter = this.setting<number>('resetAfter');
  /** Runs while a button counts as pressed. */
  #reset: NodeJS.Timeout | undefined;

  /**
   * A contact, a motion detector or a push button.
   *
   * @example
   * ```ts
   * const motion = new Devices.BinarySensor({ ga: '5/0/1' }, connection);
   * motion.on('trigger', (moving) => console.log(moving ? 'somebody is there' : 'nobody'));
   * ```
   */
  constructor(options: BinarySensorOptions, conn?: Connection) {
    super(BINARY_SENSOR, options);
    this.start(conn);
  }

  /** @internal */
  protected override rowValue(name: string): unknown {
    return this.#resetAfter === undefined ? super.rowValue(name) : this.#reset !== undefined;
  }

  /** @internal */
  protected override heard(_name: string, { value, spontaneous }: PartTelegram): void {
    if (!spontaneous) return;
    clearTimeout(this.#reset);
    const pressed = value && this.#resetAfter !== undefined;
    this.#reset = pressed ? setTimeout(() => this.halt(), this.#resetAfter).unref() : undefined;
    // The state first, so that a listener finds it in agreement.
    this.changed();
    this.emit('trigger', value);
  }

  /** @internal */
  protected override halt(): void {
    clearTimeout(this.#reset);
    this.#reset = undefined;
    this.changed();
  }
}
