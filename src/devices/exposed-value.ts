import { hadEffect } from '../common/effects';
import { KnxError } from '../common/errors';
import { BOOLEAN, isObject, loose, milliseconds, placed, rule } from '../common/options';
import { ignorable, sleep, wait } from '../common/wait';
import { portOf, type Connection } from '../connection';
import type { DptId, DptText } from '../dpt';
import { isRecord } from '../dpt/codecs/record';
import type { WriteResult } from '../core/port';
import { wrongOption } from './arguments';
import { isUp, type LinkChange } from './binding';
import { CALL_RULES } from './call';
import { Device } from './device';
import type { Sample } from './group-value';
import { slotOf, type Slot } from './memory';
import type { PartTelegram } from './part';
import type { ValueEvents } from './sensors';
import { TIME_ZONE, type Table } from './table';
import type { DeviceOptions, InputOf, KnxValue, SetOptions, ValueOf } from './types';

export interface ExposedValueOptions<Id extends DptId = DptText> extends DeviceOptions {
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

/** A cool-down that runs. */
interface Cooling {
  readonly ending: AbortController;
  readonly over: Promise<void>;
  /** The write at its end, which all who waited share. */
  next?: { readonly held: Held | undefined; readonly written: Promise<WriteResult | undefined> };
}

/** No bus carries a value more often than this, in milliseconds. */
const LEAST_INTERVAL = 20;

export const EXPOSED_VALUE: Table<ExposedValueOptions> = {
  kind: 'ExposedValue',
  settings: {
    value: rule('a value of its type', () => true),
    sendOnChange: loose(BOOLEAN),
    minChange: rule('0 or more', (value) => Number.isFinite(value) && (value as number) >= 0),
    cooldown: loose(milliseconds()),
    interval: loose(milliseconds(LEAST_INTERVAL)),
    timeZone: TIME_ZONE,
  },
  rows: ({ interval, sendOnChange }) => ({
    value: {
      wiring: {
        flow: 'served',
        types: [],
        top: ['ga', 'dpt'],
        alwaysState: interval !== undefined || sendOnChange === false,
      },
      value: 'dpt',
      state: 'always',
      effect: 'absolute',
    },
  }),
  single: 'value',
};

/** A value of the program, offered to the bus. What others write to its address is ignored. */
export class ExposedValue<
  Id extends DptId = DptText,
  Value = ValueOf<Id>,
  Input = InputOf<Id>,
> extends Device<
  Value | null,
  ValueEvents<Value>,
  Input | null | { value: Input | null },
  WriteResult | undefined
> {
  readonly #part = this.part('value')!;
  readonly #sendOnChange = this.setting<boolean>('sendOnChange') ?? true;
  readonly #minChange = this.setting<number>('minChange') ?? 0;
  readonly #cooldown = this.setting<number>('cooldown') ?? 0;
  readonly #interval = this.setting<number>('interval');
  #held: Held | undefined;
  /** The option `value`, and the value that was restored. Either counts only while it is the one that is held. */
  #first: Held | undefined;
  #restored: Held | undefined;
  /** The values before the held one, oldest first, while the calls after them may still be taken back. */
  #earlier: (Held | undefined)[] = [];
  /** What the bus has, or is about to get. */
  #sent: { held: Held; written: Promise<WriteResult> } | undefined;
  #cooling: Cooling | undefined;
  #cycle: NodeJS.Timeout | undefined;

  /**
   * A value of the program, offered to the bus. What others write to its address is ignored.
   *
   * @example
   * ```ts
   * const power = new Devices.ExposedValue({ ga: '6/0/0', dpt: '14.056', minChange: 50 }, connection);
   * await power.set(3250); // from now on, it answers reads with this
   * ```
   */
  constructor(options: ExposedValueOptions<Id>, conn?: Connection) {
    super(EXPOSED_VALUE, options);
    if (this.#interval !== undefined && this.#interval < this.#cooldown)
      throw wrongOption(
        'interval',
        options.interval,
        `at least the cooldown of ${this.#cooldown} milliseconds`,
      );
    const { dpt, value } = options;
    this.#part.onRead(() => this.#answer());
    this.start(conn);
    if (value === undefined) return;
    try {
      if (dpt === undefined && !conn)
        throw new KnxError('DPT_REQUIRED', 'a value needs a dpt or a connection');
      this.#first = this.#take(value);
      this.changed();
    } catch (error) {
      this.dispose();
      throw placed(error, ['value']);
    }
    if (isUp(conn)) this.#announce();
  }

  /**
   * Takes a new value, bare or as `{ value }`. With `null`, reads go unanswered and nothing is sent until there is
   * one again. The promise waits for the write, also through a cool-down, and gives `undefined` if none was needed.
   * A deadline does not hold for a value that a cool-down holds back: that is always sent in the end.
   */
  override set(
    value: Input | null | { value: Input | null },
    options?: SetOptions,
  ): Promise<WriteResult | undefined> {
    // Where `set` is passed as a listener or a callback, it gets further arguments that are no options.
    const given =
      isObject(options) && Object.keys(CALL_RULES).some((key) => key in options) ? options : undefined;
    return this.command(async (call) => {
      const before = this.#held;
      const held = this.#take(this.#unwrap(value));
      const limited = held && Object.values(call.limits).some((limit) => limit !== undefined);
      if (limited) this.#earlier.push(before);
      else this.#earlier = [];
      this.changed();
      // The cycle starts with the first value.
      const first = this.#interval !== undefined && !this.#cycle;
      let takenBack = false;
      try {
        if (!this.#sendOnChange && !first) return undefined;
        return await this.#offer(first || this.#part.takesEvents, call.limits);
      } catch (error) {
        takenBack =
          error instanceof KnxError && ['EXPIRED', 'ABORTED'].includes(error.code) && !hadEffect(error);
        throw error;
      } finally {
        if (limited) this.#settle(held, takenBack);
      }
    }, given);
  }

  /** @internal */
  protected override heard(_name: string, { value, local, spontaneous }: PartTelegram): void {
    if (local && spontaneous && value !== null) this.emit('value', value);
  }

  /** @internal */
  protected override rowValue(): unknown {
    return this.#held?.value ?? null;
  }

  /** @internal */
  protected override slots(): Map<string, Slot> {
    if (this.#part.takesEvents) return new Map();
    const restore = (sample: Required<Sample>): void => {
      this.#held = this.#restored = { ...sample, input: sample.value as KnxValue };
      this.#restartCycle();
    };
    const given = (): Held | undefined => (this.#held === this.#first ? undefined : this.#held);
    return new Map([['value', slotOf(this.#part, given, restore)]]);
  }

  /** @internal */
  protected override linkChanged(change: LinkChange): void {
    // The bus has had a restored value already.
    if (change === 'linkUp' && this.#held && this.#held === this.#restored) return this.#restartCycle();
    // The devices on a bus that had no power have forgotten the value.
    if (change === 'busBack' && !this.#part.busy) this.#sent = undefined;
    if (change === 'busBack' || change === 'linkUp') this.#announce();
  }

  /** @internal */
  protected override halt(reason: KnxError): void {
    clearTimeout(this.#cycle);
    this.#cycle = undefined;
    this.#cooling?.ending.abort(reason);
    this.#cooling = undefined;
    this.#sent = undefined;
  }

  /** Sends the value if the bus may not have it, or if its cycle says so. */
  #announce(): void {
    if (this.#part.takesEvents) return;
    const cyclic = this.#interval !== undefined;
    if (this.#sendOnChange || cyclic) void this.command(() => this.#offer(cyclic && !this.#part.busy));
    // A write that has waited for the link takes the place of ours, and the cycle must go on after it.
    if (this.#held && !this.#cycle) this.#restartCycle();
  }

  /** Some records have a field named `value`, so what is a value by itself is taken as one. */
  #unwrap(given: unknown): unknown {
    if (!isObject(given) || Object.keys(given).join() !== 'value') return given;
    try {
      this.#part.source.sample(given);
      return given;
    } catch {
      return given.value;
    }
  }

  #take(value: unknown): Held | undefined {
    const input = isRecord(value) ? { ...value } : value instanceof Date ? new Date(value) : value;
    this.#held =
      value === null ? undefined : { ...this.#part.source.sample(input), input: input as KnxValue };
    return this.#held;
  }

  /** A call with a time limit or a signal is over. If its caller hears that nothing was sent, nothing may be later. */
  #settle(held: Held, takenBack: boolean): void {
    if (held === this.#held) {
      if (takenBack) this.#held = this.#earlier.pop();
      else this.#earlier = [];
      return this.changed();
    }
    const index = this.#earlier.indexOf(held);
    if (index >= 0) this.#earlier.splice(takenBack ? index : 0, takenBack ? 1 : index);
  }

  #answer(): void {
    const held = this.#held;
    if (!held || this.#part.takesEvents) return;
    // Whoever hears the response no longer has the value that was written.
    if (!this.#sent?.held.bytes.equals(held.bytes)) this.#sent = undefined;
    void this.#part.source.respond(held.input);
  }

  async #offer(always: boolean, limits: SetOptions = {}): Promise<WriteResult | undefined> {
    const [held, sent, cooling] = [this.#held, this.#sent, this.#cooling];
    if (!held) return undefined;
    if (sent && !always && !this.#differs(held, sent.held)) return sent.written.then(() => undefined);
    if (!cooling) return this.#write(held, limits);
    await wait<void>(
      { signal: limits.signal },
      ({ resolve, reject }) => void cooling.over.then(resolve, reject),
    );
    const next = (cooling.next ??= { held: this.#held, written: this.#offer(always) });
    const result = await next.written;
    return result && this.latest === 'auto' && !next.held?.bytes.equals(held.bytes) ? 'replaced' : result;
  }

  #differs(held: Held, sent: Held): boolean {
    if (held.bytes.equals(sent.bytes)) return false;
    if (typeof held.value !== 'number' || typeof sent.value !== 'number') return true;
    // 0.3 - 0.1 is a little less than 0.2.
    return !(Math.abs(held.value - sent.value) < this.#minChange * (1 - 1e-9));
  }

  #write(held: Held, limits: SetOptions): Promise<WriteResult> {
    const written = this.prepare('value', held.input)(limits);
    const sent = (this.#sent = { held, written });
    written.catch(() => {
      if (this.#sent === sent) this.#sent = undefined;
    });
    // On a closed connection, nobody should wait for a timer only to be refused.
    if (this.#cooldown > 0 && !portOf(this.conn!).closed) this.#coolDown();
    this.#restartCycle();
    return written;
  }

  #coolDown(): void {
    const ending = new AbortController();
    const { signal } = ending;
    const over = sleep(this.#cooldown, {
      signal,
      unref: true,
      aborted: () => signal.reason as KnxError,
    }).then(() => {
      if (this.#cooling?.ending === ending) this.#cooling = undefined;
    });
    this.#cooling = { ending, over: ignorable(over) };
  }

  #restartCycle(): void {
    clearTimeout(this.#cycle);
    if (this.#interval === undefined) return;
    this.#cycle = setTimeout(() => {
      this.#cycle = undefined;
      // While the link is down or behind, repeats would only pile up. They start again when it is back.
      if (!isUp(this.conn)) return;
      if (this.#part.busy) this.#restartCycle();
      else this.#announce();
    }, this.#interval).unref();
  }
}
