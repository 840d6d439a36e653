import { KnxError } from '../common/errors';
import { hex } from '../common/text';
import { ignorable } from '../common/wait';
import { portOf, type Connection } from '../connection';
import { ON_REFUSAL, type ReadOptions, type WriteOptions } from '../connection/connection';
import type { ApduArrival, WriteResult } from '../core/port';
import { resolveDpt, type DatapointType, type DptId } from '../dpt';
import { encodeChecked } from '../dpt/checked';
import { actsAgain } from '../dpt/traits';
import { formatIndividualAddress, parseGroupAddress } from '../frames/address';
import type { ApciName } from '../frames/apdu';
import { loggerOf, usable } from './binding';
import type { Coding } from './codings';
import { Repeats } from './repeats';

/** A value, with its bytes if it has been on the bus or is on its way there. */
export interface Sample {
  readonly value: unknown;
  readonly bytes?: Buffer;
}

/** A telegram to the address. */
export interface Heard {
  readonly service: ApciName;
  /** Only a write or a response has one. */
  readonly value?: unknown;
  readonly source: number;
  /** It was sent through our own connection. */
  readonly local: boolean;
  /** When it was on the bus, by `performance.now()`. */
  readonly at: number;
  /** It is heard twice: the bus repeated it, or the gateway sent our own write back. */
  readonly repeat: boolean;
  /** It is one of ours that was reported so late that a newer one has been heard meanwhile. */
  readonly outdated: boolean;
}

export interface Observer {
  /** Comes before `shown`. */
  heard?(telegram: Heard): void;
  /** The value may have changed. */
  shown?(): void;
  /** A telegram does not fit the type. Returns whether a user's listener heard of it. */
  misfit?(error: KnxError): boolean;
  /** It has a new connection, and perhaps a new type. */
  bound?(): void;
}

export interface GroupValueOptions {
  /** A group address or a name. */
  readonly ga: string;
  readonly dpt: DptId;
  readonly timeZone?: string | undefined;
  /** In place of the connection's. */
  readonly strict?: boolean | undefined;
  readonly coding?: (type: DatapointType) => Coding | undefined;
}

/** One group address with its type and its last value. Datapoints and devices are views of these. */
export class GroupValue {
  readonly ga: string;
  /** The three-level address, once it has been looked up. */
  address: string | undefined;
  dptid: DptId;
  type: DatapointType;
  /** The type is only the default, so beside an address book a write must be a boolean. */
  typeIsAssumed = false;
  conn: Connection | undefined;
  /** While it is set, nothing is sent, and writes and responses reject with what it gives. */
  veto: (() => KnxError) | undefined;
  /** What was on the bus last, or our own write while that is on its way. */
  shown: Sample = { value: null };
  readonly #options: GroupValueOptions;
  readonly #observers: Observer[] = [];
  readonly #repeats = new Repeats();
  #coding: Coding | undefined;
  /** What was on the bus last. */
  #bus: Sample = this.shown;
  #othersWroteAt = -Infinity;
  #pending = 0;
  #unsubscribe: (() => void) | undefined;
  #warned = false;
  #disposed = false;

  constructor(options: GroupValueOptions) {
    this.#options = options;
    this.ga = options.ga;
    this.dptid = options.dpt;
    this.type = resolveDpt(options.dpt);
    this.#coding = options.coding?.(this.type);
  }

  /** Whether a write is on its way. */
  get busy(): boolean {
    return this.#pending > 0;
  }

  /** What was on the bus last, whatever write is on its way. */
  get onBus(): Sample {
    return this.#bus;
  }

  get disposed(): boolean {
    return this.#disposed;
  }

  get timeZone(): string | undefined {
    return this.#options.timeZone ?? (this.conn?.options.timeZone || undefined);
  }

  get strict(): boolean | undefined {
    return this.#options.strict ?? this.conn?.isStrict;
  }

  observe(observer: Observer): void {
    this.#observers.push(observer);
  }

