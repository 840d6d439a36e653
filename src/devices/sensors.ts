import type { Connection } from '../connection';
import { booleanOption, invalidOption } from '../connection/checks';
import type { DptId } from '../dpt';
import type { Channel } from './channel';
import { Device, type DeviceEvents, type DeviceOptions } from './device';
import type { ValueOf } from './types';

export interface SensorOptions<Id extends DptId = string> extends DeviceOptions {
  /** Of several, the first is read and the others are only listened to. */
  ga: string | readonly string[];
  /** Needed unless the address book has it. */
  dpt?: Id;
  /** For dates and times, instead of the connection's. */
  timeZone?: string;
}

/** A value of any type that is only received. */
export class Sensor<Id extends DptId = string, Value = ValueOf<Id>> extends Device<Value | null> {
  readonly #channel: Channel<Value>;

  constructor(options: SensorOptions<Id>, conn?: Connection) {
    super(options, ['ga', 'dpt', 'timeZone', 'autoread']);
    const { ga, dpt, timeZone } = options;
    this.#channel = this.channel({ name: 'ga', types: [], timeZone }, { status_ga: needed(ga), dpt });
    this.start(conn);
  }

  get unit(): string | undefined {
    return this.#channel.type.unit;
  }

  /** Text for people, such as "21.5 °C". */
  override toString(): string {
    return this.#channel.type.format(this.state, { timeZone: this.#channel.source.timeZone });
  }

  /** @internal */
  protected compute(): Value | null {
    return this.#channel.value;
  }
}

export interface BinarySensorOptions extends DeviceOptions {
  /** Of several, the first is read and the others are only listened to. */
  ga: string | readonly string[];
  /** For a contact that sends 0 when it is active. */
  invert?: boolean;
}

export interface BinarySensorEvents extends DeviceEvents<boolean | null> {
  /** Every write, also one that repeats the state, as a push button's does. Never the answer to a read. */
  trigger: [state: boolean];
}

/** A contact, a motion detector or a push button. */
export class BinarySensor extends Device<boolean | null, BinarySensorEvents> {
  readonly #channel: Channel<boolean>;
  readonly #invert: boolean;

  constructor(options: BinarySensorOptions, conn?: Connection) {
    super(options, ['ga', 'invert', 'autoread']);
    this.#invert = booleanOption('invert', options.invert) ?? false;
    const channel = this.channel<boolean>(
      { name: 'ga', types: ['1.002'] },
      { status_ga: needed(options.ga) },
    );
    this.#channel = channel;
    channel.onReport = (value, evt) => {
      // The state first, so that a listener finds it in agreement.
      channel.source.update(value);
      if (evt === 'GroupValue_Write') this.emit('trigger', value !== this.#invert);
    };
    this.start(conn);
  }

  /** @internal */
  protected compute(): boolean | null {
    const { value } = this.#channel;
    return value === null ? null : value !== this.#invert;
  }
}

function needed<Value>(ga: Value | undefined): Value {
  if (ga === undefined) throw invalidOption('ga', ga, 'a group address or a name');
  return ga;
}
