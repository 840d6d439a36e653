import { guarded, logThrown, type Report } from '../common/emitter';
import { KnxError, messageOf } from '../common/errors';
import {
  ANYTHING,
  BOOLEAN,
  check,
  fromDecimal,
  isObject,
  isUnset,
  loose,
  milliseconds,
  oneOf,
  SIGNAL,
} from '../common/options';
import { show } from '../common/text';
import { ignorable } from '../common/wait';
import { Core } from '../core/core';
import { openerOf } from '../core/opener';
import type { Port, SendOptions, WriteResult } from '../core/port';
import type { ConnectionStats } from '../core/stats';
import type { DptId, DptInput, DptText, DptValue } from '../dpt';
import { formatGroupAddress, formatIndividualAddress } from '../frames/address';
import { encodeGroupValue } from '../frames/apdu';
import { checkInterface } from '../link/network';
import { outgoingOf, watchCemi, type CemiMessage } from './cemi';
import type { ConnectionState, Listener } from './events';
import { emitKnxEvents, KNX_STATES } from './knx-events';
import { KnxMembers } from './knx-members';
import { logPort } from './logging';
import { settingsOf, type ConnectionSpec, type Settings } from './options';
import { toTelegram, type Telegram } from './telegram';
import { TelegramStream, type StreamOptions } from './telegram-stream';
import { GroupValues } from './values';
import { WarningLog } from './warning-log';

export interface WriteOptions {
  /** Goes before everything that waits. */
  urgent?: boolean;
  /**
   * Replaces a waiting `latest` write to that address, which then shares this one's result. With `'auto'`, bits and
   * events are never merged, and a write whose value was not sent gives `'replaced'`.
   */
  latest?: boolean | 'auto';
  /** Milliseconds within which the write must leave. After that it fails with `EXPIRED`. */
  deadline?: number;
  /** Milliseconds that the write waits while no telegram gets through. After that it fails with `EXPIRED`. */
  maxStall?: number;
  /**
   * A write that was not acknowledged when the tunnel died is sent again, and so may arrive twice.
   * For steps and toggles pass `false`: it then fails with `DELIVERY_UNKNOWN` instead.
   */
  resend?: boolean;
  /** Takes the write back while it still waits. */
  signal?: AbortSignal;
  /** For dates and times, instead of the connection's. */
  timeZone?: string;
  /** Refuse a value that would be changed to fit its type. By default as the connection does. */
  strict?: boolean;
}

/** The keys of options that only our devices pass. Symbols, so that no caller can pass them by mistake. */
export const ON_REFUSAL = Symbol('called if the write fails before the call has returned');
export const CALLER_LOGS = Symbol('the caller logs a failure, in its own words');

export interface DeviceWriteOptions extends WriteOptions {
  [ON_REFUSAL]?: () => void;
  [CALLER_LOGS]?: boolean;
}

export interface ReadOptions {
  /** Milliseconds for the response, from when the request leaves. Default 3,000. */
  timeout?: number;
  signal?: AbortSignal;
  /** Let everything else go first. By default, only once eight other reads are waiting. */
  background?: boolean;
}

/** Runs once: with no argument when the telegram is delivered, or with the error. */
export type WriteCallback = (error?: KnxError) => unknown;

/** Runs only if a response comes. */
export type ReadCallback = (src: string, data: Buffer) => unknown;

const FLAG = loose(BOOLEAN);
export const LATEST = loose(oneOf<boolean | 'auto'>(true, false, 'auto'));
const VALUE_RULES = { timeZone: loose(ANYTHING), strict: FLAG };
const WRITE_RULES = {
  urgent: FLAG,
  latest: LATEST,
  deadline: loose(milliseconds()),
  maxStall: loose(milliseconds()),
  resend: FLAG,
  signal: SIGNAL,
  ...VALUE_RULES,
};
const CEMI_RULES = { urgent: FLAG, deadline: WRITE_RULES.deadline, resend: FLAG, signal: SIGNAL };
const READ_RULES = { timeout: loose(milliseconds(1)), signal: SIGNAL, background: FLAG };
const NO_OPTIONS: WriteOptions = {};

