import { loose, milliseconds } from '../common/options';
import type { Connection } from '../connection';
import type { DptId, DptText } from '../dpt';
import { Device, type DeviceEvents } from './device';
import type { PartTelegram } from './part';
import { ON_OFF, TIME_ZONE, type Table } from './table';
import type { DeviceOptions, ValueOf } from './types';

export interface SensorOptions<Id extends DptId = DptText> extends DeviceOptions {
  /** Of several, the first is read and the others are only listened to. */
  ga: string | readonly string[];
  /** Needed unless the address book has it. */
  dpt?: Id;
  /** For dates and times, instead of the connection's. */
  timeZone?: string;
}

export const SENSOR: Table<SensorOptions> = {
  kind: 'Sensor',
  settings: { timeZone: TIME_ZONE },
  rows: () => ({
    value: { wiring: { flow: 'report', types: [], top: ['ga', 'dpt'] }, value: 'dpt', state: 'always' },
  }),
  single: 'value',
};

/** A value of any type that is only received. */
export class Sensor<Id extends DptId = DptText, Value = ValueOf<Id>> extends Device<Value | null> {
  readonly #source = this.part('value')!.source;

  constructor(options: SensorOptions<Id>, conn?: Connection) {
    super(SENSOR, options);
    this.start(conn);
  }

  /** The unit of its type, such as °C. */
  get unit(): string | undefined {
    return this.#source.type.unit;
  }

  /** Text for people, such as "21.5 °C". */
  override toString(): string {
    return this.#source.type.format(this.state, { timeZone: this.#source.timeZone });
  }
}

export interface BinarySensorOptions extends DeviceOptions {
  /** Of several, the first is read and the others are only listened to. */
  ga: string | readonly string[];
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
        top: ['ga', 'invert'],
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