  /** Takes the address and the type that were looked up for it. With a connection, it starts to listen there. */
  attach(address: string, dptid: DptId, conn?: Connection): void {
    if (conn) usable(conn, this.#disposed, 'datapoint');
    if (dptid !== this.dptid) {
      this.type = resolveDpt(dptid);
      this.dptid = dptid;
      this.#coding = this.#options.coding?.(this.type);
      this.shown = { value: this.shown.value };
      this.#bus = { value: null };
    }
    this.#unsubscribe?.();
    this.address = address;
    this.conn = conn;
    this.#unsubscribe =
      conn && portOf(conn).subscribe(parseGroupAddress(address), (arrival) => this.#receive(arrival));
    for (const observer of this.#observers) observer.bound?.();
  }

  /** Stops listening for good. Writes that are under way go on. */
  dispose(): void {
    this.#disposed = true;
    this.#unsubscribe?.();
    this.#unsubscribe = undefined;
  }

  /** Throws `NOT_BOUND` or `DISPOSED`. */
  connection(): Connection {
    return usable(this.conn, this.#disposed, 'datapoint');
  }

  /** A value as the bus would carry it. Throws if it cannot, or if `strict` forbids the change that it needs. */
  sample(value: unknown, timeZone = this.timeZone, strict = this.strict): Required<Sample> {
    const { bytes } = encodeChecked(this.type, this.#toBus(value, strict), { timeZone, strict });
    return { bytes, value: this.#decode(bytes, timeZone) };
  }

  /** The value of a telegram's bytes. Throws if they do not fit. */
  sampleOf(bytes: Buffer): Required<Sample> {
    return { bytes, value: this.#decode(bytes, this.timeZone) };
  }

  /** Takes a value as if it had been on the bus, and sends nothing. */
  update(value: unknown): void {
    this.#show((this.#bus = { value }));
  }

  /** Shows the value at once, and goes back to that of the bus if the write fails. */
  write(value: unknown, given: WriteOptions = {}): Promise<WriteResult> {
    const conn = this.connection();
    if (this.veto) return ignorable(Promise.reject(this.veto()));
    const timeZone = given.timeZone ?? this.#options.timeZone;
    const strict = given.strict ?? this.strict;
    let refused = false;
    const options = {
      ...given,
      resend: given.resend ?? !actsAgain(this.type.id),
      timeZone,
      strict,
      [ON_REFUSAL]: () => (refused = true),
    };
    const dpt = this.typeIsAssumed ? undefined : this.dptid;
    const send = (): Promise<WriteResult> =>
      conn.write<DptId>(this.address!, this.#toBus(value, strict), dpt, options);
    let sample: Sample;
    try {
      sample = this.sample(value, timeZone, strict);
    } catch {
      // The connection refuses it for the same reason, and counts and logs that.
      return send();
    }
    const subscription = this.#unsubscribe;
    this.#pending++;
    const written = send();
    const settle = (delivered: boolean): void => {
      if (--this.#pending > 0) return;
      if (!delivered) this.#restore();
      // Without the subscription we have not heard the write, and know nothing newer than it.
      else if (subscription === this.#unsubscribe) this.#show(this.#bus);
    };
    written.then(
      () => settle(true),
      () => settle(false),
    );
    // A write that was refused at once is not shown: a listener that writes again on each change would loop.
    if (!refused) this.#show(sample);
    return written;
  }

  /** Answers a read. */
  respond(value: unknown, options: WriteOptions = {}): Promise<WriteResult> {
    const { timeZone, strict } = this.#options;
    const conn = this.connection();
    if (this.veto) return ignorable(Promise.reject(this.veto()));
    return conn.respond<DptId>(this.address!, this.#toBus(value, this.strict), this.dptid, {
      strict,
      ...options,
      timeZone,
    });
  }

  /** Asks the bus. `told` hears the answer even if that means "no value", which rejects with `NO_VALUE`. */
  read(options: ReadOptions, told?: (source: string, value: unknown) => void): Promise<unknown> {
    return this.connection()
      .readTelegram(this.address!, options)
      .then(({ source, data }) => {
        const value = this.#decodeFrom(source, data);
        told?.(source, value);
        if (value !== null) return value;
        throw this.#blame(source, data, new KnxError('NO_VALUE', 'that means "no value"'));
      });
  }

  #receive({ frame, apdu, local, result, leftAt }: ApduArrival): void {
    const { service, data: bytes } = apdu;
    const { source } = frame;
    // A write that the gateway never confirmed is reported seconds after it was on the bus.
    const at = (result === 'acknowledged' ? leftAt : undefined) ?? performance.now();
    const repeat = this.#repeats.isRepeat(frame, at);
    if (service !== 'GroupValue_Write' && service !== 'GroupValue_Response')
      return this.#tell({ service, source, local, at, repeat, outdated: false });

    let value: unknown;
    try {
      value = this.#decodeFrom(source, bytes);
    } catch (error) {
      if (!(error instanceof KnxError)) throw error;
      return this.#refuse(error);
    }
    this.#warned = false;
    const outdated = result === 'acknowledged' && at < this.#othersWroteAt;
    if (!local) this.#othersWroteAt = at;
    if (!outdated) this.#bus = { value, bytes };
    // Our earlier write must not take the place of our later one.
    const own = this.busy && (local || source === portOf(this.conn!).address);
    if (!own) this.shown = this.#bus;
    this.#tell({ service, value, source, local, at, repeat: repeat || (own && !local), outdated });
    this.#show(this.shown);
  }

  #tell(telegram: Heard): void {
    for (const observer of this.#observers) observer.heard?.(telegram);
  }

  #show(sample: Sample): void {
    this.shown = sample;
    for (const observer of this.#observers) observer.shown?.();
  }

  /** Decodes the bytes anew, since a caller may have changed the object in place in order to write it. */
  #restore(): void {
    const { value, bytes } = this.#bus;
    const changeable = bytes && typeof value === 'object' && this.type.kind !== 'time';
    this.#show(changeable ? { bytes, value: this.#decode(bytes, this.timeZone) } : this.#bus);
  }

  #refuse(error: KnxError): void {
    const heard = this.#observers.map((observer) => observer.misfit?.(error)).includes(true);
    // One line for a run of bad telegrams: a faulty sensor may send them for months.
    if (!heard && !this.#warned) loggerOf(this).warn(error.message);
    this.#warned = true;
  }

  #toBus(value: unknown, strict: boolean | undefined): unknown {
    return this.#coding && value != null ? this.#coding.toBus(value, strict) : value;
  }

  #decode(bytes: Buffer, timeZone: string | undefined): unknown {
    const value = this.type.decode(bytes, { timeZone });
    return this.#coding && value !== null ? this.#coding.fromBus(value, bytes) : value;
  }

  #decodeFrom(source: string | number, data: Buffer): unknown {
    try {
      return this.#decode(data, this.timeZone);
    } catch (cause) {
      throw cause instanceof KnxError ? this.#blame(source, data, cause) : cause;
    }
  }

  #blame(sender: string | number, data: Buffer, cause: KnxError): KnxError {
    const source = typeof sender === 'number' ? formatIndividualAddress(sender) : sender;
    const destination = this.address;
    return new KnxError(cause.code, `${source} sent ${hex(data)} to ${destination}: ${cause.message}`, {
      cause,
      details: { ...cause.details, source, destination, data },
    });
  }
}
