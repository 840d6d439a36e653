import { Deadline } from '../common/deadline';
import { withEffect } from '../common/effects';
import { KnxError } from '../common/errors';
import { aborted, ignorable, onAbort } from '../common/wait';
import { formatDestination } from '../frames/address';
import { encodeGroupRead } from '../frames/apdu';
import type { LData } from '../frames/cemi';
import type { Progress, WriteResult } from '../link/contracts';
import type { ApduArrival, GroupReadOptions, Outgoing, SendOptions } from './port';
import type { Job, Rank, SendQueue, Ticket } from './send-queue';

/** What jobs need of the core. */
export interface JobHost {
  readonly queue: SendQueue;
  complete(frame: Outgoing): LData;
  delivered(result: WriteResult, frame: LData, leftAt: number): void;
  /** `undelivered` is false for a read that was sent and then got no answer. */
  failed(error: KnxError, how: { undelivered: boolean; routine: boolean }): void;
}

/** The same failure, saying which frame it befell. */
export function failureOf(what: string, frame: Omit<Outgoing, 'tpdu'>, error: KnxError): KnxError {
  const { code, message, cause, details } = error;
  const address = formatDestination(frame);
  return new KnxError(code, `${what} ${address} failed: ${message}`, {
    cause,
    details: { ...details, address },
  });
}

/** A frame, and the promise that its caller holds. */
abstract class PromisedJob<Result> {
  readonly promise: Promise<Result>;
  readonly outgoing: Outgoing;
  protected readonly host: JobHost;
  protected ticket: Ticket | undefined;
  protected settled = false;
  #resolve!: (result: Result) => void;
  #reject!: (error: KnxError) => void;
  #unwatch: (() => void) | undefined;

  constructor(host: JobHost, outgoing: Outgoing) {
    this.host = host;
    this.outgoing = outgoing;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  abstract failed(error: KnxError): void;

  /** Throws `ABORTED` or `QUEUE_FULL`. */
  protected enqueue(job: Job, signal: AbortSignal | undefined): void {
    if (signal?.aborted) throw aborted(signal, 'the call');
    this.ticket = this.host.queue.add(job);
    if (signal && !this.settled)
      this.#unwatch = onAbort(signal, () => this.abort(aborted(signal, 'the call')));
  }

  protected abort(error: KnxError): void {
    this.failed(error);
  }

  protected resolve(result: Result): void {
    this.finish();
    this.#resolve(result);
  }

  protected reject(error: KnxError): void {
    void ignorable(this.promise);
    this.#reject(error);
    this.finish();
  }

  protected finish(): void {
    this.settled = true;
    this.#unwatch?.();
    if (this.ticket && this.ticket.state !== 'over') this.host.queue.withdraw(this.ticket);
  }
}

/** A slider that moves all through an outage must not collect promises without end. */
const MAX_REPLACED = 65_536;

/** The length of a TPDU whose value has six bits or fewer. */
const SHORT_TPDU = 2;

/** Tells apart what `latest` may replace: a write never replaces a response to the same address. */
function slotOf({ destination, group, tpdu }: Outgoing): number {
  const service = tpdu.length < 2 ? 0 : (tpdu.readUInt16BE(0) >> 6) & 0x0f;
  return (destination << 5) | (service << 1) | Number(group === false);
}

/** A frame that wants nothing back but its confirmation. */
export class Write extends PromisedJob<WriteResult> implements Job {
  readonly rank: Rank;
  readonly slot: number | undefined;
  readonly deadline: number | undefined;
  readonly maxStall: number | undefined;
  readonly #resend: boolean;
  readonly #routine: boolean;
  readonly #auto: boolean;
  readonly #refused: (() => void) | undefined;
  /** The writes that this one replaced, oldest first. */
  #replaced: Write[] | undefined;
  #aborted = false;

  constructor(host: JobHost, outgoing: Outgoing, options: SendOptions) {
    super(host, outgoing);
    this.rank = options.urgent ? 'urgent' : 'normal';
    this.#auto = options.latest === 'auto';
    // A gate needs both the 1 and the 0 of its pulse.
    const merges = this.#auto ? outgoing.tpdu.length > SHORT_TPDU : options.latest;
    this.slot = merges ? slotOf(outgoing) : undefined;
    this.#refused = options.refused;
    this.deadline = options.deadline;
    this.maxStall = options.maxStall;
    this.#resend = options.resend ?? true;
    this.#routine = options.routine ?? false;
    this.enqueue(this, options.signal);
  }

  again(progress: Progress): boolean {
    return !this.#aborted && (progress === 'unsent' || (progress === 'unacknowledged' && this.#resend));
  }

  frame(): LData {
    return this.host.complete(this.outgoing);
  }

