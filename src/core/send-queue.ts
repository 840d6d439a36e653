import { KnxError } from '../common/errors';
import type { LData } from '../frames/cemi';
import type { Link, Outcome, Progress, WriteResult } from '../link/contracts';
import { Lane, type Linked } from '../common/lane';

/** One telegram to send. It hears exactly one of `delivered` and `failed`, unless it is withdrawn. */
export interface Job {
  /** Leaves only when no other kind waits. */
  readonly background: boolean;
  /** Whether it goes out again after a link ended with it so far along. */
  again(progress: Progress): boolean;
  /** Called as it leaves: the source address depends on the link. */
  frame(): LData;
  delivered(result: WriteResult, frame: LData): void;
  failed(error: KnxError): void;
}

/** A job's place in the queue. */
export interface Ticket extends Linked<Ticket> {
  readonly job: Job;
  /** The queue's downtime when the job came. */
  downtime: number;
  readonly addedAt: number;
  /** Links that ended with it in flight. */
  interruptions: number;
  state: 'waiting' | 'flying' | 'over';
}

export interface QueueLimits {
  readonly maxQueued: number;
  readonly maxOfflineWait: number;
  readonly minimumDelay: number;
}

/** A telegram that was in flight when so many links ended may be what ends them. */
const MAX_INTERRUPTIONS = 5;

/** The one ordered queue of a connection. It outlives links, and sends through whichever is open. */
export class SendQueue {
  /** Called whenever the last job has left. */
  onEmpty: (() => void) | undefined;
  /** Why the link is down, for the jobs that expire. */
  outage: KnxError | undefined;
  readonly #limits: QueueLimits;
  readonly #foreground = new Lane<Ticket>();
  readonly #background = new Lane<Ticket>();
  #link: Link | undefined;
  #flying: { ticket: Ticket; frame: LData; since: number } | undefined;
  #pumping = false;
  #lastSentAt = -Infinity;
  #pace: NodeJS.Timeout | undefined;
  #expiry: NodeJS.Timeout | undefined;
  // A clock that runs only while the link is down: a long queue on a working link never expires.
  #pastDowntime = 0;
  #downSince = performance.now();

  constructor(limits: QueueLimits) {
    this.#limits = limits;
  }

  /** Telegrams that wait or are in flight. */
  get depth(): number {
    return this.#waiting + (this.#flying ? 1 : 0);
  }

  get hasForeground(): boolean {
    return this.#foreground.size > 0 || this.#flying?.ticket.job.background === false;
  }

  /** The frame that the link is working on. */
  get inFlight(): LData | undefined {
    return this.#flying?.frame;
  }

