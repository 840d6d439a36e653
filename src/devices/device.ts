import { hadEffect } from '../common/effects';
import { KnxError, messageOf } from '../common/errors';
import { check } from '../common/options';
import { printable } from '../common/text';
import { ignorable } from '../common/wait';
import { portOf, type Connection } from '../connection';
import type { WriteOptions } from '../connection/connection';
import type { WriteResult } from '../core/port';
import { checkChanges, missing } from './arguments';
import { BoundEmitter, checkConnection, isUp, loggerOf, usable, watchLink, type LinkChange } from './binding';
import { Call, sendAll, type Step } from './call';
import { InTurn, isSame } from './changes';
import { describe, giving } from './describe';
import type { DeviceDescription, DeviceKind } from './description';
import type { GroupValue } from './group-value';
import { Memory, slotsOf, type Slot } from './memory';
import { namedAfter } from './naming';
import type { Owner, Part, PartTelegram, Restrictions } from './part';
import { partsOf } from './parts';
import { usualPurpose, type Purpose } from './purpose';
import { checkOptionNames, settingsOf, type Rows, type Table } from './table';
import type { Listed } from './type-choice';
import type { DeviceOptions, SetOptions } from './types';

/** Commands that were merged share one failure, which is logged once. */
const logged = new WeakSet<KnxError>();

export interface DeviceEvents<State> {
  change: [oldState: State, newState: State];
  /** A telegram does not fit its type. Without a listener it is logged. */
  error: [error: KnxError];
}

/** Any device, for code that goes by `describe()` and not by the class. */
export interface AnyDevice extends BoundEmitter<DeviceEvents<unknown>> {
  readonly kind: DeviceKind;
  readonly name: string;
  readonly purpose: Purpose | undefined;
  readonly state: unknown;
  readonly values: Readonly<Record<string, unknown>>;
  /**
   * For an output: whether it is on once the actuator has done all that it was told.
   * @internal
   */
  readonly expectedOn?: boolean | null;
  /**
   * For a cover: it is on a run that only this object can stop in time, or tell the end of.
   * @internal
   */
  readonly midway?: boolean;
  /** @internal */
  readonly memory: Memory;
  /** What it shows, what it can be told, and its addresses. */
  describe(): DeviceDescription;
  /** Gives commands by the names in `describe()`. */
  set(changes: unknown, options?: SetOptions): Promise<WriteResult | undefined>;
  /** Reads the state from the bus. */
  read(): Promise<unknown>;
  /** Starts listening on a connection. */
  bind(conn: Connection): void;
  /** @internal */
  forwardErrors(tell: (error: KnxError) => boolean): void;
  /** Stops listening for good. */
  dispose(): void;
}

/**
 * What all devices share. A subclass gives its table, overrides the hooks for what a table cannot say, and ends
 * its constructor with `start`.
 */
export abstract class Device<
  State,
  Events = DeviceEvents<State>,
  Changes = never,
  Result = WriteResult,
