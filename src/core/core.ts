import { Listeners, type Report } from '../common/emitter';
import { KnxError, messageOf } from '../common/errors';
import { ignorable } from '../common/wait';
import { decodeApdu, isSecureApdu } from '../frames/apdu';
import { checkTpduLength, completeLData, isPlainFormat, type LData } from '../frames/cemi';
import { decodeTpci } from '../frames/tpci';
import type { Link, Notice, WriteResult } from '../link/contracts';
import { DEFAULT_SOURCE } from '../link/l-data';
import { Tap } from '../link/tap';
import { failureOf, Read, Reads, Write, type JobHost } from './jobs';
import type { State } from './machine';
import type { Opener } from './opener';
import type {
  ApduArrival,
  Arrival,
  GroupReadOptions,
  LinkState,
  Outgoing,
  Port,
  PortNotice,
  SendOptions,
  StateNotice,
} from './port';
import { SendQueue, type QueueLimits } from './send-queue';
import { countDrop, newCounters, type ConnectionStats } from './stats';
import { Supervisor } from './supervisor';

export interface CoreSettings extends QueueLimits {
  /** The source address, where the user chose one. */
  readonly source: number | undefined;
  readonly ackRequest: boolean;
  readonly drainTimeout: number;
}

/** From one connect to its close. While one span still sends what waited, the next already queues. */
interface Span extends JobHost {
  readonly reads: Reads;
  readonly supervisor: Supervisor;
  /** The end of the span before, which this one waits for. */
  readonly previous: Promise<void> | undefined;
  /** Set once `close` was called. */
  closed?: Promise<void>;
  released?: () => void;
  /** Its newest link. It is kept when it ends, for the outcome of its last frame. */
  lastLink?: Link;
}

const LINK_STATES: Record<State['name'], LinkState> = {
  closed: 'closed',
  connecting: 'connecting',
  backingOff: 'connecting',
  connected: 'up',
  draining: 'closing',
  closing: 'closing',
};

/** The port, and the switch that opens and closes it. */
export class Core implements Port {
  busConnected: boolean | null = null;
  outageUnproven = false;
  readonly tap = new Tap();
  readonly counters = newCounters();
  readonly #settings: CoreSettings;
  readonly #opener: Opener;
  readonly #report: Report;
  readonly #byAddress = new Map<number, Listeners<[ApduArrival]>>();
  readonly #everyone: Listeners<[Arrival]>;
  readonly #watchers: Listeners<[StateNotice]>;
  /** Those of the watchers who also hear of single frames. */
  readonly #frameWatchers: Listeners<[PortNotice]>;
  readonly #closeWatchers: Listeners<[]>;
  readonly #controlTakers = new Set<object>();
  #span: Span;
  #busWasDown = false;

  /** `report` hears what listeners throw. */
  constructor(settings: CoreSettings, opener: Opener, report: Report) {
    this.#settings = settings;
    this.#opener = opener;
    this.#report = report;
    this.#everyone = new Listeners(report);
    this.#watchers = new Listeners(report);
    this.#frameWatchers = new Listeners(report);
    this.#closeWatchers = new Listeners(report);
    this.#span = this.#newSpan(undefined);
  }

