import type { Connection } from '../connection';
import type { Addresses, Channel } from './channel';
import { Device, type DeviceOptions } from './device';
import type { WriteResult } from './types';

/** The type is DPT 16.001, or else 16.000, 24.001 or 28.001. */
export interface NotificationOptions extends DeviceOptions, Addresses {}

/** A line of text on a display. */
export class Notification extends Device<string | null> {
  readonly #channel: Channel<string>;

  constructor(options: NotificationOptions, conn?: Connection) {
    super(options, ['ga', 'status_ga', 'dpt', 'autoread']);
    const { ga, status_ga, dpt } = options;
    const types = ['16.001', '16.000', '24.001', '28.001'];
    this.#channel = this.channel({ name: 'ga', types }, { ga, status_ga, dpt });
    this.start(conn);
  }

  /** Refuses text that does not fit: DPT 16 holds 14 characters. */
  send(text: string): Promise<WriteResult> {
    // Encoding alone would cut it, as in `knx`.
    return this.transmit(() => this.#channel.prepare(this.#channel.type.parse(text)));
  }

  /** @internal */
  protected compute(): string | null {
    return this.#channel.value;
  }
}
