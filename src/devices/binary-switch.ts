import { KnxError } from '../common/errors';
import type { Logger } from '../common/log';
import type { Connection } from '../connection';
import type { Channel } from './channel';
import type { Datapoint } from './datapoint';
import { Device, type DeviceOptions } from './device';
import type { DatapointEvents, InputOf, WriteResult } from './types';

export interface BinarySwitchOptions extends DeviceOptions {
  /** Takes the commands. */
  ga: string;
  /** Gives the state. Of several, the first is read and the others are only listened to. */
  status_ga?: string | readonly string[];
}

/** Something that is on or off. Its events are those of `status`, or of `control` if there is no status. */
export class BinarySwitch extends Device<boolean | null, DatapointEvents<boolean>> {
  readonly control_ga: string;
  readonly status_ga: string | readonly string[] | undefined;
  readonly control: Datapoint<'DPT1.001'>;
  readonly status: Datapoint<'DPT1.001'> | undefined;
  readonly #channel: Channel<boolean>;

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
    for (const name of ['event', 'change']) source.on(name, (...args) => this.emitAs(source, name, args));
    this.start(conn);
  }

  get log(): Logger {
    return this.logger;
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
      if (channel.expected === null) await channel.read();
      return channel.prepare(!channel.expected, { resend: false })();
    });
  }

  /** @internal */
  protected compute(): boolean | null {
    return this.#channel.value;
  }

  /**
   * The Datapoint's own `change` is passed on instead.
   * @internal
   */
  protected override announce(): void {}
}