  get linkState(): LinkState {
    return LINK_STATES[this.#span.supervisor.state.name];
  }

  get closed(): boolean {
    return this.#span.closed !== undefined;
  }

  get link(): Link | undefined {
    return this.#span.supervisor.link;
  }

  get address(): number {
    return this.#sourceOn(this.link);
  }

  get movedAt(): number {
    return this.#span.queue.movedAt;
  }

  get stats(): ConnectionStats {
    const { counters } = this;
    return { ...counters, droppedBy: { ...counters.droppedBy }, queued: this.#span.queue.depth };
  }

  usesIpSecure(): Promise<boolean> {
    return this.#opener.usesIpSecure();
  }

  connect(): void {
    if (this.#span.closed) this.#span = this.#newSpan(this.#span.closed);
    const span = this.#span;
    if (span.previous) void span.previous.then(() => span.closed || span.supervisor.connect());
    else span.supervisor.connect();
  }

  /** Sends what is waiting, within `drainTimeout`, then frees the link. */
  close(): Promise<void> {
    const span = this.#span;
    if (!span.closed) this.#closeWatchers.call();
    if (span.closed) return span.closed;
    // Set first, since closing gives notices whose listeners may call this again.
    let finish = (_done: Promise<void>): void => {};
    span.closed = new Promise((resolve) => (finish = resolve));
    finish(this.#close(span));
    return span.closed;
  }

  send(frame: Outgoing, options: SendOptions = {}): Promise<WriteResult> {
    try {
      checkTpduLength(frame.tpdu);
      return this.enqueue(frame, options);
    } catch (error) {
      return this.#refuse(failureOf('the write to', frame, error as KnxError));
    }
  }

  /** `send`, except that it throws `CLOSED`, `ABORTED` or `QUEUE_FULL` if the frame does not enter the queue. */
  enqueue(frame: Outgoing, options: SendOptions): Promise<WriteResult> {
    const span = this.#openSpan();
    const { promise } = new Write(span, frame, options);
    span.supervisor.hurry();
    return promise;
  }

  read(address: number, options: GroupReadOptions = {}): Promise<ApduArrival> {
    try {
      const span = this.#openSpan();
      const read = new Read(span, span.reads, address, options);
      if (read.rank !== 'background') span.supervisor.hurry();
      return read.promise;
    } catch (cause) {
      const error = failureOf('the read of', { destination: address }, cause as KnxError);
      return this.#refuse(error);
    }
  }

  subscribe(address: number, listener: (arrival: ApduArrival) => unknown): () => void {
    const listeners = this.#byAddress.get(address) ?? new Listeners<[ApduArrival]>(this.#report);
    this.#byAddress.set(address, listeners);
    const remove = listeners.add(listener);
    return () => {
      remove();
      if (listeners.size === 0 && this.#byAddress.get(address) === listeners) this.#byAddress.delete(address);
    };
  }

  subscribeAll(listener: (arrival: Arrival) => unknown): () => void {
    return this.#everyone.add(listener);
  }

  takeTransportControl(): () => void {
    const taker = {};
    this.#controlTakers.add(taker);
    return () => void this.#controlTakers.delete(taker);
  }

  beforeClose(listener: () => unknown): () => void {
    const stop = this.#closeWatchers.add(() => (stop(), listener()));
    return stop;
  }

  watch(listener: (notice: PortNotice) => unknown): () => void {
    const stops = [this.#watchers.add(listener), this.#frameWatchers.add(listener)];
    return () => stops.forEach((stop) => stop());
  }

  watchState(listener: (notice: StateNotice) => unknown): () => void {
    return this.#watchers.add(listener);
  }

  /** Tells the subscribers of a group address of a telegram that was not on the bus. */
  play(arrival: ApduArrival): void {
    this.#byAddress.get(arrival.frame.destination)?.call(arrival);
  }

  #sourceOn(link: Link | undefined): number {
    return this.#settings.source ?? link?.address ?? DEFAULT_SOURCE;
  }

  #openSpan(): Span {
    if (this.#span.closed) throw new KnxError('CLOSED', 'the connection is closed');
    return this.#span;
  }

  #refuse(error: KnxError): Promise<never> {
    this.#failed(error, { undelivered: true, routine: error.code === 'ABORTED' });
    return ignorable(Promise.reject(error));
  }

  #newSpan(previous: Promise<void> | undefined): Span {
    const { counters } = this;
    const { ackRequest, drainTimeout } = this.#settings;
    const queue = new SendQueue(this.#settings);
    const supervisor = new Supervisor({
      open: (listener, signal) => this.#opener.open(listener, signal, this.tap),
      queue,
      drainTimeout,
      traffic: () => counters.sent + counters.received,
      listener: {
        indication: (frame, secured) => this.#publish(span, frame, secured),
        notice: (notice) => this.#notice(notice),
        changed: (before, after, input) => {
          const [from, to] = [LINK_STATES[before.name], LINK_STATES[after.name]];
          if (to === 'closed') span.released?.();
          if (!supervisor.link) this.#setBus(null);
          if (from !== to) this.#watchers.call({ kind: 'state', from, to, cause: input.name });
        },
        up: (link) => {
          if (span.lastLink) counters.reconnects++;
          span.lastLink = link;
          this.#watchers.call({ kind: 'up', link, closing: span.closed !== undefined });
        },
        down: (error, wasUp) => {
          const closing = span.closed !== undefined;
          this.#watchers.call({ kind: 'down', error, wasUp, inFlight: queue.inFlight, closing });
        },
      },
    });
    const span: Span = {
      queue,
      supervisor,
      previous,
      reads: new Reads(),
      complete: (frame) => completeLData(frame, 'L_Data.req', this.#sourceOn(span.lastLink), ackRequest),
      delivered: (result, frame, leftAt) => {
        counters.sent++;
        if (this.tap.isRelayed(frame)) return;
        this.#publish(span, frame, span.lastLink?.secures?.(frame) ?? false, result, leftAt);
      },
      failed: (error, how) => this.#failed(error, how),
    };
    return span;
  }

  async #close(span: Span): Promise<void> {
    const { supervisor, queue, previous } = span;
    if (previous && supervisor.state.name === 'closed') {
      await previous;
      if (queue.hasForeground) supervisor.connect();
    }
    const wasOpen = supervisor.state.name !== 'closed';
    const released = wasOpen ? new Promise<void>((resolve) => (span.released = resolve)) : undefined;
    supervisor.disconnect();
    await released;
    span.reads.reject(new KnxError('CLOSED', 'the connection was closed'));
    await this.#opener.close().catch((cause: unknown) => {
      const error = new KnxError('CLOSED', `closing: ${messageOf(cause)}`, { cause });
      this.#failed(error, { undelivered: false, routine: false });
    });
    this.#watchers.call({ kind: 'closed', wasOpen });
  }

  #failed(error: KnxError, { undelivered, routine }: { undelivered: boolean; routine: boolean }): void {
    if (undelivered) this.counters.failed++;
    this.#frameWatchers.call({ kind: 'failed', error, routine });
  }

  #notice(notice: Notice): void {
    if (notice.kind === 'bus') return this.#setBus(notice.connected, notice.unproven);
    if (notice.kind === 'dropped') countDrop(this.counters, notice.reason);
    else if (notice.kind === 'repeated') this.counters.repeated++;
    else if (notice.kind === 'routerLost') this.counters.lostByRouters += notice.count;
    this.#frameWatchers.call(notice);
  }

