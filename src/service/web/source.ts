import type { Control, ControlClient } from '../../building/control';
import type { Connection } from '../../connection';
import type { Subscription } from '../../connection/events';
import { describe, type DecodeOptions } from '../../recording/decode';
import type { Counters, LinkInfo } from './protocol';
import { History } from './history';

/** A recording that has been read into a `History`. */
export interface ReadRecording {
  readonly name: string;
  readonly history: History;
  readonly options: DecodeOptions;
  readonly log: Connection['log'];
}

/** What the page shows: a bus, or a recording of one. */
export interface Source {
  readonly options: DecodeOptions;
  readonly history: History;
  readonly log: Connection['log'];
  /** A recording has none. */
  readonly live?: { readonly control: Control; readonly client: ControlClient };
  link(): LinkInfo;
  counters(): Counters;
  close(): Promise<void>;
}

class LiveSource implements Source {
  readonly options: DecodeOptions;
  readonly history: History;
  readonly log: Connection['log'];
  readonly live: NonNullable<Source['live']>;
  readonly #connection: Connection;
  readonly #subscriptions: Subscription[];
  #problem: string | undefined;

  constructor(control: Control) {
    const { connection } = control;
    const { options } = connection;
    const history = new History(options);
    this.options = options;
    this.history = history;
    this.log = connection.log;
    // A person who has clicked does not wait for the gateway to come back.
    this.live = { control, client: control.attach({ name: 'the web monitor', withdrawOnOutage: true }) };
    this.#connection = connection;
    // Management, and all that a bus monitor sees, are told in full only as cEMI.
    const isOrdinary = ({ service }: { service: string }): boolean =>
      !options.busMonitor && service.startsWith('GroupValue_');
    this.#subscriptions = [
      connection.on('telegram', (telegram) => isOrdinary(telegram) && history.record(telegram)),
      connection.on('cemi', (message) => {
        const frame = describe(message, options);
        history.measure(frame);
        if (!isOrdinary(frame)) history.record(frame);
      }),
      connection.on('error', (_text, error) => (this.#problem = error.message)),
      connection.on('disconnected', (reason) => (this.#problem = reason?.message)),
      connection.on('connected', () => (this.#problem = undefined)),
    ];
  }

  link(): LinkInfo {
    const { state, peerName: gateway, linkKind, individualAddress, conntime, options } = this.#connection;
    const mode = options.busMonitor ? 'bus monitor' : linkKind;
    return state === 'idle'
      ? {
          up: true,
          gateway,
          mode,
          address: options.busMonitor ? undefined : individualAddress,
          since: conntime,
          busConnected: this.#connection.busConnected ?? undefined,
        }
      : { up: false, gateway, mode, problem: this.#problem };
  }

  counters(): Counters {
    const { droppedBy: _reasons, ...counters } = this.#connection.stats;
    return counters;
  }

  close(): Promise<void> {
    for (const subscription of this.#subscriptions) subscription.off();
    return this.live.client.detach();
  }
}

export function sourceOf(subject: Control | ReadRecording): Source {
  if (!('history' in subject)) return new LiveSource(subject);
  const { name, history, options, log } = subject;
  const none = { sent: 0, failed: 0, repeated: 0, dropped: 0, lostByRouters: 0, reconnects: 0, queued: 0 };
  return {
    options,
    history,
    log,
    link: () => ({ up: false, gateway: name, mode: 'recording' }),
    counters: () => ({ ...none, received: history.count }),
    close: () => Promise.resolve(),
  };
}