  replace(older: Write): void {
    const replaced = older.#replaced ?? [];
    older.#replaced = undefined;
    older.finish();
    replaced.push(older);
    this.#replaced = this.#replaced ? replaced.concat(this.#replaced) : replaced;
    if (this.#replaced.length <= MAX_REPLACED) return;
    const error = new KnxError('QUEUE_FULL', `it was replaced ${MAX_REPLACED} times and nothing could leave`);
    this.#reject(this.#replaced.splice(0), error);
  }

  delivered(result: WriteResult, frame: LData, leftAt: number): void {
    if (this.#replaced)
      for (const older of this.#replaced)
        older.resolve(older.#auto && !older.outgoing.tpdu.equals(this.outgoing.tpdu) ? 'replaced' : result);
    this.resolve(result);
    this.host.delivered(result, frame, leftAt);
  }

  failed(error: KnxError, mayHaveArrived = false): void {
    if (!this.ticket) this.#refused?.();
    this.#reject(
      [...(this.#replaced ?? []), this],
      mayHaveArrived ? withEffect(error, 'mayHaveArrived') : error,
    );
  }

  // Once it has left, "aborted" would be a lie: the caller gets the real outcome, and it is not sent again.
  protected override abort(error: KnxError): void {
    this.#aborted = true;
    if (this.ticket?.state !== 'waiting') return;
    const message = 'the call was aborted after an earlier try, which may have arrived';
    this.failed(this.ticket.mayHaveArrived ? new KnxError('DELIVERY_UNKNOWN', message) : error);
  }

  #reject(writes: readonly Write[], cause: KnxError): void {
    const error = failureOf('the write to', this.outgoing, cause);
    for (const write of writes) write.reject(error);
    this.host.failed(error, { undelivered: true, routine: this.#routine || error.code === 'ABORTED' });
  }
}

const READ_TPDU = encodeGroupRead();
const READ_TIMEOUT = 3000;
/** More reads than this at once are a start-up sweep, which must not hold up a light switch. */
const READS_IN_LINE = 8;

/** A GroupValue_Read, and the wait for its response. */
export class Read extends PromisedJob<ApduArrival> implements Job {
  readonly rank: Rank;
  readonly #reads: Reads;
  readonly #timeout: number;
  readonly #answerDue = new Deadline();
  /** The bus did not take it, as far as the gateway could tell. */
  #unconfirmed: KnxError | undefined;

  constructor(host: JobHost, reads: Reads, address: number, options: GroupReadOptions) {
    super(host, { destination: address, tpdu: READ_TPDU });
    this.#reads = reads;
    this.#timeout = options.timeout ?? READ_TIMEOUT;
    this.rank = (options.background ?? reads.inLine.size >= READS_IN_LINE) ? 'background' : 'normal';
    this.enqueue(this, options.signal);
    if (this.rank === 'normal' && this.ticket?.state === 'waiting') reads.inLine.add(this);
  }

  again(): boolean {
    return !this.settled;
  }

  // Only from here on is a response an answer: an earlier one may predate a write that was queued before.
  frame(): LData {
    if (!this.settled) {
      this.#reads.sent(this);
      this.#answerDue.start(this.#timeout, () => this.#expire());
    }
    return this.host.complete(this.outgoing);
  }

  delivered(result: WriteResult, frame: LData, leftAt: number): void {
    this.host.delivered(result, frame, leftAt);
  }

  failed(error: KnxError): void {
    // A device behind a coupler can answer a telegram that nobody acknowledged, so these wait for their time.
    if (error.code === 'NOT_CONFIRMED' && !this.settled) this.#unconfirmed = error;
    else this.#fail(error, error.code !== 'ABORTED');
  }

  answered(arrival: ApduArrival): void {
    // Its confirmation may still be on the way, and counts as for any telegram.
    if (this.ticket?.state === 'flying') this.ticket = undefined;
    this.resolve(arrival);
  }

  protected override finish(): void {
    this.#answerDue.cancel();
    this.#reads.forget(this);
    super.finish();
  }

  #expire(): void {
    // The link was lost under it. It is sent again, or expires in the queue.
    if (this.ticket?.state === 'waiting') return;
    const error = this.#unconfirmed ?? new KnxError('READ_TIMEOUT', `no response within ${this.#timeout} ms`);
    this.#fail(error, error === this.#unconfirmed);
  }

  #fail(cause: KnxError, undelivered: boolean): void {
    if (this.settled) return;
    const error = failureOf('the read of', this.outgoing, cause);
    this.reject(error);
    this.host.failed(error, { undelivered, routine: this.rank === 'background' || error.code === 'ABORTED' });
  }
}

/** The reads that wait for their turn or for a response. */
export class Reads {
  /** Those that wait in line with the writes. */
  readonly inLine = new Set<Read>();
  readonly #byAddress = new Map<number, Set<Read>>();

  sent(read: Read): void {
    const address = read.outgoing.destination;
    this.inLine.delete(read);
    this.#byAddress.set(address, (this.#byAddress.get(address) ?? new Set<Read>()).add(read));
  }

  forget(read: Read): void {
    const address = read.outgoing.destination;
    this.inLine.delete(read);
    const others = this.#byAddress.get(address);
    if (others?.delete(read) && others.size === 0) this.#byAddress.delete(address);
  }

  answer(response: ApduArrival): void {
    const reads = this.#byAddress.get(response.frame.destination);
    if (reads) for (const read of Array.from(reads)) read.answered(response);
  }

  reject(error: KnxError): void {
    for (const reads of this.#byAddress.values()) for (const read of reads) read.failed(error);
  }
}