  #setBus(connected: boolean | null, unproven = false): void {
    this.outageUnproven = unproven;
    if (connected === this.busConnected) return;
    const returned = connected === true && this.#busWasDown;
    this.busConnected = connected;
    if (connected !== null) this.#busWasDown = !connected;
    this.#watchers.call({ kind: 'bus', connected, returned });
  }

  #isTaken({ group, destination, tpdu }: LData): boolean {
    return this.#controlTakers.size > 0 && !group && destination === this.address && !!decodeTpci(tpdu);
  }

  #publish(span: Span, frame: LData, secured: boolean, result?: WriteResult, leftAt?: number): void {
    const local = result !== undefined;
    const locked = isSecureApdu(frame.tpdu);
    const apdu = locked || !isPlainFormat(frame) ? undefined : decodeApdu(frame.tpdu);
    const arrival: Arrival = { frame, apdu, secured, local, result, leftAt };
    if (apdu && !local) this.counters.received++;
    else if (!local && (locked || !this.#isTaken(frame)))
      this.#notice({ kind: 'dropped', reason: locked ? 'noKey' : 'unsupported' });
    if (apdu && frame.group) {
      // Before the listeners, so that a read which one of them starts is not answered by this very telegram.
      if (apdu.service === 'GroupValue_Response') span.reads.answer(arrival as ApduArrival);
      this.#byAddress.get(frame.destination)?.call(arrival as ApduArrival);
    }
    this.#everyone.call(arrival);
  }
}
