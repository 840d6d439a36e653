import { KnxError, messageOf } from '../common/errors';
import type { Connection } from '../connection';
import { booleanOption, checkKeys } from '../connection/checks';
import { ignorable } from '../connection/guard';
import { Channel, logged, type AddressOption, type ChannelSpec, type Step } from './channel';
import { GuardedEmitter, loggerOf } from './emitter';
import { InTurn, isSame } from './changes';
import { checkConnection, subscribe, usable } from './subscriptions';
import type { WriteResult } from './types';

export interface DeviceOptions {
  /** Read the state once connected, and again after each reconnect. Default `true`. */
  autoread?: boolean;
}

export interface DeviceEvents<State> {
  change: [oldState: State, newState: State];
  /** A telegram does not fit its type. Without a listener it is logged. */
  error: [error: KnxError];
}

const CERTAINTY: readonly WriteResult[] = ['sent', 'acknowledged', 'confirmed'];

/** Queues the telegrams together, so that no other command gets between them. Gives the weakest result. */
export async function sendAll(steps: readonly Step[]): Promise<WriteResult> {
  const writes = steps.map((step) => step());
  await Promise.allSettled(writes);
  const results = await Promise.all(writes);
  return CERTAINTY.find((result) => results.includes(result)) ?? 'sent';
}

/** What all devices share. A subclass makes its channels, and ends its constructor with `start`. */
export abstract class Device<State, Events = DeviceEvents<State>> extends GuardedEmitter<Events> {
  readonly #autoread: boolean;
  readonly #channels: Pick<Channel<unknown>, 'spec' | 'source' | 'datapoints' | 'plan'>[] = [];
  #state!: State;
  #subscriptions: (() => void)[] = [];
  readonly #inTurn = new InTurn();
  #disposed = false;

  /**
   * `known` lists the subclass's options; without it, any may be given.
   * @internal
   */
  constructor(options: object, known?: readonly string[]) {
    super();
    if (known) checkKeys(`the options of a ${new.target.name}`, options, known);
    this.#autoread = booleanOption('autoread', (options as DeviceOptions).autoread) ?? true;
  }

  /** What is known now; `null` stands for what is not. Each change brings a new object. */
  get state(): State {
    return this.#state;
  }

  /** Starts listening on a connection, and leaves the one before. Throws if an address is wrong. */
  bind(conn: Connection): void {
    checkConnection(conn);
    usable(conn, this.#disposed, 'device');
    const bindings = this.#channels.map((channel) => channel.plan(conn));
    this.#unsubscribe(new KnxError('ABORTED', 'the device was bound anew'));
    for (const bind of bindings) bind();
    this.conn = conn;
    this.#subscriptions = [
      subscribe(conn, 'connected', () => this.connected()),
      subscribe(conn, 'disconnected', () => {
        if (conn.state === 'connecting') this.disconnected();
        else this.halt(new KnxError('CLOSED', 'the connection was closed'));
      }),
    ];
    if (conn.state === 'idle') this.connected();
  }

  /** Reads every part of the state from the bus. Rejects if one is not answered, once all have had their turn. */
  read(): Promise<State> {
    usable(this.conn, this.#disposed, 'device');
    const reads = this.#readable().map(({ source }) =>
      source.read().catch((error: KnxError) => {
        if (error.code !== 'NO_VALUE') throw error;
      }),
    );
    return ignorable(
      Promise.allSettled(reads)
        .then(() => Promise.all(reads))
        .then(() => this.state),
    );
  }

  /** Stops listening and stops the timers for good, and drops the listeners. */
  dispose(): void {
    this.#disposed = true;
    this.removeAllListeners();
    this.#unsubscribe(new KnxError('DISPOSED', 'the device was disposed'));
    for (const { datapoints } of this.#channels) for (const datapoint of datapoints) datapoint.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /**
   * The state, from the channels.
   * @internal
   */
  protected abstract compute(): State;

  /** @internal */
  protected start(conn: Connection | undefined): void {
    if (this.#channels.length === 0)
      throw new KnxError('INVALID_OPTION', `a ${this.constructor.name} needs at least one address`);
    this.#state = this.compute();
    if (conn) this.bind(conn);
  }

  /** @internal */
  protected channel<Value>(spec: ChannelSpec, option: AddressOption): Channel<Value> {
    const channel = new Channel<Value>(spec, option);
    channel.onChange = () => this.changed();
    for (const datapoint of channel.datapoints) datapoint.onError = (error) => this.emit('error', error);
    this.#channels.push(channel);
    return channel;
  }

  /** @internal */
  protected optional<Value>(
    spec: ChannelSpec,
    option: AddressOption | undefined,
  ): Channel<Value> | undefined {
    return option === undefined ? undefined : this.channel(spec, option);
  }

  /**
   * The link is up.
   * @internal
   */
  protected connected(): void {
    if (this.#autoread) for (const { source } of this.#readable()) source.refresh();
  }

  /**
   * The link is down, and may come back.
   * @internal
   */
  protected disconnected(): void {}

  /**
   * The connection is closed or left: timers stop, and whoever waits for one hears why.
   * @internal
   */
  protected halt(_reason: KnxError): void {
    this.disconnected();
  }

  /**
   * Takes the new state, and tells of it if it differs.
   * @internal
   */
  protected changed(): void {
    const [old, state] = [this.#state, this.compute()];
    if (isSame(old, state)) return;
    this.#state = state;
    this.#inTurn.run(loggerOf(this), (tell) => tell && this.announce(old, state));
  }

  /** @internal */
  protected announce(old: State, state: State): void {
    this.emit('change', old, state);
  }

  /**
   * Runs a command. It throws only without a connection; any other failure rejects, and is logged, since
   * the caller may ignore the promise.
   * @internal
   */
  protected command<Result>(run: (conn: Connection) => Promise<Result>): Promise<Result> {
    const conn = usable(this.conn, this.#disposed, 'device');
    const result = (async () => run(conn))();
    result.catch((error: unknown) => {
      // The connection has logged what failed there, and a later command may take over without a word.
      if (
        error instanceof KnxError &&
        (logged.has(error) || error.details?.address || error.code === 'ABORTED')
      )
        return;
      const address = this.#channels[0]?.datapoints[0]?.options.ga;
      conn.log.warn(`a command to the ${this.constructor.name} ${address} failed: ${messageOf(error)}`);
    });
    return result;
  }

  /**
   * A command whose telegrams are all checked before the first is sent.
   * @internal
   */
  protected transmit(prepare: () => Step | readonly Step[]): Promise<WriteResult> {
    return this.command(() => sendAll([prepare()].flat()));
  }

  #readable(): Pick<Channel<unknown>, 'source'>[] {
    return this.#channels.filter(({ spec }) => spec.readable !== false);
  }

  #unsubscribe(reason: KnxError): void {
    if (this.#subscriptions.length > 0) this.halt(reason);
    for (const unsubscribe of this.#subscriptions.splice(0)) unsubscribe();
  }
}
