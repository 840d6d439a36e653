import { Deadline } from '../../common/deadline';
import { KnxError } from '../../common/errors';
import { aborted, onAbort, sleep } from '../../common/wait';
import type { LData } from '../../frames/cemi';
import { uint16 } from '../../frames/read';
import { FEATURE } from '../../frames/services';
import type { Link, LinkListener, Outcome, Progress, SerialPlan } from '../contracts';
import { cannotSend } from '../monitor-mode';
import { networkError } from '../network';
import { noBus, UNSENT } from '../outcomes';
import type { Driver, DriverHost } from './driver';
import { openLine, type Line } from './line';
import { Splitter, type Noise } from './splitter';
import { SERIAL_TIMING } from './timing';

/** After so many resets without an answer, the module counts as silent. */
const TRIES = 3;
/** The most that any frame holds. */
const LONGEST_APDU = 254;

/** In `silent`, the module does not answer and is reset again and again. The bus powers it, so the bus is down. */
type State = 'opening' | 'idle' | 'sending' | 'probing' | 'restarting' | 'silent' | 'closed';

interface Flight {
  readonly frame: LData;
  readonly done: (outcome: Outcome) => void;
  readonly isLate: (() => boolean) | undefined;
  progress: Progress;
}

const SILENT_MODULE = 'the serial module does not answer; the bus may be without power';

function noAnswer({ path, protocol, baudRate, parity, tcp }: SerialPlan): KnxError {
  const settings = tcp ? '' : ` at ${baudRate} baud with ${parity === 'none' ? 'no' : parity} parity`;
  const kind = protocol === 'ft12' ? 'FT1.2 module with cEMI' : `${protocol} module`;
  const message = `no ${kind} answers on ${path}${settings}; check these settings, and that the bus has power`;
  return new KnxError('CONNECT_TIMEOUT', message);
}

/** What all serial protocols share: one frame at a time, watching the module, and setting it up again. */
export class SerialLink<Item> implements Link {
  readonly kind = 'serial';
  readonly peer: string;
  readonly #plan: SerialPlan;
  readonly #monitor: boolean;
  readonly #listener: LinkListener;
  readonly #driver: Driver<Item>;
  readonly #splitter: Splitter<Item>;
  readonly #gap = new Deadline();
  readonly #confirmation = new Deadline();
  readonly #nextProbe = new Deadline();
  #line: Line | undefined;
  #state: State = 'opening';
  /** Ends what the driver does in this state. */
  #activity = new AbortController();
  #flight: Flight | undefined;
  #hearing = false;
  #receivedAt = 0;
  #resetWhileOpening = false;
  #failure: KnxError | undefined;
  #closed: Promise<void> | undefined;

