import { types } from 'node:util';
import { invalid, Misfit } from './codec';
import { DAY_MS, instantsOf, isSummerTime, wallClock } from './zone';

export interface DateFields {
  year: number;
  /** 1 to 12. Not called `month`, which counts from 0 in `knx`. */
  monthOfYear: number;
  day: number;
}

export interface Clock {
  hour: number;
  minute: number;
  second: number;
}

export const WEEKDAYS = ['Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday', 'Sunday'];
const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
);

const two = (number: number): string => String(number).padStart(2, '0');
export const dateText = (date: DateFields): string =>
  `${date.year}-${two(date.monthOfYear)}-${two(date.day)}`;
export const clockText = (clock: Clock): string =>
  [clock.hour, clock.minute, clock.second].map(two).join(':');

/** The instant of a Date or of epoch milliseconds; undefined for anything else. */
export function instantOf(value: unknown): number | undefined {
  if (typeof value !== 'number' && !types.isDate(value)) return undefined;
  const instant = new Date(value).getTime();
  // Keeps a day's distance from the ends of time, so that every zone's offset can be added.
  if (!(Math.abs(instant) < 8.64e15 - DAY_MS)) throw invalid('that is not a valid date');
  return instant;
}

/** What the calendars and clocks of a zone show. Monday is 1. */
export function fieldsAt(
  instant: number,
  timeZone: string | undefined,
): DateFields & Clock & { weekday: number } {
  const wall = wallClock(instant, timeZone);
  return {
    year: wall.getUTCFullYear(),
    monthOfYear: wall.getUTCMonth() + 1,
    day: wall.getUTCDate(),
    weekday: wall.getUTCDay() || 7,
    hour: wall.getUTCHours(),
    minute: wall.getUTCMinutes(),
    second: wall.getUTCSeconds(),
  };
}

/** The day's midnight as if in UTC. Refuses a day that the month does not have. */
export function midnightOf({ year, monthOfYear, day }: DateFields): number {
  const date = new Date(0);
  date.setUTCFullYear(year, monthOfYear - 1, day);
  if (date.getUTCMonth() + 1 === monthOfYear && date.getUTCDate() === day) return date.getTime();
  throw new Misfit('VALUE_OUT_OF_RANGE', `there is no day ${day} in month ${monthOfYear} of ${year}`);
}

/** The instant at which a zone's clocks show a time. `summerTime` chooses within a repeated hour. */
export function dateAt(
  midnight: number,
  clock: Clock,
  timeZone: string | undefined,
  summerTime = true,
): Date {
  const wall = midnight + ((clock.hour * 60 + clock.minute) * 60 + clock.second) * 1000;
  const instants = instantsOf(wall, timeZone);
  const instant =
    instants.length > 1 ? instants.find((one) => isSummerTime(one, timeZone) === summerTime) : undefined;
  if (instants[0] !== undefined) return new Date(instant ?? instants[0]);
  const when = `${clockText(clock)} on ${new Date(wall).toISOString().slice(0, 10)}`;
  throw invalid(`the clocks of ${timeZone ?? 'the local time zone'} skip ${when}`);
}

export interface WrittenDate {
  date: DateFields;
  clock: Clock | undefined;
  /** Set if the text has a zone of its own. */
  instant: number | undefined;
}

const ISO_DATE = String.raw`(?<year>\d{4})[-/](?<month>\d\d?)[-/](?<day>\d\d?)`;
const NAMED_DATES = [
  String.raw`(?:[a-z]{3,9},? )?(?<month>[a-z]{3,9}) (?<day>\d\d?),? (?<year>\d{4})`,
  String.raw`(?:[a-z]{3,9},? )?(?<day>\d\d?) (?<month>[a-z]{3,9}),? (?<year>\d{4})`,
];
const TIME = String.raw`(?:(?:T|,? )(?<hour>[01]?\d|2[0-3]):(?<minute>[0-5]\d)(?::(?<second>[0-5]\d)(?:\.\d+)?)?`;
const ZONE = String.raw`(?<zone> ?(?:Z|GMT|UTC|(?:GMT|UTC)?(?<sign>[+-])(?<hours>[01]\d):?(?<minutes>[0-5]\d))(?: \(.*\))?)?)?`;

/** The forms that JavaScript writes and `knx` reads; there, the month comes first in 1/15/2024. */
export const PROGRAM_DATES = [
  ISO_DATE,
  ...NAMED_DATES,
  String.raw`(?<month>\d\d?)/(?<day>\d\d?)/(?<year>\d{4})`,
];
/** The forms that people type and that have one meaning everywhere. */
export const TYPED_DATES = [
  ISO_DATE,
  ...NAMED_DATES,
  String.raw`(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>\d{4})`,
];

/** Reads a date with an optional time. `Date.parse` would find a date in "room 1" and accept 31 February. */
export function readDate(text: string, forms: readonly string[]): WrittenDate | undefined {
  for (const form of forms) {
    const found = new RegExp(`^${form}${TIME}${ZONE}$`, 'i').exec(text.trim())?.groups;
    if (!found) continue;
    const number = (name: string): number => Number(found[name] ?? 0);
    const monthOfYear =
      number('month') || MONTHS.findIndex((name) => name.startsWith(found.month!.toLowerCase())) + 1;
    if (monthOfYear === 0) return undefined;
    const date = { year: number('year'), monthOfYear, day: number('day') };
    const clock = { hour: number('hour'), minute: number('minute'), second: number('second') };
    const offset = (found.sign === '-' ? -1 : 1) * (number('hours') * 60 + number('minutes'));
    const instant = midnightOf(date) + ((clock.hour * 60 + clock.minute - offset) * 60 + clock.second) * 1000;
    return { date, clock: found.hour ? clock : undefined, instant: found.zone ? instant : undefined };
  }
  return undefined;
}
