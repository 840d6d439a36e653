import { KnxError } from '../common/errors';
import type { Logger } from '../common/log';
import type { Connection } from '../connection';
import type { Channel } from './channel';
import type { Datapoint } from './datapoint';
import { Device, type DeviceOptions } from './device';
import { allowAssignment, loggerOf } from './emitter';
import type { DatapointEvents, InputOf, WriteResult } from './types';

export interface BinarySwitchOptions extends DeviceOptions {
  /** Takes the commands. */
  ga: string;
  /** Gives the state. Of several, the first is read and the others are only listened to. */
  status_ga?: string | readonly string[];
}

// prettier-ignore
const LISTENING = [
  'on', 'once', 'off', 'addListener', 'prependListener', 'prependOnceListener', 'removeListener',
  'removeAllListeners', 'listeners', 'rawListeners', 'listenerCount', 'eventNames', 'setMaxListeners',
  'getMaxListeners',
] as const;

/** Something that is on or off. Its listeners are those of `status`, or of `control` if there is no status. */
export class BinarySwitch extends Device<boolean | null, DatapointEvents<boolean>> {
  readonly control_ga: string;
  readonly status_ga: string | readonly string[] | undefined;
  readonly control: Datapoint<'DPT1.001'>;
  readonly status: Datapoint<'DPT1.001'> | undefined;
  readonly #channel: Channel<boolean>;

  // As in `knx`, a listener that was added to the switch can be removed from its datapoint.
  static {
    for (const name of LISTENING) {
      function value(this: BinarySwitch, ...args: unknown[]): unknown {
        const { source } = this.#channel;
        const result: unknown = Reflect.apply(source[name], source, args);
        return result === source ? this : result;
      }
      Object.defineProperty(this.prototype, name, { value, writable: true, configurable: true });
    }
    for (const name of ['state', 'log']) allowAssignment(this.prototype, name);
  }

  constructor(options: BinarySwitchOptions, conn?: Connection) {
    if (!options?.ga) throw new KnxError('INVALID_OPTION', 'a BinarySwitch needs at least { ga }');
    // Programs written for `knx` pass their whole configuration, so a foreign key is no error here.
    super(options);
    const { ga, status_ga } = options;
    this.control_ga = ga;
    this.status_ga = status_ga;
    this.#channel = this.channel({ name: 'ga', types: ['DPT1.001'] }, { ga, status_ga: status_ga || [] });
    const { control, status, source } = this.#channel;
    this.control = control as Datapoint<'DPT1.001'>;
    this.status = status as Datapoint<'DPT1.001'> | undefined;
    // Its own `error` reaches our listeners already.
    source.onError = undefined;
    this.start(conn);
  }

  get log(): Logger {
    return loggerOf(this);
  }

  switchOn(): Promise<WriteResult> {
    return this.write(true);
  }

  switchOff(): Promise<WriteResult> {
    return this.write(false);
  }

  write(value: InputOf<'DPT1.001'>): Promise<WriteResult> {
    return this.command(() => this.#channel.prepare(value)());
  }

  /** Switches to the other state, and reads the state first if it is unknown. */
  toggle(): Promise<WriteResult> {
    const channel = this.#channel;
    return this.command(async () => {
      if (channel.expected === null) await channel.readToToggle();
      return channel.prepare(!channel.expected, { resend: false })();
    });
  }

  /** @internal */
  protected compute(): boolean | null {
    return this.#channel.value;
  }

  /**
   * The listeners hear the Datapoint's own `change` instead.
   * @internal
   */
  protected override announce(): void {}
}
