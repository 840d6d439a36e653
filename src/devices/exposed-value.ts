import { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import { booleanOption, durationOption, invalidOption } from '../connection/checks';
import { ignorable } from '../connection/guard';
import type { DptId } from '../dpt';
import { isRecord } from '../dpt/codecs/record';
import type { Channel } from './channel';
import { Device } from './device';
import type { InputOf, KnxValue, Sample, ValueOf, WriteResult } from './types';
import { Wait } from './wait';

export interface ExposedValueOptions<Id extends DptId = string> {
  ga: string;
  /** Needed unless the address book has it. */
  dpt?: Id;
  /** The value to start with. Until there is one, reads are not answered. */
  value?: NoInfer<InputOf<Id>>;
  /** Default `true`. */
  sendOnChange?: boolean;
  /** For numbers: how far the value must be from the last one sent to count as a change. */
  minChange?: number;
  /** Least milliseconds between writes. Changes in between are merged, and the last one is sent. */
  cooldown?: number;
  /** Write again after so many milliseconds without a write. */
  interval?: number;
  /** For dates and times, instead of the connection's. */
  timeZone?: string;
}

interface Held extends Required<Sample> {
  /** As it was given: a decoded time has lost "no weekday", for one. */
  readonly input: KnxValue;
}

/** No bus carries a value more often than this, in milliseconds. */
const LEAST_INTERVAL = 20;

/** A value of the program, offered to the bus. What others write to its address is ignored. */
export class ExposedValue<
  Id extends DptId = string,
  Value = ValueOf<Id>,
  Input = InputOf<Id>,
> extends Device<Value | null> {
  readonly #channel: Channel<unknown>;
  readonly #sendOnChange: boolean;
  readonly #minChange: number;
  readonly #cooldown: number;
  readonly #interval: number | undefined;
  #held: Held | undefined;
  /** What the bus has, or is about to get. */
  #sent: { held: Held; written: Promise<WriteResult> } | undefined;
  #cooling: { wait: Wait; next?: Promise<WriteResult | undefined> } | undefined;
  #cycle: NodeJS.Timeout | undefined;

  constructor(options: ExposedValueOptions<Id>, conn?: Connection) {
    super(options, ['ga', 'dpt', 'value', 'sendOnChange', 'minChange', 'cooldown', 'interval', 'timeZone']);
    const { ga, dpt, value, minChange = 0, timeZone } = options;
    if (!Number.isFinite(minChange) || minChange < 0)
      throw invalidOption('minChange', minChange, '0 or more');
    this.#minChange = minChange;
    this.#sendOnChange = booleanOption('sendOnChange', options.sendOnChange) ?? true;
    this.#cooldown = durationOption('cooldown', options.cooldown) ?? 0;
    this.#interval = durationOption('interval', options.interval, Math.max(LEAST_INTERVAL, this.#cooldown));
    this.#channel = this.channel({ name: 'ga', types: [], readable: false, timeZone }, { ga, dpt });
    this.#channel.source.on('event', (evt) => evt === 'GroupValue_Read' && this.#answer());
    this.start(conn);
    if (value === undefined) return;
    try {
      if (dpt === undefined && !conn)
        throw new KnxError('DPT_REQUIRED', 'a value needs a dpt or a connection');
      this.#hold(value);
    } catch (error) {
      this.dispose();
      throw error;
    }
    if (conn?.state === 'idle') this.connected();
  }

  /**
   * Takes a new value; with `null`, reads go unanswered and nothing is sent until there is one again. The
   * promise waits for the write, also through a cool-down, and gives `undefined` if none was needed.
   */
  set(value: Input | null): Promise<WriteResult | undefined> {
    return this.command(async () => {
      this.#hold(value);
      // The cycle starts with the first value.
      const first = this.#interval !== undefined && !this.#cycle;
      return this.#sendOnChange || first ? this.#offer(first) : undefined;
    });
  }

  /** @internal */
  protected compute(): Value | null {
    return (this.#held?.value ?? null) as Value | null;
  }

  /** @internal */
  protected override connected(): void {
    const cyclic = this.#interval !== undefined;
    if (this.#sendOnChange || cyclic) void this.command(() => this.#offer(cyclic && !this.#channel.busy));
    // A write that has waited for the link takes the place of ours, and the cycle must go on after it.
    if (this.#held && !this.#cycle) this.#restartCycle();
  }

  /** @internal */
  protected override halt(reason: KnxError): void {
    clearTimeout(this.#cycle);
    this.#cycle = undefined;
    this.#cooling?.wait.cancel(reason);
    this.#cooling = undefined;
    this.#sent = undefined;
  }

  #hold(value: unknown): void {
    const input = isRecord(value) ? { ...value } : value instanceof Date ? new Date(value) : value;
    this.#held =
      value === null ? undefined : { ...this.#channel.source.sample(input), input: input as KnxValue };
    this.changed();
  }

  #answer(): void {
    const held = this.#held;
    if (!held) return;
    // Whoever hears the response no longer has the value that was written.
    if (!this.#sent?.held.bytes.equals(held.bytes)) this.#sent = undefined;
    void this.#channel.source.respond(held.input);
  }

  async #offer(always: boolean): Promise<WriteResult | undefined> {
    const [held, sent, cooling] = [this.#held, this.#sent, this.#cooling];
    if (!held) return undefined;
    if (sent && !always && !this.#differs(held, sent.held)) return sent.written.then(() => undefined);
    if (!cooling) return this.#write(held);
    return (cooling.next ??= cooling.wait.over.then(() => this.#offer(always)));
  }

  #differs(held: Held, sent: Held): boolean {
    if (held.bytes.equals(sent.bytes)) return false;
    if (typeof held.value !== 'number' || typeof sent.value !== 'number') return true;
    // 0.3 - 0.1 is a little less than 0.2.
    return !(Math.abs(held.value - sent.value) < this.#minChange * (1 - 1e-9));
  }

  #write(held: Held): Promise<WriteResult> {
    const written = this.#channel.prepare(held.input)();
    const sent = (this.#sent = { held, written });
    written.catch(() => {
      if (this.#sent === sent) this.#sent = undefined;
    });
    // On a closed connection, nobody should wait for a timer only to be refused.
    if (this.#cooldown > 0 && (this.conn?.state === 'idle' || this.conn?.state === 'connecting')) {
      const cooling = (this.#cooling = { wait: new Wait(this.#cooldown) });
      void ignorable(cooling.wait.over.then(() => this.#cooling === cooling && (this.#cooling = undefined)));
    }
    this.#restartCycle();
    return written;
  }

  #restartCycle(): void {
    clearTimeout(this.#cycle);
    if (this.#interval === undefined) return;
    this.#cycle = setTimeout(() => {
      this.#cycle = undefined;
      // While the link is down or behind, repeats would only pile up. `connected` starts them again.
      if (this.conn?.state !== 'idle') return;
      if (this.#channel.busy) this.#restartCycle();
      else this.connected();
    }, this.#interval).unref();
  }
}
