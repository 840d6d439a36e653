import { format } from 'node:util';
import { KnxError } from '../common/errors';
import { hex, show } from '../common/text';
import type { Connection } from '../connection';
import type { ReadOptions, WriteCallback, WriteOptions } from '../connection/connection';
import { guarded, ignorable } from '../connection/guard';
import { checkTimeZone, legacyView, resolveDpt } from '../dpt';
import type { DatapointType, DptFields, DptId, ResolvedDpt } from '../dpt';
import type { ApciName } from '../frames/apdu';
import { BusValue } from './bus-value';
import { allowAssignment, GuardedEmitter, loggerOf } from './emitter';
import { InTurn, isSame } from './changes';
import { checkConnection, subscribe, usable } from './subscriptions';
import type { DatapointEvents, DatapointOptions, InputOf, Sample, ValueOf, WriteResult } from './types';

const DEFAULT_DPT = 'DPT1.001';
/** Steps and triggers, which would act twice if they arrived twice. */
const RELATIVE = /^(1\.007|1\.017|(3|250|252|253|254)(\.\d+)?)$/;

/**
 * One group address with its type and its last value. Give only `Id`: the other type parameters follow from
 * it, and exist so that every datapoint can be assigned to a plain `Datapoint`.
 */
export class Datapoint<
  Id extends DptId = string,
  Value = ValueOf<Id>,
  Input = InputOf<Id>,
  Fields = DptFields<Id>,