> extends BoundEmitter<Events> {
  /** The name of its class. */
  readonly kind: DeviceKind;
  /** The option `name`, or else the first address. */
  name: string;
  /** The option `purpose`, or else that which its kind implies. */
  readonly purpose: Purpose | undefined;
  readonly #table: Table;
  readonly #rows: Rows;
  readonly #settings: DeviceOptions;
  readonly #parts: ReadonlyMap<string, Part>;
  /** The rows that the options provide a value for, and the keys of the state. */
  readonly #provided: readonly string[];
  readonly #stateKeys: readonly string[];
  readonly #inTurn = new InTurn();
  #state!: State;
  #unwatch: (() => void) | undefined;
  #veto: (() => KnxError) | undefined;
  #forward: ((error: KnxError) => boolean) | undefined;
  #memory: Memory | undefined;
  #silent = false;
  #disposed = false;

  /** @internal */
  constructor(table: Table<never>, options: object) {
    super();
    checkOptionNames(table, options);
    const settings: Owner['settings'] = check.known(options, settingsOf(table));
    this.#table = table;
    this.#settings = settings;
    this.#rows = table.rows({ ...options, ...unset(table), ...settings } as never);
    const owner: Owner = {
      settings,
      heard: (name, telegram) => this.heard(name, telegram),
      changed: () => this.changed(),
      misfit: (error, value) => [this.misfit(error, value), this.#forward?.(error)].includes(true),
    };
    this.#parts = partsOf(table, this.#rows, options, owner);
    const [first] = this.#parts.values();
    this.kind = table.kind;
    this.name = settings.name ?? String(first!.all[0]!.ga);
    this.purpose = settings.purpose ?? usualPurpose(table.kind);
    const shown = Object.entries(this.#rows).filter(([, row]) => row.state);
    this.#provided = shown
      .filter(([name, row]) => giving(this.#parts, name, row).length > 0)
      .map(([name]) => name);
    this.#stateKeys = shown
      .filter(([name, row]) => row.state === 'always' || this.#provided.includes(name))
      .map(([name]) => name);
  }

  /** What is known now; `null` stands for what is not. Each change brings a new object. */
  get state(): State {
    return this.#state;
  }

  /** The state as an object for every kind of device, with a key for each part of `describe()`. */
  get values(): Readonly<Record<string, unknown>> {
    const { single } = this.#table;
    const state = (single ? { [single]: this.#state } : this.#state) as Readonly<Record<string, unknown>>;
    return Object.fromEntries(this.#provided.map((name) => [name, state[name]]));
  }

  /** What it shows, what it can be told, and its addresses, as plain data. */
  describe(): DeviceDescription {
    const { kind, events = [] } = this.#table;
    return describe({ kind, name: this.name, purpose: this.purpose, events }, this.#rows, this.#parts);
  }

  /** Gives one or several of the commands that `describe()` lists. Sends nothing unless every value is right. */
  set(changes: Changes, options?: SetOptions): Promise<Result> {
    return this.command(
      (call) =>
        this.perform(
          checkChanges(changes, this.#rows, this.#settings.strict ?? this.conn!.isStrict) as Changes,
          call,
        ),
      options,
    );
  }

  /** Starts listening on a connection, and leaves the one before. Throws if an address is wrong. */
  bind(conn: Connection): void {
    checkConnection(conn);
    usable(conn, this.#disposed, 'device');
    const attach = this.locate((ga) => conn.lookUp(ga));
    this.#leave(new KnxError('ABORTED', 'the device was bound anew'));
    attach(conn);
    this.conn = conn;
    this.#unwatch = watchLink(conn, (change) => this.#followLink(change));
    if (isUp(conn)) this.#followLink('linkUp');
  }

  /** Reads every part of the state from the bus. Rejects if one is not answered, once all have had their turn. */
  read(): Promise<State> {
    usable(this.conn, this.#disposed, 'device');
    const readable = [...this.#parts.values()].filter((part) => part.readable);
    const reads = readable.map(({ source }) =>
      source.read({}).catch((error: KnxError) => {
        if (error.code !== 'NO_VALUE') throw error;
      }),
    );
    return ignorable(
      Promise.allSettled(reads)
        .then(() => Promise.all(reads))
        .then(
          () => this.#state,
          (error: unknown) => Promise.reject(namedAfter(this, error)),
        ),
    );
  }

  /** Stops listening and stops the timers for good, and drops the listeners. */
  dispose(): void {
    this.#disposed = true;
    this.removeAllListeners();
    this.#leave(new KnxError('DISPOSED', 'the device was disposed'));
    for (const part of this.#parts.values()) for (const value of part.all) value.dispose();
  }

  /** Lets `using` dispose of it. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  /**
   * Looks up all addresses and types, which may throw. What it returns puts them in force, and does not.
   * @internal
   */
  locate(lookUp: (ga: string) => Listed): (conn?: Connection) => void {
    const located = [...this.#parts.values()].map((part) => part.locate(lookUp));
    return (conn) => located.forEach((attach) => attach(conn));
  }

  /**
   * Only before it is bound.
   * @internal
   */
  restrict(restrictions: Restrictions): void {
    this.#veto = restrictions.veto;
    for (const part of this.#parts.values()) part.restrict(restrictions);
  }

  /**
   * Tells a building of each `error`. `tell` returns whether a listener heard it; if nobody did, it is logged.
   * @internal
   */
  forwardErrors(tell: (error: KnxError) => boolean): void {
    this.#forward = tell;
  }

  /**
   * Shows `checkAddress` each address as it was given. What it throws gets the path of the option.
   * @internal
   */
  checkAddresses(checkAddress: (ga: string) => unknown): void {
    for (const part of this.#parts.values()) part.lookUp(checkAddress);
  }

  /**
   * Saves and restores its values. It must be bound.
   * @internal
   */
  get memory(): Memory {
    return (this.#memory ??= new Memory({
      slots: this.slots(),
      guarded: this.describe().guarded === true,
      rows: this.#rows,
      parts: this.#parts,
      values: () => this.values,
      silently: (change) => {
        this.#silent = true;
        change();
        this.changed();
        this.#silent = false;
      },
    }));
  }

  /**
   * Hook: where it holds its values, by the names of their rows.
   * @internal
   */
  protected slots(): Map<string, Slot> {
    return slotsOf(this.#parts, this.#rows);
  }

  /** @internal */
  protected get latest(): DeviceOptions['latest'] {
    return this.#settings.latest;
  }

  /** @internal */
  protected start(conn: Connection | undefined): void {
    this.#state = this.#compute();
    if (conn) this.bind(conn);
  }

  /**
   * A checked option that is not an address.
   * @internal
   */
  protected setting<Value>(name: string): Value | undefined {
    return (this.#settings as Readonly<Record<string, unknown>>)[name] as Value | undefined;
  }

  /** @internal */
  protected part<Value>(name: string): Part<Value> | undefined {
    return this.#parts.get(name) as Part<Value> | undefined;
  }

  /**
   * Checks a command to a part that the device may not have. An absolute value follows the option `latest`, and an event never does.
   * @internal
   */
  protected prepare(name: string, value: unknown, options?: WriteOptions): Step {
    const part = this.#parts.get(name);
    const { wiring, effect } = this.#rows[name]!;
    if (!part) throw missing(wiring?.top ? 'ga' : (wiring?.option ?? name));
    const merges = effect === 'absolute' && !part.takesEvents;
    return part.prepare(value, { latest: merges && this.#settings.latest, ...options });
  }

  /**
   * Hook: the value of a row.
   * @internal
   */
  protected rowValue(name: string): unknown {
    return this.#parts.get(name)?.value ?? null;
  }

  /**
   * Hook: does what `set` was given, which has been checked against the table.
   * @internal
   */
  protected perform(changes: Changes, call: Call): Promise<Result> {
    const steps = Object.entries(changes as object).map(([name, value]) => this.prepare(name, value));
    return sendAll(steps, call.limits) as Promise<Result>;
  }

  /**
   * Hook: a command or a report was on the bus.
   * @internal
   */
  protected heard(_name: string, _telegram: PartTelegram): void {}

  /**
   * Hook: the link or the bus has come or gone.
   * @internal
   */
  protected linkChanged(_change: LinkChange): void {}

  /**
   * Hook: the connection is closed or left. Timers stop, and whoever waits for one hears why.
   * @internal
   */
  protected halt(_reason: KnxError): void {}

  /**
   * Hook: tells the listeners of a change.
   * @internal
   */
  protected announce(old: State, state: State): void {
    this.emit('change', old, state);
  }

  /**
   * Hook: tells the listeners of a telegram that does not fit, and returns whether there were any.
   * @internal
   */
  protected misfit(error: KnxError, _value: GroupValue): boolean {
    return this.emit('error', namedAfter(this, error));
  }

  /**
   * Takes the new state, and tells of it if it differs.
   * @internal
   */
  protected changed(): void {
    const [old, state] = [this.#state, this.#compute()];
    const same = isSame(old, state);
    if (!same) this.#state = state;
    if (this.#silent) return;
    this.#memory?.check();
    if (!same) this.#inTurn.run(loggerOf(this), (tell) => tell && this.announce(old, state));
  }

  /**
   * Runs a command. It throws only without a connection; any other failure rejects, and is logged, since
   * the caller may ignore the promise.
   * @internal
   */
  protected command<Outcome>(run: (call: Call) => Promise<Outcome>, options?: SetOptions): Promise<Outcome> {
    const conn = usable(this.conn, this.#disposed, 'device');
    const result = (async () => {
      if (this.#veto) throw this.#veto();
      return run(new Call(portOf(conn), options));
    })();
    result.catch((error: unknown) => {
      if (error instanceof KnxError) {
        // Being taken back, or overtaken by a later command, is no fault.
        if (logged.has(error) || (error.code === 'ABORTED' && !hadEffect(error))) return;
        logged.add(error);
      }
      conn.logFailure(printable(`a command to the ${this.kind} ${this.name} failed: ${messageOf(error)}`));
    });
    return ignorable(result.catch((error: unknown) => Promise.reject(namedAfter(this, error))));
  }

  #compute(): State {
    const { single } = this.#table;
    if (single) return this.rowValue(single) as State;
    const state: Record<string, unknown> = {};
    for (const name of this.#stateKeys) state[name] = this.rowValue(name);
    return state as State;
  }

  #followLink(change: LinkChange): void {
    if (change === 'closed') return this.#halt(new KnxError('CLOSED', 'the connection was closed'));
    const up = change === 'linkUp' || change === 'busBack';
    for (const { refresher } of this.#parts.values()) {
      if (up) refresher?.resume();
      else refresher?.pause();
      if (up && this.#settings.autoread !== false) refresher?.start();
    }
    this.linkChanged(change);
  }

  #halt(reason: KnxError): void {
    for (const { refresher } of this.#parts.values()) refresher?.stop();
    this.halt(reason);
  }

  #leave(reason: KnxError): void {
    if (!this.#unwatch) return;
    this.#unwatch();
    this.#unwatch = undefined;
    this.#halt(reason);
  }
}

/** Every setting of a table as not given, so that an empty string from a form is not taken for a value. */
function unset({ settings = {} }: Table): Record<string, undefined> {
  return Object.fromEntries(Object.keys(settings).map((name) => [name, undefined]));
}
