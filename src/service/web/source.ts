import type { Connection } from '../../connection';
import type { Subscription } from '../../connection/events';
import { describe, type DecodeOptions } from '../../recording/decode';
import type { Counters, LinkInfo } from './protocol';
import { Recorder } from './recorder';
import { Sender } from './sender';

/** A recording that has been read into a recorder. */
export interface ReadRecording {
  readonly name: string;
  readonly recorder: Recorder;
  readonly options: DecodeOptions;
  readonly log: Connection['log'];
}

/** What the page shows: a bus, or a recording of one. */
export interface Source {
  readonly options: DecodeOptions;
  readonly recorder: Recorder;
  /** A recording and a bus monitor have none. */
  readonly sender: Sender | undefined;
  link(): LinkInfo;
  counters(): Counters;
  close(): void;
}

class LiveSource implements Source {
  readonly options: DecodeOptions;
  readonly recorder: Recorder;
  readonly sender: Sender | undefined;
  readonly #connection: Connection;
  readonly #subscriptions: Subscription[];
  #problem: string | undefined;

  constructor(connection: Connection) {
    const { options } = connection;
    const recorder = new Recorder(options);
    this.options = options;
    this.recorder = recorder;
    this.sender = options.busMonitor ? undefined : new Sender(connection);
    this.#connection = connection;
    // Management, and all that a bus monitor sees, are told in full only as cEMI.
    const isOrdinary = ({ service }: { service: string }): boolean =>
      !options.busMonitor && service.startsWith('GroupValue_');
    this.#subscriptions = [
      connection.on('telegram', (telegram) => isOrdinary(telegram) && recorder.record(telegram)),
      connection.on('cemi', (message) => {
        const frame = describe(message, options);
        recorder.measure(frame);
        if (!isOrdinary(frame)) recorder.record(frame);
      }),
      connection.on('error', (_text, error) => (this.#problem = error.message)),
      connection.on('disconnected', (reason) => (this.#problem = reason?.message)),
      connection.on('connected', () => (this.#problem = undefined)),
      connection.on('transition', ({ fromState }) => fromState === 'idle' && this.sender?.withdraw()),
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

  close(): void {
    for (const subscription of this.#subscriptions) subscription.off();
    this.sender?.withdraw();
  }
}

export function sourceOf(subject: Connection | ReadRecording): Source {
  if (!('recorder' in subject)) return new LiveSource(subject);
  const { name, recorder, options } = subject;
  const none = { sent: 0, failed: 0, repeated: 0, dropped: 0, lostByRouters: 0, reconnects: 0, queued: 0 };
  return {
    options,
    recorder,
    sender: undefined,
    link: () => ({ up: false, gateway: name, mode: 'recording' }),
    counters: () => ({ ...none, received: recorder.count }),
    close: () => {},
  };
}
