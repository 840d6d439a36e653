import { KnxError } from '../common/errors';
import { Lane, type Linked } from '../common/lane';
import type { LData } from '../frames/cemi';
import type { Link, Outcome, Progress, WriteResult } from '../link/contracts';
import { wasOnBus } from '../link/outcomes';
import { dueAt, whyExpired, type TimeLimits } from './expiry';
import { ReadPace } from './read-pace';

/** A job leaves only when none of an earlier rank waits. */
export type Rank = 'urgent' | 'normal' | 'background';

/** One frame to send. It hears exactly one of `delivered` and `failed`, unless it is withdrawn or replaced. */
export interface Job extends TimeLimits {
  readonly rank: Rank;
  /** Of the jobs with the same slot, only the newest waits. */
  readonly slot?: number | undefined;

  /** Whether it goes out again after a link ended with it so far along. */
  again(progress: Progress): boolean;
  /** Called as it leaves: the source address depends on the link. */
  frame(): LData;
  /** It has taken the slot of a job that will not be sent. */
  replace?(older: this): void;
  delivered(result: WriteResult, frame: LData, leftAt: number): void;
  /** `mayHaveArrived`: a link ended while it, or a job that it replaced, was in flight. */
  failed(error: KnxError, mayHaveArrived: boolean): void;
}

/** A job's place in the queue. */
export interface Ticket extends Linked<Ticket> {
  readonly job: Job;
  readonly addedAt: number;
  /** Its place in the order of the calls. */
  readonly number: number;
  /** It was promised urgency. A job that a lost link handed back waits in the urgent lane without that. */
  readonly urgent: boolean;
  lane: Lane<Ticket>;
  /** The queue's downtime when the job came. */
  downtime: number;
  /** Links that ended with it in flight. */
  interruptions: number;
  /** It was in flight when a link ended, or a job that it replaced was. */
  mayHaveArrived: boolean;
  deadlineTimer: NodeJS.Timeout | undefined;
  state: 'waiting' | 'flying' | 'over';
}

export interface QueueLimits {
  readonly maxQueued: number;
  readonly maxOfflineWait: number;
  readonly minimumDelay: number;
  readonly backgroundReadsPerSecond: number;
}

/** A telegram that was in flight when so many links ended may be what ends them. */
const MAX_INTERRUPTIONS = 5;

const hasTimeLimit = ({ deadline, maxStall }: Job): boolean =>
  deadline !== undefined || maxStall !== undefined;

/** The one ordered queue of a connection. It outlives links, and sends through whichever is open. */
export class SendQueue {
  /** Called whenever the last job has left. */
  onEmpty: (() => void) | undefined;
  /** Why the link is down, for the jobs that expire. */
  outage: KnxError | undefined;
  /** When a frame last got through. */
  movedAt = -Infinity;
  readonly #limits: QueueLimits;
  readonly #urgent = new Lane<Ticket>();
  readonly #normal = new Lane<Ticket>();
  readonly #background = new Lane<Ticket>();
  readonly #lanes = [this.#urgent, this.#normal, this.#background];
  readonly #slots = new Map<number, Ticket>();
  readonly #readPace: ReadPace;
  #pace: NodeJS.Timeout | undefined;
  #link: Link | undefined;
  #flying: { ticket: Ticket; frame: LData; since: number } | undefined;
  #added = 0;
  #pumping = false;
  #readyAt = -Infinity;
  #expiry: NodeJS.Timeout | undefined;
  // A clock that runs only while the link is down: a long queue on a working link never expires.
  #pastDowntime = 0;
  #downSince = performance.now();

  constructor(limits: QueueLimits) {
    this.#limits = limits;
    this.#readPace = new ReadPace(limits.backgroundReadsPerSecond);
  }

  /** Telegrams that wait or are in flight. */
  get depth(): number {
    return this.#waiting() + (this.#flying ? 1 : 0);
  }

  get hasForeground(): boolean {
    const flying = this.#flying?.ticket.job.rank ?? 'background';
    return this.#waiting() > this.#background.size || flying !== 'background';
  }

  /** The frame that the link is working on. */
  get inFlight(): LData | undefined {
    return this.#flying?.frame;
  }

