import { format } from 'node:util';
import { guarded, logThrown } from '../common/emitter';
import { KnxError } from '../common/errors';
import { show } from '../common/text';
import { ignorable } from '../common/wait';
import type { Connection } from '../connection';
import type { ReadOptions, WriteCallback, WriteOptions } from '../connection/connection';
import {
  checkTimeZone,
  legacyView,
  type DptFields,
  type DptId,
  type DptText,
  type ResolvedDpt,
} from '../dpt';
import type { WriteResult } from '../core/port';
import { allowAssignment, BoundEmitter, checkConnection, isUp, loggerOf, watchLink } from './binding';
import { InTurn, isSame } from './changes';
import { GroupValue, type Heard } from './group-value';
import { Refresher } from './refresher';
import type { DatapointEvents, DatapointOptions, InputOf, ValueOf } from './types';

const DEFAULT_DPT = 'DPT1.001';

/**
 * One group address with its type and its last value. Give only `Id`: the other type parameters follow from
 * it, and exist so that every datapoint can be assigned to a plain `Datapoint`.
 */
export class Datapoint<
  Id extends DptId = DptText,
  Value = ValueOf<Id>,
  Input = InputOf<Id>,
  Fields = DptFields<Id>,
> extends BoundEmitter<DatapointEvents<Value>> {
  readonly options: DatapointOptions<Id>;
  /** The type as it was given. */
  dptid: Id;
  /**
   * The type as `dptlib.resolve` describes it.
   * @deprecated Use `dpt.describe(datapoint.dptid)`.
   */
  dpt: ResolvedDpt;
  /** `null` until a value is known, and while the sender marks it as invalid. */
  current_value: Value | null = null;
  readonly #value: GroupValue;
  readonly #inTurn = new InTurn();
  #refresher: Refresher | undefined;
  #unwatch: (() => void) | undefined;

  constructor(options: DatapointOptions<Id>, conn?: Connection);
  /**
   * A view of a value that belongs to a device.
   * @internal
   */
  constructor(options: DatapointOptions<Id>, value: GroupValue);
  constructor(options: DatapointOptions<Id>, conn?: Connection | GroupValue) {
    super();
    if (options?.ga == null) throw new KnxError('INVALID_OPTION', 'a datapoint needs at least { ga }');
    const { ga, timeZone } = options;
    checkTimeZone(timeZone);
    this.options = options;
    this.dptid = options.dpt || (DEFAULT_DPT as Id);
    this.#value = conn instanceof GroupValue ? conn : new GroupValue({ ga, dpt: this.dptid, timeZone });
    this.dpt = legacyView(this.dptid);
    this.#value.observe({
      heard: (telegram) => this.#heard(telegram),
      shown: () => this.#shown(),
      misfit: (error) => this.emit('error', error),
      bound: () => this.#bound(),
    });
    if (conn && !(conn instanceof GroupValue)) this.bind(conn);
  }

  /** The plain fields of the latest date, time or record, in no time zone; `null` if there are none. */
  get fields(): Fields | null {
    const { type, shown } = this.#value;
    return shown.bytes && type.fields ? (type.decodeFields(shown.bytes) as Fields) : null;
  }

  /** Starts listening on a connection, and leaves the one before. Throws if the address is wrong. */
  bind(conn: Connection): void {
    checkConnection(conn);
    const { ga, dpt: given, autoread } = this.options;
    const { address, dpt: listed } = conn.lookUp(ga);
    if (!given && listed === null)
      throw new KnxError('DPT_REQUIRED', `the address book has no type for ${show(ga)}; pass dpt`);
    this.#value.attach(address, given || listed || DEFAULT_DPT, conn);
    this.#value.typeIsAssumed = !given && !listed && Boolean(conn.options.addressBook);
    if (!autoread) return;
    const refresher = (this.#refresher ??= new Refresher(this.#value));
    this.#unwatch = watchLink(conn, (change) =>
      change === 'linkUp' || change === 'busBack' ? refresher.start() : refresher.stop(),
    );
    if (isUp(conn)) refresher.start();
  }

  /**
   * Writes a value. `current_value` shows it at once, as it will be read from the bus, and goes back if the
   * write fails. Throws only if there is no connection.
   */
  write(value: Input, callbackOrOptions?: WriteCallback | WriteOptions): Promise<WriteResult> {
    // `knx` ignores further arguments, such as the index that `forEach` passes.
    const options = typeof callbackOrOptions === 'object' ? callbackOrOptions : undefined;
    const written = this.#value.write(value, options ?? {});
    if (typeof callbackOrOptions === 'function') {
      // Not a microtask: a callback that writes again would starve the event loop.
      const call = (...error: [KnxError?]): void =>
        void setImmediate(() => this.#guard(() => callbackOrOptions(...error)));
      written.then(() => call(), call);
    }
    return written;
  }

  /**
   * Asks the bus for the value. If the answer is the type's marker for "no value", the callback gets `null`
   * and the promise rejects with `NO_VALUE`.
   */
  read(callbackOrOptions?: ((src: string, value: Value | null) => unknown) | ReadOptions): Promise<Value> {
    const callback = typeof callbackOrOptions === 'function' ? callbackOrOptions : undefined;
    const options = typeof callbackOrOptions === 'object' ? callbackOrOptions : undefined;
    const answered = this.#value.read(options ?? {}, (source, value) =>
      this.#guard(() => callback?.(source, value as Value | null)),
    );
    return ignorable(answered as Promise<Value>);
  }

  /** Sets the local value as it is given, and sends nothing. */
  update(value: Value | null): void {
    this.#value.update(value);
  }

  /** Stops listening for good, and drops the listeners. Writes that are under way go on. */
  dispose(): void {
    this.#value.dispose();
    this.#unwatch?.();
    this.#refresher?.stop();
    this.removeAllListeners();
  }

  /** Lets `using` dispose of it. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /** Its address, value and unit, as in `knx`. */
  override toString(): string {
    return format('(%s) %s %s', this.options.ga, this.current_value, this.dpt.subtype?.unit ?? '');
  }

  #guard(callback: () => unknown): void {
    guarded(logThrown(loggerOf(this), 'a callback'), callback);
  }

  #bound(): void {
    const { conn, dptid } = this.#value;
    this.#unwatch?.();
    this.conn = conn;
    if (dptid === this.dptid) return;
    this.dptid = dptid as Id;
    this.dpt = legacyView(dptid);
  }

  #heard({ service, value, local }: Heard): void {
    // As in `knx`, our own telegrams are events only where the connection echoes them.
    if (local && !this.conn?.echoesOwnTelegrams) return;
    if (value === undefined) this.emit('event', service);
    else this.emit('event', service, value);
  }

  #shown(): void {
    const value = this.#value.shown.value as Value | null;
    this.#inTurn.run(loggerOf(this), (tell) => {
      if (isSame(this.current_value, value)) return;
      if (tell) this.emit('change', this.current_value, value, this.options.ga);
      this.current_value = value;
    });
  }
}

allowAssignment(Datapoint.prototype, 'fields');
