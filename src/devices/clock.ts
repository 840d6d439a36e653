import { KnxError } from '../common/errors';
import { loose, MAX_MILLISECONDS, milliseconds, type Rule } from '../common/options';
import { portOf, type Connection } from '../connection';
import type { WriteResult } from '../core/port';
import { isUp, type LinkChange } from './binding';
import { sendAll, type Call } from './call';
import { Device, type DeviceEvents } from './device';
import { TIME_ZONE, type Row, type Table } from './table';
import type { DeviceOptions } from './types';

export interface ClockOptions extends DeviceOptions {
  /** DPT 10.001, with the weekday. */
  time?: string;
  /** DPT 11.001. */
  date?: string;
  /** DPT 19.001. */
  dateTime?: string;
  /** Milliseconds between telegrams, at least 1,000; by default an hour. With 0 it only answers reads. */
  interval?: number;
  /** Instead of the connection's. */
  timeZone?: string;
}

export interface ClockChanges {
  send?: true;
}

const NAMES = ['date', 'time', 'dateTime'];
const HOUR = 3_600_000;
/** Timers may fire a little early, which would send 01:59:59 for the change to summer time. */
const MARGIN = 20;
/** Milliseconds between looks at the host's clock, and by how many it must have moved to count as set anew. */
const WATCH = 5000;
const JUMP = 2000;
/** A time that has waited longer than this many milliseconds is wrong, so it does not wait behind other telegrams. */
const FRESH = { urgent: true, deadline: 2000, resend: false };

/** A host without a battery starts in a year before this one, until it has asked a time server. */
const FIRST_YEAR = 2024;
/** DPT 11 ends here. */
const LAST_YEAR = 2089;

const canBeTrue = (time: Date): boolean =>
  time.getUTCFullYear() >= FIRST_YEAR && time.getUTCFullYear() <= LAST_YEAR;

const INTERVAL: Rule<number> = loose({
  expected: `0, or at least 1000 milliseconds and at most ${MAX_MILLISECONDS}`,
  read: (value) => (value === 0 ? 0 : milliseconds(1000).read(value)),
});

const served = (type: string): Row => ({ wiring: { flow: 'served', types: [type] } });

export const CLOCK: Table<ClockOptions> = {
  kind: 'Clock',
  settings: { interval: INTERVAL, timeZone: TIME_ZONE },
  rows: () => ({
    date: served('11.001'),
    time: served('10.001'),
    dateTime: served('19.001'),
    sent: { value: { type: 'datetime' }, state: 'always', from: NAMES },
    send: { effect: 'action', by: NAMES },
  }),
  single: 'sent',
};

/** How far the host's clock is ahead of one that nobody sets. */
const offset = (): number => Date.now() - performance.now();

/** Serves date and time. Its state is the time that it last wrote; what others write is ignored. */
export class Clock extends Device<Date | null, DeviceEvents<Date | null>, ClockChanges> {
  readonly #parts = NAMES.flatMap((name) => this.part(name) ?? []);
  readonly #interval = this.setting<number>('interval') ?? HOUR;
  #timer: NodeJS.Timeout | undefined;
  /** When the next telegram is due by the host's clock, and that clock's offset when this was worked out. */
  #next = { due: 0, offset: 0 };
  #sent: Date | null = null;

  /**
   * Serves date and time. Its state is the time that it last wrote; what others write is ignored.
   *
   * @example
   * ```ts
   * const clock = new Devices.Clock({ time: '0/0/1', date: '0/0/2', timeZone: 'Europe/Berlin' }, connection);
   * await clock.send();
   * ```
   */
  constructor(options: ClockOptions, conn?: Connection) {
    super(CLOCK, options);
    for (const part of this.#parts)
      part.onRead(() => void (canBeTrue(new Date()) && part.source.respond(new Date(), FRESH)));
    this.start(conn);
  }

  /** Writes date and time now. While the link is down it rejects, since they would arrive stale. */
  send(): Promise<WriteResult> {
    return this.set({ send: true });
  }

  /** @internal */
  protected override async perform(_changes: ClockChanges, { limits }: Call): Promise<WriteResult> {
    const { linkState } = portOf(this.conn!);
    if (linkState !== 'up')
      throw new KnxError(linkState === 'connecting' ? 'LINK_LOST' : 'CLOSED', 'the link is not up');
    const now = new Date();
    if (!canBeTrue(now))
      throw new KnxError(
        'INVALID_VALUE',
        `the clock of this host says ${now.getUTCFullYear()}, which cannot be true`,
      );
    const options = {
      ...FRESH,
      latest: true,
      deadline: Math.min(FRESH.deadline, limits.deadline ?? Infinity),
    };
    const result = await sendAll(
      this.#parts.map((part) => part.prepare(now, options)),
      limits,
    );
    this.#sent = now;
    this.changed();
    return result;
  }

  /** @internal */
  protected override rowValue(): Date | null {
    return this.#sent;
  }

  /** @internal */
  protected override linkChanged(change: LinkChange): void {
    if (this.#interval === 0 || (change !== 'linkUp' && change !== 'busBack')) return;
    this.#next.due = -Infinity;
    this.#tick();
  }

  /** @internal */
  protected override halt(): void {
    clearTimeout(this.#timer);
  }

  #tick(): void {
    clearTimeout(this.#timer);
    if (!isUp(this.conn)) return;
    const now = Date.now();
    // A host without a battery starts with a wrong date, until NTP corrects it.
    const due = now >= this.#next.due || Math.abs(offset() - this.#next.offset) > JUMP;
    // On the multiples of the interval, so that an hourly telegram comes on the hour.
    if (due) this.#next = { due: now - (now % this.#interval) + this.#interval + MARGIN, offset: offset() };
    this.#timer = setTimeout(() => this.#tick(), Math.min(WATCH, this.#next.due - now)).unref();
    if (!due) return;
    this.send().catch((error: KnxError) => {
      if (error.code === 'EXPIRED' || error.code === 'PARTLY_SENT') this.#next.due = -Infinity;
    });
  }
}
