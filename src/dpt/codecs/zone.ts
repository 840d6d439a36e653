import { KnxError } from '../../common/errors';
import { show } from '../../common/text';

export const DAY_MS = 86_400_000;
const MAX_CACHED_ZONES = 32;

const formatters = new Map<string, Intl.DateTimeFormat>();

/** Made at first use: the first one loads the zone data, which takes time and memory. */
function formatter(timeZone: string): Intl.DateTimeFormat {
  let found = formatters.get(timeZone);
  if (found) return found;
  try {
    found = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch (cause) {
    throw unknownZone(timeZone, cause);
  }
  if (formatters.size >= MAX_CACHED_ZONES) formatters.clear();
  formatters.set(timeZone, found);
  return found;
}

function unknownZone(timeZone: unknown, cause?: unknown): KnxError {
  const message = `timeZone ${show(timeZone)} is not a time zone; expected a name such as 'Europe/Berlin'`;
  return new KnxError('INVALID_OPTION', message, { cause });
}

/** Throws INVALID_OPTION unless this is undefined or the name of a zone. */
export function checkTimeZone(timeZone: unknown): void {
  if (typeof timeZone === 'string') formatter(timeZone);
  else if (timeZone !== undefined) throw unknownZone(timeZone);
}

/** By how many milliseconds the zone's clocks are ahead of UTC at an instant. */
function offsetAt(instant: number, timeZone: string | undefined): number {
  if (timeZone === undefined) {
    // getTimezoneOffset drops the seconds that some offsets had until the 1970s.
    const local = new Date(instant);
    const minutes = -Math.trunc(local.getTimezoneOffset());
    const seconds = (local.getSeconds() - local.getUTCSeconds() + (minutes < 0 ? -60 : 60)) % 60;
    return (minutes * 60 + seconds) * 1000;
  }
  const match = /GMT([+\u2212-])(\d+):(\d+)(?::(\d+))?/.exec(formatter(timeZone).format(instant));
  if (!match) return 0;
  const [, sign, hours, minutes, seconds = 0] = match;
  return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/** What the zone's clocks show at an instant, in the UTC fields of a Date. */
export function wallClock(instant: number, timeZone: string | undefined): Date {
  return new Date(instant + offsetAt(instant, timeZone));
}

/** When the zone's clocks show `wall`, earliest first: never while they skip, twice while they repeat. */
export function instantsOf(wall: number, timeZone: string | undefined): number[] {
  const offsets = new Set([offsetAt(wall - DAY_MS, timeZone), offsetAt(wall + DAY_MS, timeZone)]);
  return [...offsets]
    .map((offset) => wall - offset)
    .filter((instant) => instant + offsetAt(instant, timeZone) === wall);
}

/** The first instant of a day, which is not midnight where summer time starts then. */
export function startOfDay(wall: number, timeZone: string | undefined): number {
  return instantsOf(wall, timeZone)[0] ?? wall - offsetAt(wall - DAY_MS, timeZone);
}

export function isSummerTime(instant: number, timeZone: string | undefined): boolean {
  const year = new Date(instant).getUTCFullYear();
  const standard = Math.min(offsetAt(Date.UTC(year, 0), timeZone), offsetAt(Date.UTC(year, 6), timeZone));
  return offsetAt(instant, timeZone) > standard;
}