  /** Throws `QUEUE_FULL`, unless a background job can give up its place. */
  add(job: Job): Ticket {
    const { maxQueued } = this.#limits;
    if (this.#waiting >= maxQueued) {
      const error = new KnxError('QUEUE_FULL', `${maxQueued} telegrams are waiting already`);
      if (job.background || !this.#background.last) throw error;
      this.#fail(this.#background.last, error);
    }
    const downtime = this.#downtime();
    const ticket: Ticket = {
      job,
      downtime,
      addedAt: performance.now(),
      interruptions: 0,
      state: 'waiting',
      previous: undefined,
      next: undefined,
    };
    this.#laneOf(ticket).append(ticket);
    this.#advance();
    return ticket;
  }

  /** Takes a job back: it is not sent if it still waits, and hears nothing more. */
  withdraw(ticket: Ticket): void {
    this.#end(ticket);
    this.#advance();
  }

  /** Fails what has waited too long. */
  expire(): void {
    const { maxOfflineWait } = this.#limits;
    const limit = this.#downtime() - maxOfflineWait;
    const why = this.outage ? `: ${this.outage.message}` : '';
    let error: KnxError | undefined;
    for (const lane of [this.#foreground, this.#background]) {
      while (lane.first && lane.first.downtime <= limit) {
        error ??= new KnxError('EXPIRED', `the link was down for ${maxOfflineWait} ms${why}`, {
          cause: this.outage,
        });
        this.#fail(lane.first, error);
      }
    }
  }

  attach(link: Link): void {
    this.#pastDowntime = this.#downtime();
    this.#link = link;
    this.outage = undefined;
    this.#advance();
  }

  detach(): void {
    if (!this.#link) return;
    this.#link = undefined;
    // A link that ended under a telegram was down from when that left, however quickly the next one opens.
    const since = (this.#downSince = this.#flying?.since ?? performance.now());
    for (const lane of [this.#foreground, this.#background]) {
      for (let ticket = lane.last; ticket && ticket.addedAt > since; ticket = ticket.previous) {
        ticket.downtime += ticket.addedAt - since;
      }
    }
    this.#advance();
  }

  /** Fails the waiting background jobs, or all that wait. */
  reject(which: 'background' | 'all', error: KnxError): void {
    for (const lane of which === 'all' ? [this.#foreground, this.#background] : [this.#background]) {
      while (lane.first) this.#fail(lane.first, error);
    }
    this.#advance();
  }

  get #waiting(): number {
    return this.#foreground.size + this.#background.size;
  }

  #laneOf({ job }: Ticket): Lane<Ticket> {
    return job.background ? this.#background : this.#foreground;
  }

  #downtime(): number {
    return this.#link ? this.#pastDowntime : this.#pastDowntime + performance.now() - this.#downSince;
  }

  /** Does what is due after any change, and keeps only the timers that are needed. */
  #advance(): void {
    if (this.#pumping) return;
    this.#pumping = true;
    // A loop, since a link may answer at once and the queue is deeper than the stack.
    while (this.#sendNext());
    this.#pumping = false;

    const waiting = this.#waiting > 0;
    if (this.#pace && !(waiting && this.#link)) {
      clearTimeout(this.#pace);
      this.#pace = undefined;
    }
    if (waiting && !this.#link) {
      this.#expiry ??= this.#scheduleExpiry();
    } else if (this.#expiry) {
      clearTimeout(this.#expiry);
      this.#expiry = undefined;
    }
    if (!waiting && !this.#flying) this.onEmpty?.();
  }

  #sendNext(): boolean {
    const link = this.#link;
    const ticket = this.#foreground.first ?? this.#background.first;
    if (!link || !ticket || this.#flying || this.#mustPause()) return false;
    this.#laneOf(ticket).remove(ticket);
    ticket.state = 'flying';
    const frame = ticket.job.frame();
    this.#flying = { ticket, frame, since: performance.now() };
    link.send(frame, (outcome) => {
      this.#flying = undefined;
      if (ticket.state === 'flying') this.#settle(ticket, frame, outcome);
      this.#advance();
    });
    if (this.#limits.minimumDelay > 0) this.#lastSentAt = performance.now();
    return true;
  }

  #mustPause(): boolean {
    if (this.#limits.minimumDelay === 0) return false;
    const wait = this.#lastSentAt + this.#limits.minimumDelay - performance.now();
    if (wait <= 0) return false;
    this.#pace ??= setTimeout(() => {
      this.#pace = undefined;
      this.#advance();
    }, Math.ceil(wait));
    return true;
  }

  #settle(ticket: Ticket, frame: LData, outcome: Outcome): void {
    if (outcome.kind === 'delivered') {
      this.#end(ticket);
      return ticket.job.delivered(outcome.result, frame);
    }
    if (outcome.kind === 'failed') return this.#fail(ticket, outcome.error);
    const left = outcome.progress !== 'unsent';
    if (!ticket.job.again(outcome.progress) || (left && ++ticket.interruptions >= MAX_INTERRUPTIONS)) {
      const message =
        'the tunnel ended before the bus confirmed the telegram; it may or may not have arrived';
      const cause = this.outage;
      return this.#fail(
        ticket,
        left
          ? new KnxError('DELIVERY_UNKNOWN', message, { cause })
          : new KnxError('ABORTED', 'the call was aborted'),
      );
    }
    ticket.state = 'waiting';
    this.#laneOf(ticket).prepend(ticket);
    // It is older than what the timer was set for.
    clearTimeout(this.#expiry);
    this.#expiry = undefined;
  }

  #scheduleExpiry(): NodeJS.Timeout | undefined {
    const oldest = Math.min(
      this.#foreground.first?.downtime ?? Infinity,
      this.#background.first?.downtime ?? Infinity,
    );
    const wait = oldest + this.#limits.maxOfflineWait - this.#downtime();
    if (wait === Infinity) return undefined;
    return setTimeout(
      () => {
        this.#expiry = undefined;
        this.expire();
        this.#advance();
      },
      Math.max(0, Math.ceil(wait)),
    );
  }

  #end(ticket: Ticket): void {
    if (ticket.state === 'waiting') this.#laneOf(ticket).remove(ticket);
    ticket.state = 'over';
  }

  #fail(ticket: Ticket, error: KnxError): void {
    this.#end(ticket);
    const triedBefore = ticket.interruptions > 0 && error.code !== 'DELIVERY_UNKNOWN';
    ticket.job.failed(
      triedBefore
        ? new KnxError(error.code, `${error.message}; an earlier try may have arrived`, {
            cause: error.cause,
            details: { mayHaveArrived: true },
          })
        : error,
    );
  }
}
