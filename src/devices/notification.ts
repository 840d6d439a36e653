import type { Connection } from '../connection';
import type { WriteResult } from '../core/port';
import type { Call } from './call';
import { Device, type DeviceEvents } from './device';
import type { Table } from './table';
import type { Addresses, DeviceOptions } from './types';

/** The type is DPT 16.001, or else 16.000, 24.001 or 28.001. */
export interface NotificationOptions extends DeviceOptions, Pick<Addresses, 'ga' | 'status_ga' | 'dpt'> {}

export interface NotificationChanges {
  text?: string;
}

export const NOTIFICATION: Table<NotificationOptions> = {
  kind: 'Notification',
  rows: () => ({
    text: {
      wiring: {
        flow: 'both',
        types: ['16.001', '16.000', '24.001', '28.001'],
        top: ['ga', 'status_ga', 'dpt'],
      },
      value: 'dpt',
      state: 'always',
      effect: 'absolute',
    },
  }),
  single: 'text',
};

/** A line of text on a display. */
export class Notification extends Device<string | null, DeviceEvents<string | null>, NotificationChanges> {
  /**
   * A line of text on a display.
   *
   * @example
   * ```ts
   * const display = new Devices.Notification({ ga: '6/0/2' }, connection);
   * await display.set({ text: 'Door is open' });
   * ```
   */
  constructor(options: NotificationOptions, conn?: Connection) {
    super(NOTIFICATION, options);
    this.start(conn);
  }

  /** Refuses text that does not fit: DPT 16 holds 14 characters. */
  send(text: string): Promise<WriteResult> {
    return this.set({ text });
  }

  /** @internal */
  protected override perform({ text }: NotificationChanges, call: Call): Promise<WriteResult> {
    // Encoding alone would cut it, as in `knx`.
    return this.prepare('text', this.part('text')!.source.type.parse(text!))(call.limits);
  }
}
