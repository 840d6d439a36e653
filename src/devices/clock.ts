import { KnxError } from '../common/errors';
import type { Connection } from '../connection';
import { durationOption, invalidOption, MAX_MILLISECONDS } from '../connection/checks';
import type { WriteOptions } from '../connection/connection';
import type { Channel } from './channel';
import { Device, sendAll } from './device';
import type { WriteResult } from './types';

export interface ClockOptions {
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

const TYPES = { date: '11.001', time: '10.001', dateTime: '19.001' };
const NAMES = ['date', 'time', 'dateTime'] as const;
const HOUR = 3_600_000;
/** Timers may fire a little early, which would send 01:59:59 for the change to summer time. */
const MARGIN = 20;

/** Serves date and time. Its state is the time that it last wrote; what others write is ignored. */
export class Clock extends Device<Date | null> {
  readonly #channels: Channel<Date>[];
  readonly #interval: number;
  #timer: NodeJS.Timeout | undefined;
  #link = new AbortController();
  #sent: Date | null = null;

  constructor(options: ClockOptions, conn?: Connection) {
    super(options, [...NAMES, 'interval', 'timeZone']);
    const { timeZone } = options;
    this.#interval = durationOption('interval', options.interval) ?? HOUR;
    if (this.#interval > 0 && this.#interval < 1000)
      throw invalidOption('interval', options.interval, '0, or at least 1000 milliseconds');
    this.#channels = NAMES.flatMap(
      (name) => this.optional({ name, types: [TYPES[name]], readable: false, timeZone }, options[name]) ?? [],
    );
    for (const { source } of this.#channels) {
      source.on('event', (evt) => {
        if (evt === 'GroupValue_Read') void source.respond(new Date(), this.#fresh());
      });
    }
    this.start(conn);
  }

  /** Writes date and time now. While the link is down it rejects, since they would arrive stale. */
  send(): Promise<WriteResult> {
    return this.command(async ({ state }) => {
      if (state !== 'idle')
        throw new KnxError(state === 'connecting' ? 'LINK_LOST' : 'CLOSED', 'the link is not up');
      const now = new Date();
      const result = await sendAll(this.#channels.map((channel) => channel.prepare(now, this.#fresh())));
      this.#sent = now;
      this.changed();
      return result;
    });
  }

  /** @internal */
  protected compute(): Date | null {
    return this.#sent;
  }

  /** @internal */
  protected override connected(): void {
    clearTimeout(this.#timer);
    if (this.#interval === 0 || this.conn?.state !== 'idle') return;
    // On the multiples of the interval, so that an hourly telegram comes on the hour.
    const wait = this.#interval - (Date.now() % this.#interval) + MARGIN;
    this.#timer = setTimeout(() => this.connected(), Math.min(wait, MAX_MILLISECONDS)).unref();
    void this.send();
  }

  /** @internal */
  protected override disconnected(): void {
    clearTimeout(this.#timer);
    this.#link.abort('the time would arrive stale');
    this.#link = new AbortController();
  }

  #fresh(): WriteOptions {
    return { resend: false, signal: this.#link.signal };
  }
}
