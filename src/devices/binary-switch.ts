import { KnxError } from '../common/errors';
import type { Logger } from '../common/log';
import type { Connection } from '../connection';
import type { WriteResult } from '../core/port';
import { allowAssignment, loggerOf } from './binding';
import { Datapoint } from './datapoint';
import type { GroupValue } from './group-value';
import { Output, switchRows, type OutputChanges, type OutputOptions } from './output';
import { optionNames, type Table } from './table';
import type { DatapointEvents, InputOf } from './types';

export interface BinarySwitchOptions extends OutputOptions {
  /** Takes the commands. */
  ga: string;
}

const DPT = 'DPT1.001';

export const BINARY_SWITCH: Table<BinarySwitchOptions> = {
  kind: 'BinarySwitch',
  rows: () => switchRows([], DPT),
  single: 'on',
};

/** Programs written for `knx` pass their whole configuration, so a foreign key is no error here. */
function withoutForeign(options: BinarySwitchOptions): object {
  const { name, status_ga } = options;
  const known = optionNames(BINARY_SWITCH, BINARY_SWITCH.rows({}));
  return {
    ...Object.fromEntries(known.map((key) => [key, Reflect.get(options, key)])),
    name: typeof name === 'string' ? name : undefined,
    status_ga: status_ga || undefined,
  };
}

// prettier-ignore
const LISTENING = [
  'on', 'once', 'off', 'addListener', 'prependListener', 'prependOnceListener', 'removeListener',
  'removeAllListeners', 'listeners', 'rawListeners', 'listenerCount', 'eventNames', 'setMaxListeners',
  'getMaxListeners',
] as const;

/** Something that is on or off. Its listeners are those of `status`, or of `control` if there is no status. */
export class BinarySwitch extends Output<boolean | null, OutputChanges, DatapointEvents<boolean>> {
  /** @deprecated Use `control.options.ga`. */
  readonly control_ga: string;
  readonly status_ga: string | readonly string[] | undefined;
  readonly control: Datapoint<'DPT1.001'>;
  readonly status: Datapoint<'DPT1.001'> | undefined;
  readonly #source: GroupValue;
  /** The datapoint that holds the listeners. */
  readonly #emitter: Datapoint<'DPT1.001'>;

  // As in `knx`, a listener that was added to the switch can be removed from its datapoint.
  static {
    for (const name of LISTENING) {
      function value(this: BinarySwitch, ...args: unknown[]): unknown {
        const emitter = this.#emitter;
        const result: unknown = Reflect.apply(emitter[name], emitter, args);
        return result === emitter ? this : result;
      }
      Object.defineProperty(this.prototype, name, { value, writable: true, configurable: true });
    }
    for (const name of ['state', 'values', 'log']) allowAssignment(this.prototype, name);
  }

  /**
   * Something that is on or off. Its listeners are those of `status`, or of `control` if there is no status.
   *
   * @example
   * ```ts
   * const lamp = new Devices.BinarySwitch({ ga: '1/0/1', status_ga: '1/1/1' }, connection);
   * await lamp.switchOn();
   * ```
   */
  constructor(options: BinarySwitchOptions, conn?: Connection) {
    if (!options?.ga) throw new KnxError('INVALID_OPTION', 'a BinarySwitch needs at least { ga }');
    super(BINARY_SWITCH, withoutForeign(options));
    const { control, source } = this.part('on')!;
    const view = (value: GroupValue): Datapoint<'DPT1.001'> =>
      new Datapoint({ ga: value.ga, dpt: DPT }, value);
    this.control_ga = options.ga;
    this.status_ga = options.status_ga;
    this.control = view(control!);
    this.#source = source;
    this.#emitter = source === control ? this.control : view(source);
    this.status = [options.status_ga || []].flat().length > 0 ? this.#emitter : undefined;
    this.start(conn);
  }

  /** The logger of its connection. */
  get log(): Logger {
    return loggerOf(this);
  }

  /** Switches to a value of DPT 1, such as `true` or 0. */
  write(value: InputOf<'DPT1.001'>): Promise<WriteResult> {
    // To `set`, undefined would mean that nothing was asked for.
    return super.set({ on: (value ?? null) as boolean });
  }

  /** Stops listening for good, and so do its datapoints. */
  override dispose(): void {
    super.dispose();
    this.control.dispose();
  }

  /**
   * The listeners hear the datapoint's own `change` instead.
   * @internal
   */
  protected override announce(): void {}

  /** @internal */
  protected override misfit(error: KnxError, value: GroupValue): boolean {
    // The datapoint that holds the listeners tells them of its own telegrams.
    return value !== this.#source && super.misfit(error, value);
  }
}
