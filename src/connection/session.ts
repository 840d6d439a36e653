import { KnxError, messageOf } from '../common/errors';
import { hex } from '../common/text';
import { formatGroupAddress, formatIndividualAddress, parseIndividualAddress } from '../frames/address';
import { decodeApdu, isSecureApdu } from '../frames/apdu';
import { lData, type LData } from '../frames/cemi';
import type { Link, Notice, WriteResult } from '../link/contracts';
import type { Input, State } from '../core/machine';
import { SendQueue } from '../core/send-queue';
import { Supervisor, type SupervisorListener } from '../core/supervisor';
import { toDatagram } from './datagram';
import type { Emitter } from './emitter';
import type { ConnectionState } from './events';
import type { Opener } from './opener';
import type { Settings } from './options';
import { Reads, type RequestHost } from './requests';
import { countDrop, type Counters } from './stats';
import { toTelegram, type Origin } from './telegram';
import type { TelegramStream } from './telegram-stream';
import type { Warnings } from './warnings';

/** What outlives a session. */
export interface Shared {
  readonly settings: Settings;
  readonly emitter: Emitter;
  readonly opener: Opener;
  readonly counters: Counters;
  readonly warnings: Warnings;
}

const STATE_NAMES: Record<State['name'], ConnectionState> = {
  closed: 'uninitialized',
  connecting: 'connecting',
  backingOff: 'connecting',
  connected: 'idle',
  draining: 'disconnecting',
  closing: 'disconnecting',
};

const DEFAULT_SOURCE = parseIndividualAddress('15.15.15');
const PLAIN: Origin = { secured: false, local: false };
const SECURED: Origin = { secured: true, local: false };

/** One span from `Connect` to `Disconnect`. It turns what the link does into events, counters and log lines. */
export class Session implements SupervisorListener, RequestHost {
  readonly queue: SendQueue;
  readonly reads = new Reads();
  readonly streams = new Set<TelegramStream>();
  readonly supervisor: Supervisor;
  connectedAt: number | undefined;
  /** Set once `close` was called. */
  closed: Promise<void> | undefined;
  readonly #shared: Shared;
  readonly #previous: Promise<void> | undefined;
  #released: (() => void) | undefined;
  #lastProblem: string | undefined;
  #echo = false;
  #secures: Link['secures'];

  /** `previous` is the end of the session before, which this one waits for. */
  constructor(shared: Shared, previous?: Promise<void>) {
    const { settings, counters, opener } = shared;
    this.#shared = shared;
    this.#previous = previous;
    this.queue = new SendQueue(settings);
    this.supervisor = new Supervisor({
      open: opener.open,
      queue: this.queue,
      listener: this,
      drainTimeout: settings.drainTimeout,
      traffic: () => counters.sent + counters.received,
    });
  }

  get state(): ConnectionState {
    return STATE_NAMES[this.supervisor.state.name];
  }

  get source(): number {
    return this.#shared.settings.source ?? this.supervisor.link?.address ?? DEFAULT_SOURCE;
  }

