import type { Socket as UdpSocket } from 'node:dgram';
import type { Socket as TcpSocket } from 'node:net';
import { KnxError, messageOf } from '../common/errors';
import { show } from '../common/text';
import { resolveDpt, type DptId, type DptInput } from '../dpt';
import { formatGroupAddress, formatIndividualAddress, parseGroupAddress } from '../frames/address';
import { encodeGroupValue, widthOf } from '../frames/apdu';
import type { WriteResult } from '../link/contracts';
import { checkInterface } from '../link/network';
import { booleanOption, checkKeys, durationOption, signalOption } from './checks';
import { Emitter } from './emitter';
import type { ConnectionState, Listener } from './events';
import { guarded, ignorable } from './guard';
import { openerOf } from './opener';
import { settingsOf, type ConnectionSpec } from './options';
import { Read, Write } from './requests';
import { Session, type Shared } from './session';
import { newCounters, type ConnectionStats } from './stats';
import type { Telegram } from './telegram';
import { TelegramStream, type StreamOptions } from './telegram-stream';
import { Warnings } from './warnings';

export interface WriteOptions {
  /**
   * A write that was not acknowledged when the tunnel died is sent again, and so may arrive twice.
   * For steps and toggles pass `false`: it then fails with `DELIVERY_UNKNOWN` instead.
   */
  resend?: boolean;
  /** Takes the write back while it still waits. */
  signal?: AbortSignal;
  /** For dates and times, instead of the connection's. */
  timeZone?: string;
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

const READ_TIMEOUT = 3000;
/** More reads than this at once are a start-up sweep, which must not hold up a light switch. */
const READS_IN_LINE = 8;

/** A connection to a KNX bus, by tunnelling or routing. It reconnects by itself until it is closed. */
export class KnxConnection extends Emitter {
  /** The options as given, without `secure`. */
  readonly options: Readonly<Omit<ConnectionSpec, 'secure'>>;
  declare readonly debug?: boolean;
  readonly #shared: Shared;
  #session: Session;

  constructor(options: ConnectionSpec) {
    const settings = settingsOf(options);
    super(settings.log);
    const { secure, ...visible } = options;
    this.options = visible;
    for (const [name, value] of Object.entries(visible)) if (!(name in this)) Reflect.set(this, name, value);
    this.#shared = {
      settings,
      emitter: this,
      opener: openerOf(settings.plan, secure),
      counters: newCounters(),
      warnings: new Warnings(settings.log),
    };
    this.#session = new Session(this.#shared);
    for (const [name, listener] of Object.entries(options.handlers ?? {})) {
      if (listener) this.on(name, listener as Listener<string>);
    }
    if (!settings.manualConnect) this.Connect();
  }

  get state(): ConnectionState {
    return this.#session.state;
  }

