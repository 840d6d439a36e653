import { bookOfDevices } from '../../building/address-book';
import type { Control, ControlClient } from '../../building/control';
import type { Connection } from '../../connection';
import type { Subscription } from '../../connection/events';
import { describe, type DecodeOptions } from '../../recording/decode';
import type { Counters, FailingPart, LinkInfo } from './protocol';
import { History } from './history';

/** A recording that has been read into a `History`. */
export interface ReadRecording {
  readonly name: string;
  readonly history: History;
  readonly options: DecodeOptions;
  readonly log: Connection['log'];
}

/** The building that runs, and the page's way into it. */
export interface Live {
  readonly control: Control;
  readonly client: ControlClient;
}

/** What the page shows: a bus, or a recording of one. */
export interface Source {
  readonly options: DecodeOptions;
  readonly history: History;
  readonly log: Connection['log'];
  /** A recording has none. It is another after each `use`. */
  readonly live?: Live;
  /** Goes on with a building that was loaded again, on the same connection. */
  use(control: Control): void;
  failing(): readonly FailingPart[];
  link(): LinkInfo;
  counters(): Counters;
  close(): Promise<void>;
}

// A person who has clicked does not wait for the gateway to come back.
const liveOf = (control: Control, after?: ControlClient): Live => ({
  control,
  client: control.attach({ name: 'the web monitor', withdrawOnOutage: true, after }),
});

class LiveSource implements Source {
  readonly options: DecodeOptions;
  readonly history: History;
  readonly log: Connection['log'];
  readonly failing: Source['failing'];
  live: Live;
  readonly #connection: Connection;
  readonly #subscriptions: Subscription[];
  #problem: string | undefined;

  constructor(control: Control, failing: Source['failing']) {
    const { connection } = control;
    const { options } = connection;
    const history = new History(options);
    this.options = options;
    this.history = history;
    this.log = connection.log;
    this.failing = failing;
    this.live = liveOf(control);
    history.useDevices(bookOfDevices(control.members));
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

  use(control: Control): void {
    void this.live.client.detach();
    this.live = liveOf(control, this.live.client);
    this.history.useDevices(bookOfDevices(control.members));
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

export function sourceOf(subject: Control | ReadRecording, failing: Source['failing'] = () => []): Source {
  if (!('history' in subject)) return new LiveSource(subject, failing);
  const { name, history, options, log } = subject;
  const none = { sent: 0, failed: 0, repeated: 0, dropped: 0, lostByRouters: 0, reconnects: 0, queued: 0 };
  return {
    options,
    history,
    log,
    use() {},
    failing,
    link: () => ({ up: false, gateway: name, mode: 'recording' }),
    counters: () => ({ ...none, received: history.count }),
    close: () => Promise.resolve(),
  };
}