  /** Throws `QUEUE_FULL`, unless the job replaces another or a background job can give up its place. */
  add(job: Job): Ticket {
    const older = this.#replaceableBy(job);
    if (!older) this.#makeRoom(job);
    // Whoever was promised urgency now waits for this job.
    const urgent = job.rank === 'urgent' || older?.urgent === true;
    const ticket: Ticket = {
      job,
      addedAt: performance.now(),
      number: this.#added++,
      urgent,
      lane: urgent ? this.#urgent : job.rank === 'normal' ? this.#normal : this.#background,
      downtime: this.#downtime(),
      interruptions: 0,
      mayHaveArrived: false,
      deadlineTimer: undefined,
      state: 'waiting',
      previous: undefined,
      next: undefined,
    };
    if (older) this.#replace(older, ticket);
    // It goes to the end even if it replaces: "50 %, off, 80 %" must not arrive as "80 %, off".
    ticket.lane.append(ticket);
    this.#holdSlot(ticket);
    this.#advance();
    // Most jobs have left by now, and need no timer.
    if (ticket.state === 'waiting') this.#watchDeadline(ticket);
    return ticket;
  }

  /** Takes a job back: it is not sent if it still waits, and hears nothing more. */
  withdraw(ticket: Ticket): void {
    this.#end(ticket);
    this.#advance();
  }

  /** Fails what has waited too long for a link. */
  expire(): void {
    const { maxOfflineWait } = this.#limits;
    const limit = this.#downtime() - maxOfflineWait;
    let error: KnxError | undefined;
    for (const lane of this.#lanes) {
      while (lane.first && lane.first.downtime <= limit)
        this.#fail(lane.first, (error ??= this.#expired(`the link was down for ${maxOfflineWait} ms`)));
    }
  }

  /** The link can take a frame sooner than it said. */
  wake(): void {
    if (this.#pace) this.#advance();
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
    for (const lane of this.#lanes) {
      for (let ticket = lane.last; ticket && ticket.addedAt > since; ticket = ticket.previous) {
        ticket.downtime += ticket.addedAt - since;
      }
    }
    this.#advance();
  }

  /** Fails the waiting background jobs, or all that wait. */
  reject(which: 'background' | 'all', error: KnxError): void {
    for (const lane of which === 'all' ? this.#lanes : [this.#background]) {
      while (lane.first) this.#fail(lane.first, error);
    }
    this.#advance();
  }

  // No getter: Node 20 is slow to call a private one.
  #waiting(): number {
    return this.#urgent.size + this.#normal.size + this.#background.size;
  }