  constructor(
    plan: SerialPlan,
    monitor: boolean,
    listener: LinkListener,
    driverOf: (host: DriverHost) => Driver<Item>,
  ) {
    this.peer = plan.path;
    this.#plan = plan;
    this.#monitor = monitor;
    this.#listener = listener;
    this.#driver = driverOf({
      listener,
      write: (bytes) => this.#line?.write(bytes),
      taken: () => {
        if (this.#flight?.progress === 'unacknowledged') this.#flight.progress = 'acknowledged';
      },
      settle: (outcome) => this.#settle(outcome),
      restart: () => this.#restart(),
    });
    this.#splitter = new Splitter(this.#driver.read);
  }

  get address(): number | undefined {
    return this.#driver.address;
  }

  readonly readFeature = async (feature: number): Promise<Buffer | undefined> => {
    const length = feature === FEATURE.MAX_APDU_LENGTH ? this.#driver.maxApduLength : undefined;
    return length === undefined ? undefined : Buffer.from(uint16(length));
  };

  /** Rejects with a `KnxError` and leaves nothing open. */
  async open(signal: AbortSignal): Promise<this> {
    const lineListener = { data: (bytes: Buffer) => this.#receive(bytes), failed: this.#lose };
    this.#line = await openLine(this.#plan, lineListener, signal);
    const stopWatching = onAbort(signal, () => void this.close());
    try {
      signal.throwIfAborted();
      if (!(await this.#start(this.#activity.signal))) throw noAnswer(this.#plan);
      this.#activity.signal.throwIfAborted();
    } catch (cause) {
      await this.close();
      if (signal.aborted) throw aborted(signal, 'connecting');
      throw this.#failure ?? networkError(`cannot set up ${this.peer}`, cause);
    } finally {
      stopWatching();
    }
    this.#resume();
    if (this.#resetWhileOpening) this.#restart();
    return this;
  }

  readyIn(): number {
    return this.#state === 'probing' || this.#state === 'restarting' ? SERIAL_TIMING.answer : 0;
  }

  send(frame: LData, done: (outcome: Outcome) => void, isLate?: () => boolean): void {
    if (this.#monitor) return done(cannotSend());
    if (this.#state === 'closed') return done(UNSENT);
    if (this.#state === 'silent') return done(noBus(false, SILENT_MODULE));
    this.#flight = { frame, done, isLate, progress: 'unsent' };
    if (this.#state === 'idle') this.#launch(this.#flight);
  }

  close(): Promise<void> {
    if (this.#closed) return this.#closed;
    this.#enter('closed');
    for (const deadline of [this.#gap, this.#confirmation, this.#nextProbe]) deadline.cancel();
    this.#driver.stop?.();
    this.#closed = this.#line?.close() ?? Promise.resolve();
    this.#giveUp((progress) => ({ kind: 'interrupted', progress }));
    return this.#closed;
  }

  #enter(state: State): AbortSignal {
    this.#state = state;
    this.#confirmation.suspend();
    this.#activity.abort();
    return (this.#activity = new AbortController()).signal;
  }

  readonly #lose = (error: KnxError): void => {
    if (this.#state === 'closed') return;
    this.#failure = error;
    if (this.#state !== 'opening') this.#listener.lost(error);
    void this.close();
  };

  #receive(bytes: Buffer): void {
    const before = this.#receivedAt;
    this.#receivedAt = performance.now();
    this.#hear(this.#splitter.push(bytes, this.#receivedAt - before >= SERIAL_TIMING.silence));
    if (!this.#splitter.unfinished || this.#state === 'closed') return this.#gap.cancel();
    this.#gap.start(SERIAL_TIMING.gap, () =>
      this.#gap.start(SERIAL_TIMING.grace, () => this.#hear(this.#splitter.pause())),
    );
  }

  #hear(items: readonly (Item | Noise)[]): void {
    // These bytes came before any frame that is sent in reply to them, so they must not confirm it.
    this.#hearing = true;
    try {
      for (const item of items) if (this.#state !== 'closed') this.#driver.hear(item);
    } finally {
      this.#hearing = false;
    }
    if (this.#state === 'idle' && this.#flight) this.#launch(this.#flight);
  }

  #launch(flight: Flight): void {
    if (this.#hearing) return;
    if (flight.isLate?.()) return this.#settle(UNSENT);
    const longest = Math.min(LONGEST_APDU, this.#driver.maxApduLength ?? LONGEST_APDU);
    const length = flight.frame.tpdu.length - 1;
    const signal = this.#enter('sending');
    flight.progress = 'unacknowledged';
    // A reset follows, so that the module is rid of this frame before it gets the next.
    this.#confirmation.start(SERIAL_TIMING.confirmation, () => this.#restart());
    const error =
      length > longest
        ? new KnxError(
            'PAYLOAD_TOO_LONG',
            `this module sends at most ${longest - 1} bytes, not ${length - 1}`,
          )
        : this.#driver.send(flight.frame, signal);
    if (error) this.#settle({ kind: 'failed', error });
  }

  #settle(outcome: Outcome): void {
    const flight = this.#flight;
    this.#flight = undefined;
    if (this.#state === 'sending') {
      this.#enter('idle');
      if (!this.#nextProbe.running) this.#probe();
    }
    flight?.done(outcome);
  }

  #giveUp(outcomeOf: (progress: Progress) => Outcome): void {
    if (!this.#flight) return;
    this.#driver.abandon();
    this.#settle(outcomeOf(this.#flight.progress));
  }

  /** The module works. */
  #resume(): void {
    const flight = this.#flight;
    this.#enter('idle');
    if (this.#driver.canProbe) {
      // While a frame is in flight, the question waits for its end.
      this.#nextProbe.start(SERIAL_TIMING.probe, () => this.#state === 'idle' && this.#probe());
    }
    if (flight?.progress === 'unsent') this.#launch(flight);
    else this.#giveUp((progress) => ({ kind: 'interrupted', progress }));
    if (this.#driver.canProbe) this.#listener.notice({ kind: 'bus', connected: true });
    this.#listener.ready?.();
  }

  #probe(): void {
    const signal = this.#enter('probing');
    this.#run(signal, async () => {
      const alive = await this.#driver.probe(signal);
      signal.throwIfAborted();
      if (alive) this.#resume();
      else this.#restart();
    });
  }

  /** The frame in flight waits for the result, which tells whether the module or the bus failed it. */
  #restart(): void {
    if (this.#state === 'opening') this.#resetWhileOpening = true;
    if (this.#state === 'opening' || this.#state === 'closed') return;
    const signal = this.#enter(this.#state === 'silent' ? 'silent' : 'restarting');
    const since = performance.now();
    this.#run(signal, async () => {
      while (!(await this.#start(signal))) {
        signal.throwIfAborted();
        if (this.#plan.tcp && performance.now() - since > SERIAL_TIMING.silentTcp) throw noAnswer(this.#plan);
        this.#fallSilent();
        await sleep(SERIAL_TIMING.silentRetry, { signal });
      }
      signal.throwIfAborted();
      this.#resume();
    });
  }

  #fallSilent(): void {
    this.#state = 'silent';
    this.#listener.notice({ kind: 'bus', connected: false });
    this.#giveUp((progress) => noBus(progress !== 'unsent', SILENT_MODULE));
    this.#listener.ready?.();
  }

  async #start(signal: AbortSignal): Promise<boolean> {
    for (let tries = 0; tries < TRIES; tries++) if (await this.#driver.start(signal)) return true;
    return false;
  }

  #run(signal: AbortSignal, work: () => Promise<void>): void {
    work().catch((cause: unknown) => {
      if (!signal.aborted) this.#lose(networkError(`cannot set up ${this.peer}`, cause));
    });
  }
}