  get stats(): ConnectionStats {
    const { counters } = this.#shared;
    return { ...counters, droppedBy: { ...counters.droppedBy }, queued: this.#session.queue.depth };
  }

  /** The source address of our telegrams. */
  get individualAddress(): string {
    return formatIndividualAddress(this.#session.source);
  }

  /** When the link last came up, in milliseconds since 1970. */
  get conntime(): number | undefined {
    return this.#session.connectedAt;
  }

  get channel_id(): number | undefined {
    return this.#session.supervisor.link?.ip?.channel;
  }

  get useTunneling(): boolean {
    return (this.#session.supervisor.link?.kind ?? this.#shared.settings.plan.mode) === 'tunnel';
  }

  get localAddress(): string | undefined {
    return this.#session.supervisor.link?.ip?.transport.local.address;
  }

  /** `addrstring` is the host as given, and `addr` its address once connected. */
  get remoteEndpoint(): { addrstring: string; addr: string; port: number } {
    const { host, port } = this.#shared.settings.plan;
    return { addrstring: host, addr: this.#session.supervisor.link?.ip?.remote.address ?? host, port };
  }

  /** The socket of the open link. Each reconnect brings a new one. */
  get socket(): UdpSocket | TcpSocket | undefined {
    return this.#session.supervisor.link?.ip?.transport.socket;
  }

  /** Starts connecting, also after `Disconnect`. Throws `UNKNOWN_INTERFACE`. */
  Connect(): this {
    const chosen = this.#shared.settings.plan.interface;
    if (chosen !== undefined) checkInterface(chosen);
    if (this.#session.closed) this.#session = new Session(this.#shared, this.#session.closed);
    this.#session.connect();
    return this;
  }

  /** `close`, with a callback. */
  Disconnect(callback?: () => unknown): Promise<void> {
    const closed = this.close();
    if (typeof callback === 'function') void closed.then(() => guarded(this.log, 'a callback', callback));
    return closed;
  }

  /** Sends what is waiting, within `drainTimeout`, then frees the tunnel, the sockets and the timers. */
  close(): Promise<void> {
    return this.#session.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Writes a value. Without `dpt`, the type is that of the address book, else DPT 1. */
  write<Id extends DptId = string>(
    ga: string | number,
    value: DptInput<Id>,
    dpt?: Id,
    callbackOrOptions?: WriteCallback | WriteOptions,
  ): Promise<WriteResult> {
    // Programs in JavaScript leave out the type and still pass a callback.
    if (typeof dpt === 'function') return this.write(ga, value as unknown, undefined, dpt as WriteCallback);
    return this.#send(ga, callbackOrOptions, (address, options) =>
      this.#encode('GroupValue_Write', address, value, dpt, options),
    );
  }

  /** Writes bytes. With a `bitlength` of six or less, the one byte travels inside the APCI. */
  writeRaw(
    ga: string | number,
    data: Uint8Array,
    bitlength?: number,
    callbackOrOptions?: WriteCallback | WriteOptions,
  ): Promise<WriteResult> {
    if (typeof bitlength === 'function')
      return this.writeRaw(ga, data, undefined, bitlength as WriteCallback);
    return this.#send(ga, callbackOrOptions, () => {
      if (!(data instanceof Uint8Array))
        throw new KnxError('INVALID_VALUE', `expected a Buffer, not ${show(data)}`);
      return encodeGroupValue(
        'GroupValue_Write',
        data,
        bitlength === undefined || bitlength === null || bitlength === 0 ? data.length * 8 : bitlength,
      );
    });
  }

  /** Answers a read. As in `knx`, a value that cannot be encoded throws instead of rejecting. */
  respond<Id extends DptId = string>(
    ga: string | number,
    value: DptInput<Id>,
    dpt?: Id,
    options: WriteOptions = {},
  ): Promise<WriteResult> {
    const encode = (address: number): Buffer =>
      this.#encode('GroupValue_Response', address, value, dpt, options);
    // A missing address or value only warned in `knx`.
    const tpdu = ga == null || value == null ? undefined : encode(this.#resolve(ga));
    return this.#send(ga, options, (address) => tpdu ?? encode(address));
  }

  /** Asks for the value of a group address, and gives the bytes of the first response. */
  read(ga: string | number, callbackOrOptions?: ReadCallback | ReadOptions): Promise<Buffer> {
    const callback = typeof callbackOrOptions === 'function' ? callbackOrOptions : undefined;
    const options = typeof callbackOrOptions === 'function' ? {} : (callbackOrOptions ?? {});
    return ignorable(
      this.readTelegram(ga, options).then(({ source, data }) => {
        if (callback) guarded(this.log, 'a callback', () => callback(source, data));
        return data;
      }),
    );
  }

  /** Like `read`, and gives the whole response: its sender, and with an address book its value. */
  readTelegram(ga: string | number, options: ReadOptions = {}): Promise<Telegram> {
    try {
      checkKeys('the options of a read', options, ['timeout', 'signal', 'background']);
      const address = this.#resolve(ga);
      const session = this.#openSession();
      const background =
        booleanOption('background', options.background) ?? session.reads.inLine.size >= READS_IN_LINE;
      const timeout = durationOption('timeout', options.timeout, 1) ?? READ_TIMEOUT;
      const read = new Read(session, session.reads, address, {
        timeout,
        background,
        signal: signalOption(options.signal),
      });
      if (!background) session.supervisor.hurry();
      return read.promise;
    } catch (error) {
      return ignorable(Promise.reject(this.#refuse('the read of', ga, error)));
    }
  }

  /** Every telegram from now on, for `for await`. The loop ends when the connection closes. */
  telegrams(options: StreamOptions = {}): AsyncIterableIterator<Telegram> {
    const stream = new TelegramStream(this.#session.streams, options);
    if (this.#session.closed) stream.end();
    return stream;
  }

  /**
   * A group address or name as its three-level address, with the type that the address book gives it:
   * `null` for an entry without one, `undefined` without an entry.
   * @internal
   */
  lookUp(ga: string | number): { address: string; dpt: string | null | undefined } {
    const address = this.#resolve(ga);
    return {
      address: formatGroupAddress(address),
      dpt: this.#shared.settings.addressBook?.get(address)?.dpt,
    };
  }

  #resolve(ga: string | number): number {
    const { addressBook } = this.#shared.settings;
    return addressBook && typeof ga === 'string' ? addressBook.resolve(ga) : parseGroupAddress(ga);
  }

  #openSession(): Session {
    if (this.#session.closed) throw new KnxError('CLOSED', 'the connection is closed');
    return this.#session;
  }

  #encode(
    service: 'GroupValue_Write' | 'GroupValue_Response',
    address: number,
    value: unknown,
    dpt: unknown,
    options: WriteOptions,
  ): Buffer {
    if (value === undefined || value === null) throw new KnxError('INVALID_VALUE', `the value is ${value}`);
    const type = resolveDpt(
      dpt === undefined || dpt === null || dpt === '' ? this.#defaultDpt(address, value) : dpt,
    );
    const timeZone = options.timeZone ?? this.#shared.settings.timeZone;
    const data = type.encode(value, timeZone === undefined ? undefined : { timeZone });
    return encodeGroupValue(service, data, widthOf(type, data));
  }

  #defaultDpt(address: number, value: unknown): string {
    const { addressBook } = this.#shared.settings;
    const entry = addressBook?.get(address);
    if (entry?.dpt) return entry.dpt;
    // Whoever relies on an address book does not mean "on" by 21.5.
    if (!addressBook || (!entry && typeof value === 'boolean')) return '1.001';
    throw new KnxError('DPT_REQUIRED', 'the address book has no type for it; pass one');
  }

  #send(
    ga: string | number,
    callbackOrOptions: WriteCallback | WriteOptions | undefined,
    encode: (address: number, options: WriteOptions) => Buffer,
  ): Promise<WriteResult> {
    const callback = typeof callbackOrOptions === 'function' ? callbackOrOptions : undefined;
    const options = typeof callbackOrOptions === 'function' ? undefined : callbackOrOptions;
    const call =
      callback &&
      ((...error: [KnxError?]): void => guarded(this.log, 'a callback', () => callback(...error)));
    try {
      if (options != null) checkKeys('the options of a write', options, ['resend', 'signal', 'timeZone']);
      const address = this.#resolve(ga);
      const tpdu = encode(address, options ?? {});
      const session = this.#openSession();
      const resend = booleanOption('resend', options?.resend) ?? true;
      const { promise } = new Write(session, address, tpdu, resend, signalOption(options?.signal));
      session.supervisor.hurry();
      if (call) promise.then(() => call(), call);
      return promise;
    } catch (cause) {
      const error = this.#refuse('the write to', ga, cause);
      // Not a microtask: a callback that writes again would starve the event loop.
      if (call) setImmediate(call, error);
      return ignorable(Promise.reject(error));
    }
  }

  /** Counts and logs a call that never entered the queue. */
  #refuse(what: string, ga: unknown, cause: unknown): KnxError {
    const error =
      cause instanceof KnxError ? cause : new KnxError('INVALID_VALUE', messageOf(cause), { cause });
    this.#shared.counters.failed++;
    if (error.code !== 'ABORTED') this.#shared.warnings.warn(`${what} ${show(ga)} failed: ${error.message}`);
    return error;
  }
}