  #downtime(): number {
    return this.#link ? this.#pastDowntime : this.#pastDowntime + performance.now() - this.#downSince;
  }

  #replaceableBy({ slot, rank }: Job): Ticket | undefined {
    const older = slot === undefined ? undefined : this.#slots.get(slot);
    if (!older?.urgent || rank === 'urgent') return older;
    // With the older one's urgency it would overtake what was asked for between the two. Then both are sent.
    return (this.#normal.last?.number ?? -1) > older.number ? undefined : older;
  }

  #makeRoom(job: Job): void {
    const { maxQueued } = this.#limits;
    if (this.#waiting() < maxQueued) return;
    const error = new KnxError('QUEUE_FULL', `${maxQueued} telegrams are waiting already`);
    if (job.rank === 'background' || !this.#background.last) throw error;
    this.#fail(this.#background.last, error);
  }

  #replace(older: Ticket, newer: Ticket): void {
    this.#end(older);
    newer.mayHaveArrived ||= older.mayHaveArrived;
    newer.job.replace?.(older.job);
  }

  #holdSlot(ticket: Ticket): void {
    const { slot } = ticket.job;
    if (slot !== undefined) this.#slots.set(slot, ticket);
  }

  #dueAt({ job, addedAt }: Ticket): number {
    return dueAt(job, addedAt, this.movedAt);
  }

  #isLate(ticket: Ticket, now: number): boolean {
    return hasTimeLimit(ticket.job) && now - this.#dueAt(ticket) >= 1;
  }

  #watchDeadline(ticket: Ticket): void {
    if (!hasTimeLimit(ticket.job) || ticket.deadlineTimer) return;
    const due = this.#dueAt(ticket);
    ticket.deadlineTimer = setTimeout(
      () => {
        ticket.deadlineTimer = undefined;
        if (this.#dueAt(ticket) > due) return this.#watchDeadline(ticket);
        this.#missDeadline(ticket);
        this.#advance();
      },
      Math.max(0, Math.ceil(due - performance.now())),
    );
  }

  /** Does what is due after any change, and keeps only the timers that are needed. */
  #advance(): void {
    if (this.#pumping) return;
    this.#pumping = true;
    if (this.#pace) clearTimeout(this.#pace);
    this.#pace = undefined;
    // A loop, since a link may answer at once and the queue is deeper than the stack.
    while (this.#sendNext());
    this.#pumping = false;

    const waiting = this.#waiting() > 0;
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
    const ticket = this.#urgent.first ?? this.#normal.first ?? this.#background.first;
    if (!link || !ticket || this.#flying) return false;
    const { job } = ticket;
    const now = performance.now();
    const ownPause = job.rank === 'background' ? this.#readPace.pause(now, this.#background.size) : 0;
    const pause = Math.max(ownPause, this.#readyAt - now, link.readyIn?.() ?? 0);
    if (pause > 0) {
      this.#pace = setTimeout(() => this.#advance(), Math.ceil(pause));
      return false;
    }
    // After a stall of the process, its turn can come before its timer.
    if (this.#isLate(ticket, now)) {
      this.#missDeadline(ticket);
      return true;
    }
    this.#leaveLane(ticket);
    ticket.state = 'flying';
    const frame = job.frame();
    this.#flying = { ticket, frame, since: now };
    const done = (outcome: Outcome): void => {
      this.#flying = undefined;
      if (wasOnBus(outcome)) this.movedAt = performance.now();
      if (ticket.state === 'flying') this.#settle(ticket, frame, now, outcome);
      this.#advance();
    };
    link.send(frame, done, hasTimeLimit(job) ? () => this.#isLate(ticket, performance.now()) : undefined);
    const { minimumDelay } = this.#limits;
    if (minimumDelay > 0) this.#readyAt = performance.now() + minimumDelay;
    if (job.rank === 'background') this.#readPace.sent(now);
    return true;
  }

  #settle(ticket: Ticket, frame: LData, leftAt: number, outcome: Outcome): void {
    if (outcome.kind === 'delivered') {
      this.#end(ticket);
      return ticket.job.delivered(outcome.result, frame, leftAt);
    }
    if (outcome.kind === 'failed') return this.#fail(ticket, outcome.error);
    const left = outcome.progress !== 'unsent';
    if (!ticket.job.again(outcome.progress) || (left && ++ticket.interruptions >= MAX_INTERRUPTIONS)) {
      const message = 'the link ended before the bus confirmed the telegram; it may or may not have arrived';
      const cause = this.outage;
      return this.#fail(
        ticket,
        left
          ? new KnxError('DELIVERY_UNKNOWN', message, { cause })
          : new KnxError('ABORTED', 'the call was aborted'),
      );
    }
    ticket.mayHaveArrived ||= left;
    this.#putBack(ticket);
  }

  #putBack(ticket: Ticket): void {
    const { slot, rank } = ticket.job;
    const newer = slot === undefined ? undefined : this.#slots.get(slot);
    if (newer) return this.#replace(ticket, newer);
    ticket.state = 'waiting';
    // It had left before the urgent jobs came. A blind's "down" must not be repeated after its "stop".
    if (rank !== 'background') ticket.lane = this.#urgent;
    ticket.lane.prepend(ticket);
    this.#holdSlot(ticket);
    this.#watchDeadline(ticket);
    // It is older than what the timer was set for.
    clearTimeout(this.#expiry);
    this.#expiry = undefined;
  }

  #scheduleExpiry(): NodeJS.Timeout {
    const oldest = Math.min(...this.#lanes.map((lane) => lane.first?.downtime ?? Infinity));
    return setTimeout(
      () => {
        this.#expiry = undefined;
        this.expire();
        this.#advance();
      },
      Math.max(0, Math.ceil(oldest + this.#limits.maxOfflineWait - this.#downtime())),
    );
  }

  #expired(reason: string): KnxError {
    const cause = this.outage;
    return new KnxError('EXPIRED', cause ? `${reason}: ${cause.message}` : reason, { cause });
  }

  #missDeadline(ticket: Ticket): void {
    this.#fail(ticket, this.#expired(whyExpired(ticket.job, ticket.addedAt, this.movedAt)));
  }

  #leaveLane(ticket: Ticket): void {
    ticket.lane.remove(ticket);
    const { slot } = ticket.job;
    if (slot !== undefined && this.#slots.get(slot) === ticket) this.#slots.delete(slot);
    if (ticket.deadlineTimer) clearTimeout(ticket.deadlineTimer);
    ticket.deadlineTimer = undefined;
  }

  #end(ticket: Ticket): void {
    if (ticket.state === 'waiting') this.#leaveLane(ticket);
    ticket.state = 'over';
  }

  #fail(ticket: Ticket, error: KnxError): void {
    this.#end(ticket);
    ticket.job.failed(error, ticket.mayHaveArrived);
  }
}