const ports = new WeakMap<object, Port>();

/** The port under a connection. Throws `INVALID_ARGUMENT` for anything else. */
export function portOf(connection: unknown): Port {
  const port = ports.get(connection as object);
  if (port) return port;
  throw new KnxError('INVALID_ARGUMENT', 'expected a Connection');
}

/** A connection to a KNX bus. It reconnects by itself until it is closed. */
export class KnxConnection extends KnxMembers {
  /** The options as given, without `secure`. */
  readonly options: Readonly<Omit<ConnectionSpec, 'secure'>>;
  declare readonly debug?: boolean;
  readonly #settings: Settings;
  readonly #core: Core;
  readonly #values: GroupValues;
  readonly #warnings: WarningLog;
  readonly #callbackThrew: Report;
  readonly #streams = new Set<TelegramStream>();

  constructor(options: ConnectionSpec) {
    const settings = settingsOf(options);
    const { log, plan, secure } = settings;
    const core = new Core(settings, openerOf(plan, secure, settings.search), logThrown(log, 'a listener'));
    super(settings, core);
    this.#settings = settings;
    this.#core = core;
    this.#values = new GroupValues(settings);
    this.#warnings = new WarningLog(log);
    this.#callbackThrew = logThrown(log, 'a callback');
    ports.set(this, core);
    logPort(core, settings, this.#warnings);
    this.watchCemi(
      (message) => this.emitByName('cemi', message),
      () => this.framesHeard && this.listenerCount('cemi') > 0,
    );
    emitKnxEvents(core, settings, this, this.#streams);

    const { secure: _secret, ...visible } = options;
    this.options = visible;
    for (const [name, value] of Object.entries(visible)) if (!(name in this)) Reflect.set(this, name, value);
    for (const [name, listener] of Object.entries(options.handlers ?? {})) {
      if (listener) this.on(name, listener as Listener<string>);
    }
    if (!settings.manualConnect) this.Connect();
  }

  /** The state of the link. `idle` is the usable one. */
  get state(): ConnectionState {
    return KNX_STATES[this.#core.linkState];
  }

  /** Whether the bus behind the gateway works. `null` when nobody can say, as in routing or without a link. */
  get busConnected(): boolean | null {
    return this.#core.busConnected;
  }

  /** Counters since the connection was made, and the depth of its queue. */
  get stats(): ConnectionStats {
    return this.#core.stats;
  }

  /** The source address of our telegrams. */
  get individualAddress(): string {
    return formatIndividualAddress(this.#core.address);
  }

  /** Starts connecting, also after `Disconnect`. Throws `UNKNOWN_INTERFACE`. */
  Connect(): this {
    const chosen = this.#settings.plan.interface;
    if (chosen !== undefined) checkInterface(chosen);
    this.#core.connect();
    return this;
  }

  /**
   * `close`, with a callback.
   * @deprecated Use `await connection.close()`.
   */
  Disconnect(callback?: () => unknown): Promise<void> {
    const closed = this.close();
    if (typeof callback === 'function') void closed.then(() => guarded(this.#callbackThrew, callback));
    return closed;
  }

  /** Sends what is waiting, within `drainTimeout`, then frees the tunnel, the sockets and the timers. */
  close(): Promise<void> {
    // A loop that starts after the next `Connect` is not ended by this close.
    const streams = [...this.#streams];
    const closed = this.#core.close();
    void closed.then(() => streams.forEach((stream) => stream.end()));
    return closed;
  }

  /** `close`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Writes a value. Without `dpt`, the type is that of the address book, else DPT 1. */
  write<Id extends DptId = DptText>(
    ga: string | number,
    value: DptInput<Id>,
    dpt?: Id,
    callbackOrOptions?: WriteCallback | WriteOptions,
  ): Promise<WriteResult> {
    // Programs in JavaScript leave out the type and still pass a callback.
    if (typeof dpt === 'function') return this.write(ga, value as unknown, undefined, dpt as WriteCallback);
    return this.#send(ga, dpt, callbackOrOptions, (address, options) =>
      this.#values.encode('GroupValue_Write', address, value, dpt, options),
    );
  }

  /** Writes bytes. With a `bitlength` of six or less, the one byte travels inside the APCI. */
  writeRaw(
    ga: string | number,
    data: Uint8Array,
    bitlength?: number | string,
    callbackOrOptions?: WriteCallback | WriteOptions,
  ): Promise<WriteResult> {
    if (typeof bitlength === 'function')
      return this.writeRaw(ga, data, undefined, bitlength as WriteCallback);
    return this.#send(ga, undefined, callbackOrOptions, () => {
      if (!(data instanceof Uint8Array))
        throw new KnxError('INVALID_VALUE', `expected a Buffer, not ${show(data)}`);
      // As in `knx`, the length may be decimal text, and 0 means that none is given.
      const bits = isUnset(bitlength) || bitlength === 0 ? data.length * 8 : fromDecimal(bitlength);
      return encodeGroupValue('GroupValue_Write', data, bits as number);
    });
  }

  /** Answers a read. As in `knx`, a value that cannot be encoded throws instead of rejecting. */
  respond<Id extends DptId = DptText>(
    ga: string | number,
    value: DptInput<Id>,
    dpt?: Id,
    options: WriteOptions = {},
  ): Promise<WriteResult> {
    const encode = (address: number): Buffer => {
      const checked = isObject(options) ? (check.known(options, VALUE_RULES) as WriteOptions) : NO_OPTIONS;
      return this.#values.encode('GroupValue_Response', address, value, dpt, checked);
    };
    // A missing address or value only warned in `knx`.
    const tpdu = ga == null || value == null ? undefined : encode(this.#values.resolve(ga));
    return this.#send(ga, dpt, options, (address) => tpdu ?? encode(address));
  }

  /** Asks for the value of a group address, and gives the bytes of the first response. */
  read(ga: string | number, callbackOrOptions?: ReadCallback | ReadOptions): Promise<Buffer> {
    const callback = typeof callbackOrOptions === 'function' ? callbackOrOptions : undefined;
    const options = typeof callbackOrOptions === 'function' ? {} : (callbackOrOptions ?? {});
    return this.#read(ga, options, () => ({ source, data }) => {
      if (callback) guarded(this.#callbackThrew, () => callback(source, data));
      return data;
    });
  }

  /** Like `read`, and gives the whole response: its sender, and with an address book its value. */
  readTelegram(ga: string | number, options: ReadOptions = {}): Promise<Telegram> {
    return this.#read(ga, options, () => (telegram) => telegram);
  }

  /**
   * Like `read`, and gives the decoded value. Without `dpt`, the type is that of the address book.
   * Rejects with `NO_VALUE` if the device answers that it has none.
   */
  readValue<Id extends DptId = DptText>(
    ga: string | number,
    dpt?: Id,
    options?: ReadOptions,
  ): Promise<DptValue<Id>>;
  /** Like `read`, and gives the value decoded by the type in the address book. */
  readValue(ga: string | number, options: ReadOptions): Promise<unknown>;
  readValue(
    ga: string | number,
    dptOrOptions?: DptId | ReadOptions,
    given: ReadOptions = {},
  ): Promise<unknown> {
    const [dpt, options] = isObject(dptOrOptions) ? [undefined, dptOrOptions] : [dptOrOptions, given];
    return this.#read(ga, options, (address) => this.#values.decoder(address, dpt));
  }

  /** Sends a cEMI L_Data.req, to a group or to a device. The source 0.0.0 stands for our own address. */
  sendCemi(
    cemi: Uint8Array,
    options: Pick<WriteOptions, 'urgent' | 'deadline' | 'resend' | 'signal'> = {},
  ): Promise<WriteResult> {
    try {
      return this.#core.send(outgoingOf(cemi), check.options(options, CEMI_RULES));
    } catch (error) {
      return ignorable(Promise.reject(this.#refuse('sending', cemi, error)));
    }
  }

  /** Every telegram from now on, for `for await`. The loop ends when the connection closes. */
  telegrams(options: StreamOptions = {}): AsyncIterableIterator<Telegram> {
    const stream = new TelegramStream(this.#streams, options);
    if (this.#core.closed) stream.end();
    return stream;
  }

  /**
   * A group address or name as its three-level address, with the type that the address book gives it:
   * `null` for an entry without one, `undefined` without an entry.
   * @internal
   */
  lookUp(ga: string | number): { address: string; dpt: string | null | undefined } {
    const address = this.#values.resolve(ga);
    return { address: formatGroupAddress(address), dpt: this.#settings.addressBook?.get(address)?.dpt };
  }

  /**
   * The option `strict`, as it was understood.
   * @internal
   */
  get isStrict(): boolean {
    return this.#settings.strict;
  }

  /**
   * What the event `cemi` tells, for a listener that `off()` must not remove. Returns how to stop.
   * @internal
   */
  watchCemi(tell: (message: CemiMessage) => void, wanted = (): boolean => true): () => void {
    return watchCemi(this.#core, this.#settings.plan.busMonitor ?? false, tell, wanted);
  }

  /**
   * Logs a warning within the connection's limit of lines a minute.
   * @internal
   */
  logFailure(message: string): void {
    this.#warnings.warn(message);
  }

  /** `prepare` runs before anything is sent, and returns what makes the result of the response. */
  #read<Result>(
    ga: string | number,
    options: ReadOptions,
    prepare: (address: number) => (response: Telegram) => Result,
  ): Promise<Result> {
    try {
      const checked = check.options(options, READ_RULES);
      const address = this.#values.resolve(ga);
      const finish = prepare(address);
      const response = this.#core.read(address, checked);
      return ignorable(response.then((arrival) => finish(toTelegram(arrival, this.#settings))));
    } catch (error) {
      return ignorable(Promise.reject(this.#refuse('the read of', ga, error)));
    }
  }

  #send(
    ga: string | number,
    dpt: DptId | undefined,
    callbackOrOptions: WriteCallback | DeviceWriteOptions | undefined,
    encode: (address: number, options: WriteOptions) => Buffer,
  ): Promise<WriteResult> {
    const callback = typeof callbackOrOptions === 'function' ? callbackOrOptions : undefined;
    const given = typeof callbackOrOptions === 'function' ? undefined : callbackOrOptions;
    const call =
      callback && ((...error: [KnxError?]): void => guarded(this.#callbackThrew, () => callback(...error)));
    try {
      const options = given == null ? NO_OPTIONS : (check.options(given, WRITE_RULES) as WriteOptions);
      const destination = this.#values.resolve(ga);
      const tpdu = encode(destination, options);
      const sending: SendOptions =
        given == null
          ? options
          : {
              ...options,
              latest:
                options.latest === 'auto' && this.#values.isEvent(destination, dpt) ? false : options.latest,
              routine: given[CALLER_LOGS],
              refused: given[ON_REFUSAL],
            };
      const promise = this.#core.enqueue({ destination, tpdu }, sending);
      if (call) promise.then(() => call(), call);
      return promise;
    } catch (cause) {
      const error = this.#refuse('the write to', ga, cause, given?.[CALLER_LOGS]);
      given?.[ON_REFUSAL]?.();
      // Not a microtask: a callback that writes again would starve the event loop.
      if (call) setImmediate(call, error);
      return ignorable(Promise.reject(error));
    }
  }

  /** Counts and logs a call that never entered the queue. */
  #refuse(what: string, ga: unknown, cause: unknown, callerLogs = false): KnxError {
    const error =
      cause instanceof KnxError ? cause : new KnxError('INVALID_VALUE', messageOf(cause), { cause });
    this.#core.counters.failed++;
    if (error.code !== 'ABORTED' && !callerLogs)
      this.#warnings.warn(`${what} ${show(ga)} failed: ${error.message}`);
    return error;
  }
}