  connect(): void {
    if (!this.#previous) return this.supervisor.connect();
    void this.#previous.then(() => this.closed || this.supervisor.connect());
  }

  close(): Promise<void> {
    if (this.closed) return this.closed;
    // Set first, since closing fires events whose listeners may call this again.
    let finish = (_done: Promise<void>): void => {};
    this.closed = new Promise((resolve) => (finish = resolve));
    finish(this.#close());
    return this.closed;
  }

  changed(from: State, to: State, input: Input): void {
    const { emitter } = this.#shared;
    const [fromState, toState] = [STATE_NAMES[from.name], STATE_NAMES[to.name]];
    emitter.log.trace(`state ${from.name} -> ${to.name} (${input.name})`);
    if (to.name === 'closed') this.#released?.();
    if (fromState === toState) return;
    const announce = (): void => {
      const transition = { fromState, toState, action: input.name, namespace: 'knxnet' };
      emitter.emit('transition', transition);
      emitter.emit('transitioned', transition);
    };
    if (from.name !== 'closed') return announce();
    // This may be the constructor, whose caller cannot refer to the connection yet.
    queueMicrotask(() => {
      if (this.closed) return;
      announce();
      emitter.emit('disconnected');
    });
  }

  up(link: Link): void {
    const { emitter, counters, settings, warnings } = this.#shared;
    const again = this.connectedAt !== undefined;
    if (again) counters.reconnects++;
    this.connectedAt = Date.now();
    this.#echo = settings.echo[link.kind];
    this.#secures = link.secures;
    const message = `connected to ${link.peer} (${link.kind}) as ${formatIndividualAddress(this.source)}`;
    if (this.#lastProblem === undefined) emitter.log.debug(message);
    else warnings.warn(message, 'info');
    this.#lastProblem = undefined;
    if (!this.closed) emitter.emit('connected');
  }

  down(error: KnxError, wasUp: boolean): void {
    const { emitter } = this.#shared;
    const { inFlight } = this.queue;
    if (error.details?.unacknowledged && inFlight) emitter.emit('tunnelreqfailed', toDatagram(inFlight));
    // Programs for `knx` may give up at an error, and it has none for a hang-up.
    this.#report(error, !wasUp || error.code !== 'LINK_LOST' || error.details?.heartbeat !== undefined);
    // A refusal is the one kind of failed attempt that carries the gateway's status.
    if (!this.closed && (wasUp || error.details?.status)) emitter.emit('disconnected', error);
  }

  notice(notice: Notice): void {
    const { emitter, counters, warnings } = this.#shared;
    switch (notice.kind) {
      case 'dropped':
        countDrop(counters, notice.reason);
        return emitter.log.trace(`dropped a frame: ${notice.reason}`);
      case 'repeated':
        counters.repeated++;
        return emitter.log.debug('repeating a request that was not acknowledged');
      case 'routerLost':
        counters.lostByRouters += notice.count;
        warnings.warn(`the router ${notice.router} lost ${notice.count} telegrams`);
        return emitter.emit('lostMessages', { router: notice.router, count: notice.count });
      case 'bus':
        return;
      case 'problem':
        return this.#report(notice.error);
    }
  }

  indication(frame: LData, secured: boolean): void {
    this.#publish(frame, secured ? SECURED : PLAIN);
  }

  frame(destination: number, tpdu: Buffer): LData {
    const { ackRequest } = this.#shared.settings;
    return lData({ code: 'L_Data.req', source: this.source, destination, tpdu, ackRequest });
  }

  delivered(result: WriteResult, frame: LData): void {
    const { emitter, counters, settings } = this.#shared;
    counters.sent++;
    if (settings.tracing)
      emitter.log.debug(`${result}: ${hex(frame.tpdu)} to ${formatGroupAddress(frame.destination)}`);
    if (result === 'confirmed' && emitter.isHeard('confirmed')) emitter.emit('confirmed', toDatagram(frame));
    if (this.#echo) this.#publish(frame, { secured: this.#secures?.(frame) ?? false, local: true });
  }

  failed(error: KnxError, { undelivered, quiet }: { undelivered: boolean; quiet: boolean }): void {
    const { emitter, counters, warnings } = this.#shared;
    if (undelivered) counters.failed++;
    if (quiet) emitter.log.debug(error.message);
    else warnings.warn(error.message);
  }

  async #close(): Promise<void> {
    const { opener, warnings, emitter } = this.#shared;
    if (this.#previous && this.state === 'uninitialized') {
      await this.#previous;
      if (this.queue.hasForeground) this.supervisor.connect();
    }
    const released =
      this.state === 'uninitialized' ? undefined : new Promise<void>((resolve) => (this.#released = resolve));
    this.supervisor.disconnect();
    await released;
    this.reads.reject(new KnxError('CLOSED', 'the connection was closed'));
    for (const stream of this.streams) stream.end();
    await opener.close().catch((error: unknown) => warnings.warn(`closing: ${messageOf(error)}`));
    warnings.flush();
    if (released) emitter.emit('disconnected');
  }

  #report(error: KnxError, asEvent = true): void {
    const { emitter, warnings } = this.#shared;
    // An outage of days says the same thing thousands of times.
    if (error.message !== this.#lastProblem) warnings.warn(error.message);
    this.#lastProblem = error.message;
    if (asEvent) emitter.emit('error', error.details?.heartbeat ?? error.message, error);
  }

  #publish(frame: LData, origin: Origin): void {
    const { emitter, counters, settings } = this.#shared;
    if (isSecureApdu(frame.tpdu)) return this.notice({ kind: 'dropped', reason: 'noKey' });
    // Under an extended frame format, the destination is no plain group address.
    const apdu = frame.extendedFormat === 0 ? decodeApdu(frame.tpdu) : undefined;
    if (!apdu) return this.notice({ kind: 'dropped', reason: 'unsupported' });
    if (!origin.local) counters.received++;

    const { service, data } = apdu;
    const { group, destination } = frame;
    const src = formatIndividualAddress(frame.source);
    const dest = group ? formatGroupAddress(destination) : formatIndividualAddress(destination);
    const byAddress = `telegram_${dest}`;
    const answers = service === 'GroupValue_Response' && group && this.reads.awaits(destination);
    const wanted =
      answers || this.streams.size > 0 || emitter.isHeard('telegram') || emitter.isHeard(byAddress);
    const telegram = wanted ? toTelegram(frame, apdu, origin, settings) : undefined;
    if (settings.tracing && !origin.local)
      emitter.log.debug(`${service} from ${src} to ${dest}: ${hex(data)}`);
    // Before the listeners, so that a read which one of them starts is not answered by this very telegram.
    if (telegram && answers) this.reads.answer(destination, telegram);

    emitter.emit(`event_${dest}`, service, src, data);
    emitter.emit(`${service}_${dest}`, src, data);
    emitter.emit(service, src, dest, data);
    emitter.emit('event', service, src, dest, data);
    if (!telegram) return;
    emitter.emit(byAddress, telegram);
    emitter.emit('telegram', telegram);
    for (const stream of this.streams) stream.push(telegram);
  }
}
