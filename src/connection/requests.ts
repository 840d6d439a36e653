import { KnxError } from '../common/errors';
import { formatGroupAddress } from '../frames/address';
import { encodeGroupRead } from '../frames/apdu';
import type { LData } from '../frames/cemi';
import type { Progress, WriteResult } from '../link/contracts';
import { Deadline } from '../common/deadline';
import { aborted } from '../link/network';
import type { Job, SendQueue, Ticket } from '../core/send-queue';
import { onAbort } from '../common/wait';
import { ignorable } from './guard';
import type { Telegram } from './telegram';

/** What requests need of their connection. */
export interface RequestHost {
  readonly queue: SendQueue;
  frame(destination: number, tpdu: Buffer): LData;
  delivered(result: WriteResult, frame: LData): void;
  /** `undelivered` is false for a read that was sent and then got no answer. */
  failed(error: KnxError, how: { undelivered: boolean; quiet: boolean }): void;
}

/** A telegram and the promise that its caller holds. */
abstract class Request<Result> {
  readonly promise: Promise<Result>;
  readonly address: number;
  protected readonly host: RequestHost;
  protected ticket: Ticket | undefined;
  protected settled = false;
  #resolve!: (result: Result) => void;
  #reject!: (error: KnxError) => void;
  #unwatch: (() => void) | undefined;

  constructor(host: RequestHost, address: number) {
    this.host = host;
    this.address = address;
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

  protected reject(what: string, { code, message, cause, details }: KnxError): KnxError {
    const address = formatGroupAddress(this.address);
    const error = new KnxError(code, `${what} ${address} failed: ${message}`, {
      cause,
      details: { ...details, address },
    });
    void ignorable(this.promise);
    this.#reject(error);
    this.finish();
    return error;
  }

  protected finish(): void {
    this.settled = true;
    this.#unwatch?.();
    if (this.ticket && this.ticket.state !== 'over') this.host.queue.withdraw(this.ticket);
  }
}

export class Write extends Request<WriteResult> implements Job {
  readonly background = false;
  readonly #resend: boolean;
  readonly #tpdu: Buffer;
  #aborted = false;

  constructor(
    host: RequestHost,
    address: number,
    tpdu: Buffer,
    resend: boolean,
    signal: AbortSignal | undefined,
  ) {
    super(host, address);
    this.#tpdu = tpdu;
    this.#resend = resend;
    this.enqueue(this, signal);
  }

  again(progress: Progress): boolean {
    return !this.#aborted && (progress === 'unsent' || (progress === 'unacknowledged' && this.#resend));
  }

  frame(): LData {
    return this.host.frame(this.address, this.#tpdu);
  }

  delivered(result: WriteResult, frame: LData): void {
    this.resolve(result);
    this.host.delivered(result, frame);
  }

  failed(error: KnxError): void {
    this.host.failed(this.reject('the write to', error), {
      undelivered: true,
      quiet: error.code === 'ABORTED',
    });
  }

  // Once it has left, "aborted" would be a lie: the caller gets the real outcome, and it is not sent again.
  protected override abort(error: KnxError): void {
    this.#aborted = true;
    if (this.ticket?.state !== 'waiting') return;
    const message = 'the call was aborted after an earlier try, which may have arrived';
    this.failed(this.ticket.interruptions === 0 ? error : new KnxError('DELIVERY_UNKNOWN', message));
  }
}

export interface ReadPlan {
  readonly timeout: number;
  readonly background: boolean;
  readonly signal: AbortSignal | undefined;
}

const READ_TPDU = encodeGroupRead();

export class Read extends Request<Telegram> implements Job {
  readonly background: boolean;
  readonly #reads: Reads;
  readonly #timeout: number;
  readonly #deadline = new Deadline();
  /** The bus did not take it, as far as the gateway could tell. */
  #unconfirmed: KnxError | undefined;

  constructor(host: RequestHost, reads: Reads, address: number, plan: ReadPlan) {
    super(host, address);
    this.#reads = reads;
    this.#timeout = plan.timeout;
    this.background = plan.background;
    this.enqueue(this, plan.signal);
    if (!this.background && this.ticket?.state === 'waiting') reads.inLine.add(this);
  }

  again(): boolean {
    return !this.settled;
  }

  // Only from here on is a response an answer: an earlier one may predate a write that was queued before.
  frame(): LData {
    if (!this.settled) {
      this.#reads.sent(this);
      this.#deadline.start(this.#timeout, () => this.#expire());
    }
    return this.host.frame(this.address, READ_TPDU);
  }

  delivered(result: WriteResult, frame: LData): void {
    this.host.delivered(result, frame);
  }

  failed(error: KnxError): void {
    // A device behind a coupler can answer a telegram that nobody acknowledged, so these wait for their time.
    if (error.code === 'NOT_CONFIRMED' && !this.settled) this.#unconfirmed = error;
    else this.#fail(error, error.code !== 'ABORTED');
  }

  answered(telegram: Telegram): void {
    // Its confirmation may still be on the way, and counts as for any telegram.
    if (this.ticket?.state === 'flying') this.ticket = undefined;
    this.resolve(telegram);
  }

  protected override finish(): void {
    this.#deadline.cancel();
    this.#reads.forget(this);
    super.finish();
  }

  #expire(): void {
    // The link was lost under it. It is sent again, or expires in the queue.
    if (this.ticket?.state === 'waiting') return;
    const error = this.#unconfirmed ?? new KnxError('READ_TIMEOUT', `no response within ${this.#timeout} ms`);
    this.#fail(error, error === this.#unconfirmed);
  }

  #fail(error: KnxError, undelivered: boolean): void {
    if (this.settled) return;
    const quiet = this.background || error.code === 'ABORTED';
    this.host.failed(this.reject('the read of', error), { undelivered, quiet });
  }
}

/** The reads that wait for their turn or for a response. */
export class Reads {
  /** Those that wait in line with the writes. */
  readonly inLine = new Set<Read>();
  readonly #byAddress = new Map<number, Set<Read>>();

  sent(read: Read): void {
    this.inLine.delete(read);
    this.#byAddress.set(read.address, (this.#byAddress.get(read.address) ?? new Set<Read>()).add(read));
  }

  forget(read: Read): void {
    this.inLine.delete(read);
    const others = this.#byAddress.get(read.address);
    if (others?.delete(read) && others.size === 0) this.#byAddress.delete(read.address);
  }

  awaits(address: number): boolean {
    return this.#byAddress.has(address);
  }

  answer(address: number, telegram: Telegram): void {
    for (const read of Array.from(this.#byAddress.get(address) ?? [])) read.answered(telegram);
  }

  reject(error: KnxError): void {
    for (const reads of this.#byAddress.values()) for (const read of reads) read.failed(error);
  }
}
