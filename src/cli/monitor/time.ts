import { InvalidArgumentError } from 'commander';

const UNITS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 } as const;
const AGO = /^(\d{1,6}(d|h|m|min|s) ?)+(ago)?$/;
const CLOCK = /^([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,3}))?)?$/;

/** A time as it was typed. `clockOnly` means that the user has left the day to us. */
export interface Moment {
  readonly time: Date;
  readonly clockOnly?: boolean;
}

/** The same time on the clock, also across a change to summer time. */
function daysLater(time: Date, days: number): Date {
  const later = new Date(time);
  later.setDate(later.getDate() + days);
  return later;
}

function onDay(day: Date, clock: string): Date | undefined {
  const [found, hour, minute, second = 0, fraction = ''] = CLOCK.exec(clock) ?? [];
  if (!found) return undefined;
  const time = new Date(day);
  time.setHours(Number(hour), Number(minute), Number(second), Number(fraction.padEnd(3, '0')));
  return time;
}

function relative(text: string, now: Date): Moment | undefined {
  if (AGO.test(text)) {
    const parts = [...text.matchAll(/(\d+)([dhms])/g)];
    const ago = parts.reduce(
      (sum, [, count, unit]) => sum + Number(count) * UNITS[unit as keyof typeof UNITS],
      0,
    );
    return { time: new Date(now.getTime() - ago) };
  }
  const [, day, clock = '00:00'] = /^(today|yesterday)(?: (.+))?$/.exec(text) ?? [];
  const time = onDay(daysLater(now, day === 'yesterday' ? -1 : 0), day ? clock : text);
  if (!time || day) return time && { time };
  return { time: time > now ? daysLater(time, -1) : time, clockOnly: true };
}

function absolute(text: string): Moment | undefined {
  const [, day, clock = '00:00'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?(?:Z|[+-]\d\d:\d\d)?))?$/.exec(text) ?? [];
  const time = new Date(`${day}T${clock}`);
  // Date would take 30 February for a day in March.
  return !Number.isNaN(time.getTime()) && new Date(day!).toISOString().startsWith(day!)
    ? { time }
    : undefined;
}

/** A parser for a flag that takes a time. Without a zone it is local time, as the monitor prints it. */
export function moment(text: string): Moment {
  const found = absolute(text) ?? relative(text.trim().toLowerCase(), new Date());
  if (found) return found;
  throw new InvalidArgumentError(
    'Expected a day such as 2025-03-01 or yesterday, a time such as 03:40 or 2025-03-01T18:30, or how long ago, such as 1h.',
  );
}

/** A time of day alone is the last one that has passed. As the end of a span, it is the first one after the start. */
export function spanOf(since: Moment | undefined, until: Moment | undefined): { since?: Date; until?: Date } {
  if (!since || !until?.clockOnly) return { since: since?.time, until: until?.time };
  const end = new Date(until.time);
  end.setFullYear(since.time.getFullYear(), since.time.getMonth(), since.time.getDate());
  return { since: since.time, until: end > since.time ? end : daysLater(end, 1) };
}
