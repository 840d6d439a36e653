import { KnxError } from '../common/errors';
import { loose, rule } from '../common/options';
import type { Connection } from '../connection';
import type { WriteResult } from '../core/port';
import type { DptId, DptText } from '../dpt';
import { checkRange, wrongOption } from './arguments';
import type { Call } from './call';
import { Device } from './device';
import type { PartTelegram } from './part';
import type { ValueEvents } from './sensors';
import { needsNumber, TIME_ZONE, type Table } from './table';
import type { Addresses, DeviceOptions, InputOf, ValueOf } from './types';

export interface ValueOptions<Id extends DptId = DptText>
  extends DeviceOptions, Pick<Addresses, 'ga' | 'status_ga' | 'listen_ga'> {
  /** Needed unless the address book has it. */
  dpt?: Id;
  /** For a number: a command beyond these is refused. */
  min?: number;
  max?: number;
  /** For dates and times, instead of the connection's. */
  timeZone?: string;
}

export interface ValueChanges<Input> {
  /** A value of its type, or words for one, such as `'comfort'`. */
  value?: Input | string;
}

const LIMIT = loose(rule<number>('a number', Number.isFinite));

export const VALUE: Table<ValueOptions> = {
  kind: 'Value',
  settings: { min: LIMIT, max: LIMIT, timeZone: TIME_ZONE },
  rows({ min, max }) {
    if (min !== undefined && max !== undefined && max < min)
      throw wrongOption('max', max, `at least min, which is ${min}`);
    const limit = min === undefined ? max !== undefined && 'max' : 'min';
    return {
      value: {
        wiring: {
          flow: 'both',
          types: [],
          top: ['ga', 'status_ga', 'listen_ga', 'dpt'],
          check: limit ? needsNumber(limit) : undefined,
        },
        value: 'dpt',
        adjust: (value) => ({
          ...value,
          min: min === undefined ? value.min : Math.max(min, value.min ?? min),
          max: max === undefined ? value.max : Math.min(max, value.max ?? max),
        }),
        state: 'always',
        effect: 'absolute',
      },
    };
  },
  single: 'value',
};

/** A value of any type that can be set and may have a status, such as a mode, a limit or a trigger. */
export class Value<Id extends DptId = DptText, Held = ValueOf<Id>, Input = InputOf<Id>> extends Device<
  Held | null,
  ValueEvents<Held>,
  ValueChanges<Input>
> {
  readonly #part = this.part('value')!;

  /**
   * A value of any type that can be set and may have a status, such as a mode, a limit or a trigger.
   *
   * @example
   * ```ts
   * const mode = new Devices.Value({ ga: '5/0/1', status_ga: '5/1/1', dpt: '20.102' }, connection);
   * await mode.set({ value: 'comfort' });
   * ```
   */
  constructor(options: ValueOptions<Id>, conn?: Connection) {
    super(VALUE, options);
    this.start(conn);
  }

  /** @internal */
  protected override perform(changes: ValueChanges<Input>, call: Call): Promise<WriteResult> {
    const { type, timeZone } = this.#part.source;
    const value = typeof changes.value === 'string' ? type.parse(changes.value, { timeZone }) : changes.value;
    if (value === null) throw new KnxError('INVALID_VALUE', 'the value must not be null');
    const [min, max] = [this.setting<number>('min'), this.setting<number>('max')];
    if ((min ?? max) !== undefined)
      checkRange(
        'the value',
        typeof value === 'bigint' ? Number(value) : value,
        min ?? -Infinity,
        max ?? Infinity,
      );
    return this.prepare('value', value)(call.limits);
  }

  /** @internal */
  protected override heard(_name: string, { value, spontaneous, report }: PartTelegram): void {
    if (!spontaneous || !report || value === null) return;
    this.changed();
    this.emit('value', value);
  }
}