> extends GuardedEmitter<DatapointEvents<Value>> {
  readonly options: DatapointOptions<Id>;
  /** The type as it was given. */
  dptid: Id;
  /** The type as `dptlib.resolve` describes it. */
  dpt: ResolvedDpt;
  /** `null` until a value is known, and while the sender marks it as invalid. */
  current_value: Value | null = null;
  /**
   * Hears each value that was on the bus once: those of others, and ours when they are delivered.
   * @internal
   */
  onBus: ((value: Value | null, evt: ApciName) => void) | undefined;
  /**
   * Hears of a change before the listeners, which a program may remove.
   * @internal
   */
  onChange: ((value: Value | null) => void) | undefined;
  /**
   * Says whether anyone heard of a bad telegram.
   * @internal
   */
  onError: ((error: KnxError) => boolean) | undefined;
  #type: DatapointType;
  #typeIsAssumed = false;
  #address = '';
  #bytes: Buffer | undefined;
  #bus = new BusValue();
  readonly #inTurn = new InTurn();
  #subscriptions: (() => void)[] = [];
  #refreshing: AbortController | undefined;
  #warned = false;
  #disposed = false;

  constructor(options: DatapointOptions<Id>, conn?: Connection) {
    super();
    if (options?.ga == null) throw new KnxError('INVALID_OPTION', 'a datapoint needs at least { ga }');
    checkTimeZone(options.timeZone);
    this.options = options;
    this.dptid = options.dpt || (DEFAULT_DPT as Id);
    this.#type = resolveDpt(this.dptid);
    this.dpt = legacyView(this.dptid);
    if (conn) this.bind(conn);
  }

  /** The plain fields of the latest date, time or record, in no time zone; `null` if there are none. */
  get fields(): Fields | null {
    return this.#bytes && this.#type.fields ? (this.#type.decodeFields(this.#bytes) as Fields) : null;
  }

  /** Starts listening on a connection, and leaves the one before. Throws if the address is wrong. */
  bind(conn: Connection): void {
    checkConnection(conn);
    const { ga, dpt: given } = this.options;
    const { address, dpt: listed } = conn.lookUp(ga);
    if (!given && listed === null)
      throw new KnxError('DPT_REQUIRED', `the address book has no type for ${show(ga)}; pass dpt`);
    this.attach(conn, address, given || listed || DEFAULT_DPT);
    this.#typeIsAssumed = !given && !listed && Boolean(conn.options.addressBook);
    if (!this.options.autoread) return;
    this.#subscriptions.push(subscribe(conn, 'connected', () => this.refresh()));
    if (conn.state === 'idle') this.refresh();
  }

  /**
   * Writes a value. `current_value` shows it at once, as it will be read from the bus, and goes back if the
   * write fails. Throws only if there is no connection.
   */
  write(value: Input, callbackOrOptions?: WriteCallback | WriteOptions): Promise<WriteResult> {
    const conn = this.#connection();
    const callback = typeof callbackOrOptions === 'function' ? callbackOrOptions : undefined;
    // `knx` ignores further arguments, such as the index that `forEach` passes.
    const given = typeof callbackOrOptions === 'object' ? callbackOrOptions : undefined;
    const timeZone = given?.timeZone ?? this.options.timeZone;
    const options = { ...given, resend: given?.resend ?? !RELATIVE.test(this.#type.id), timeZone };
    const written = this.#send(value, timeZone, (dpt) =>
      conn.write<DptId>(this.#address, value, dpt, options),
    );
    if (callback) {
      // Not a microtask: a callback that writes again would starve the event loop.
      const call = (...error: [KnxError?]): void =>
        void setImmediate(guarded, conn.log, 'a callback', () => callback(...error));
      written.then(() => call(), call);
    }
    return written;
  }

  /**
   * Asks the bus for the value. If the answer is the type's marker for "no value", the callback gets `null`
   * and the promise rejects with `NO_VALUE`.
   */
  read(callbackOrOptions?: ((src: string, value: Value | null) => unknown) | ReadOptions): Promise<Value> {
    const conn = this.#connection();
    const callback = typeof callbackOrOptions === 'function' ? callbackOrOptions : undefined;
    const options = typeof callbackOrOptions === 'object' ? callbackOrOptions : undefined;
    return ignorable(
      conn.readTelegram(this.#address, options ?? {}).then(({ source, data }) => {
        const value = this.#decode(source, data);
        if (callback) guarded(conn.log, 'a callback', () => callback(source, value));
        if (value !== null) return value;
        throw this.#blame(source, data, new KnxError('NO_VALUE', 'that means "no value"'));
      }),
    );
  }

  /** Sets the local value as it is given, and sends nothing. */
  update(value: Value | null): void {
    this.#bus.hear({ value });
    this.#show({ value });
  }

  /** Stops listening for good, and drops the listeners. Writes that are under way go on. */
  dispose(): void {
    this.#disposed = true;
    this.#detach();
    this.removeAllListeners();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  override toString(): string {
    return format('(%s) %s %s', this.options.ga, this.current_value, this.dpt.subtype?.unit ?? '');
  }

  /**
   * Binds to an address that was looked up already, with a type that was chosen already.
   * @internal
   */
  attach(conn: Connection, address: string, dptid: DptId): void {
    usable(conn, this.#disposed, 'datapoint');
    if (dptid !== this.dptid) {
      this.#type = resolveDpt(dptid);
      this.dpt = legacyView(dptid);
      this.dptid = dptid as Id;
      this.#bytes = undefined;
      this.#bus = new BusValue();
    }
    this.#detach();
    this.conn = conn;
    this.#address = address;
    this.#subscriptions = [subscribe(conn, `event_${address}`, (...args) => this.#receive(...args))];
  }

  /**
   * Reads at background priority, in place of such a read that is still open.
   * @internal
   */
  refresh(): void {
    this.#refreshing?.abort('read again');
    const refreshing = (this.#refreshing = new AbortController());
    const over = (): void => {
      if (this.#refreshing === refreshing) this.#refreshing = undefined;
    };
    const options = { background: true, signal: refreshing.signal };
    this.#connection().readTelegram(this.#address, options).then(over, over);
  }

  /**
   * Answers a read.
   * @internal
   */
  respond(value: Input, options: WriteOptions = {}): Promise<WriteResult> {
    const { timeZone } = this.options;
    return this.#connection().respond<DptId>(this.#address, value, this.dptid, { ...options, timeZone });
  }

  /**
   * A value as the bus would carry it. Throws if it cannot.
   * @internal
   */
  sample(value: unknown, timeZone = this.timeZone): Required<Sample> {
    const bytes = this.#type.encode(value, { timeZone });
    return { bytes, value: this.#type.decode(bytes, { timeZone }) };
  }

  /** @internal */
  get timeZone(): string | undefined {
    return this.options.timeZone ?? (this.conn?.options.timeZone || undefined);
  }

  #connection(): Connection {
    return usable(this.conn, this.#disposed, 'datapoint');
  }

  #detach(): void {
    for (const unsubscribe of this.#subscriptions.splice(0)) unsubscribe();
    this.#refreshing?.abort('no longer bound');
  }

  #send(
    value: unknown,
    timeZone: string | undefined,
    write: (dpt: DptId | undefined) => Promise<WriteResult>,
  ): Promise<WriteResult> {
    // Beside an address book, the connection assumes DPT 1 only for a boolean.
    const dpt = this.#typeIsAssumed ? undefined : this.dptid;
    let sample: Required<Sample>;
    try {
      sample = this.sample(value, timeZone);
    } catch {
      // The connection refuses it for the same reason, and counts and logs that.
      return write(dpt);
    }
    const conn = this.#connection();
    const bus = this.#bus;
    const end = bus.begin(sample);
    const { failed } = conn.stats;
    const written = write(dpt);
    // What was refused on the spot is not shown even briefly: a listener that insists would never rest.
    const accepted = conn.stats.failed === failed;
    const settle = (result?: WriteResult): void => {
      end(result);
      if (result && !this.#disposed) this.onBus?.(sample.value as Value, 'GroupValue_Write');
      if (bus.pending > 0 || bus !== this.#bus) return;
      if (result) this.#show(bus.last);
      else this.#restore(bus.last);
    };
    written.then(settle, () => settle());
    if (accepted) this.#show(sample);
    return written;
  }

  /** From the bytes, since a caller may have changed the object in place in order to write it. */
  #restore({ value, bytes }: Sample): void {
    const changeable = bytes && typeof value === 'object' && this.#type.kind !== 'time';
    this.#show({ bytes, value: changeable ? this.#type.decode(bytes, { timeZone: this.timeZone }) : value });
  }

  #receive(evt: ApciName, src: string, bytes: Buffer | undefined): void {
    if (evt !== 'GroupValue_Write' && evt !== 'GroupValue_Response') return void this.emit('event', evt);
    if (!bytes) return;
    let value: Value | null;
    try {
      value = this.#decode(src, bytes);
    } catch (error) {
      if (!(error instanceof KnxError)) throw error;
      // One line for a run of bad telegrams: a faulty sensor may send them for months.
      const heard = [this.emit('error', error), this.onError?.(error)].includes(true);
      if (!heard && !this.#warned) loggerOf(this).warn(error.message);
      this.#warned = true;
      return;
    }
    this.#warned = false;
    const bus = this.#bus;
    const sample = { value, bytes };
    // The echo of an earlier write must not take the place of a later one.
    const { pending } = bus;
    const echo = pending > 0 && src === this.conn?.individualAddress;
    bus.hear(sample);
    if (!echo) {
      this.#bytes = bytes;
      this.onBus?.(value, evt);
    }
    this.emit('event', evt, value);
    // A listener may have written a newer value just now.
    if (!echo && bus.pending === pending && bus.last === sample) this.#show(sample);
  }

  #decode(source: string, data: Buffer): Value | null {
    try {
      return this.#type.decode(data, { timeZone: this.timeZone }) as Value | null;
    } catch (cause) {
      throw cause instanceof KnxError ? this.#blame(source, data, cause) : cause;
    }
  }

  #blame(source: string, data: Buffer, cause: KnxError): KnxError {
    const destination = this.#address;
    return new KnxError(cause.code, `${source} sent ${hex(data)} to ${destination}: ${cause.message}`, {
      cause,
      details: { ...cause.details, source, destination, data },
    });
  }

  #show({ value, bytes }: Sample): void {
    this.#bytes = bytes;
    this.#inTurn.run(loggerOf(this), (tell) => {
      if (isSame(this.current_value, value)) return;
      this.onChange?.(value as Value | null);
      if (tell) this.emit('change', this.current_value, value, this.options.ga);
      this.current_value = value as Value | null;
    });
  }
}

allowAssignment(Datapoint.prototype, 'fields');
