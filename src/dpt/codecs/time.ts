import type { Altered, DptOptions } from '../types';
import {
  type Clock,
  clockText,
  dateAt,
  type DateFields,
  dateText,
  fieldsAt,
  instantOf,
  midnightOf,
  PROGRAM_DATES,
  readDate,
  TYPED_DATES,
  WEEKDAYS,
} from './calendar';
import { boolean, enumeration, fold } from './choice';
import { type Codec, invalid, Misfit, type Scalar, scalar } from './codec';
import { type NumberInput, numberOf, unsigned } from './number';
import { flag, flags, isRecord, notValid, record, reserved } from './record';
import { DAY_MS, isSummerTime, startOfDay } from './zone';

export interface TimeFields extends Clock {
  /** 1 is Monday, 7 is Sunday, and null is "no day". */
  weekday: number | null;
}

type OrNull<T> = { [K in keyof T]: T[K] | null };

/** The parts that the sender marks as not valid are null. */
export interface DateTimeFields extends OrNull<DateFields & TimeFields> {
  workingDay: boolean | null;
  fault: boolean;
  summerTime: boolean;
  externalSync: boolean;
  reliableSource: boolean;
}

export type TimeInput = Date | number | string | (Clock & { weekday?: number | null });
export type DateInput = Date | number | string | DateFields | Record<'year' | 'month' | 'day', NumberInput>;

const minuteOrSecond = (): Scalar<number, NumberInput> => unsigned(6, { max: 59 });
const monthOfYear = (): Scalar<number, NumberInput> => unsigned(4, { min: 1, max: 12 });
const dayOfMonth = (): Scalar<number, NumberInput> => unsigned(5, { min: 1 });

function weekday(): Scalar<number | null, NumberInput | null> {
  const base = enumeration(3, ['No day', ...WEEKDAYS]);
  return scalar<number | null, NumberInput | null>({ ...base, noValue: 0, fromRaw: (raw) => raw || null });
}

const isNow = (text: string): boolean => ['now', 'today'].includes(fold(text));

/** The time in a longer text, such as that of `toTimeString`. As in `knx`, it is taken as it is written. */
function timeWithin(value: unknown, timeZone: string | undefined): TimeFields {
  const text = typeof value === 'string' && /\d:\d\d:\d\d/.test(value) ? value.trim() : '';
  const today = dateText(fieldsAt(Date.now(), timeZone));
  const { date, clock, instant } =
    readDate(text, TYPED_DATES) ?? readDate(`${today} ${text}`, TYPED_DATES) ?? {};
  if (!date || !clock)
    throw invalid("expected a Date, 'hh:mm:ss', 'd/hh:mm:ss' or { weekday, hour, minute, second }");
  const shownIn = (zone: string | undefined): boolean =>
    instant === undefined || clockText(fieldsAt(instant, zone)) === clockText(clock);
  // An offset is the caller's choice of a zone; UTC is only the habit of `toISOString`.
  if (!shownIn(timeZone) && (timeZone !== undefined || shownIn('UTC')))
    throw invalid(`that is not the time of ${timeZone ?? 'the local time zone'}; pass a Date`);
  return { ...clock, weekday: new Date(midnightOf(date)).getUTCDay() || 7 };
}

/** DPT 10. Its Date lies in this week, Monday to Sunday; "no day" is today. */
export function timeOfDay(): Codec<Date, TimeInput, TimeFields> {
  const layout = record(
    { weekday: weekday(), hour: unsigned(5, { max: 23 }) },
    reserved(2),
    { minute: minuteOrSecond() },
    reserved(2),
    { second: minuteOrSecond() },
  );
  const decodeFields = (bytes: Uint8Array): TimeFields => layout.decode(bytes)!;

  function encode(value: unknown, { timeZone }: DptOptions = {}, altered?: Altered): Buffer {
    if (isRecord(value))
      return layout.encode({ ...value, weekday: value.weekday ?? null }, undefined, altered);
    const instant = instantOf(value);
    if (instant !== undefined) {
      const { weekday, hour, minute, second } = fieldsAt(instant, timeZone);
      return layout.encode({ weekday, hour, minute, second });
    }
    const match = typeof value === 'string' && /^(?:(\d)\/)?(\d\d?):(\d\d?):(\d\d?)$/.exec(value.trim());
    if (!match) return layout.encode(timeWithin(value, timeZone));
    const [, day = fieldsAt(Date.now(), timeZone).weekday, hour, minute, second] = match;
    return layout.encode({ weekday: day, hour, minute, second });
  }

  function decode(bytes: Uint8Array, { timeZone }: DptOptions = {}): Date {
    const time = decodeFields(bytes);
    const today = fieldsAt(Date.now(), timeZone);
    const days = (time.weekday ?? today.weekday) - today.weekday;
    return dateAt(midnightOf(today) + days * DAY_MS, time, timeZone);
  }

  return {
    kind: 'time',
    bits: layout.bits,
    fields: layout.fields!.map((field) => Object.freeze({ ...field, optional: field.name === 'weekday' })),
    encode,
    decode,
    decodeFields,
    format(value, options) {
      const time = decodeFields(encode(value, options));
      return time.weekday === null ? clockText(time) : `${WEEKDAYS[time.weekday - 1]} ${clockText(time)}`;
    },
    parse(text, options) {
      if (isNow(text)) return new Date();
      const match = /^(?:([1-7])\/|([a-z]{3,}),? +)?(\d\d?):(\d\d)(?::(\d\d))?$/i.exec(text.trim());
      const [, digit, name, hour, minute, second = 0] = match ?? [];
      const named = name && WEEKDAYS.findIndex((day) => fold(day).startsWith(fold(name))) + 1;
      if (!match || named === 0) throw invalid('expected a time such as "22:48", "Sunday 22:48:03" or "now"');
      return decode(encode({ weekday: digit ?? named, hour, minute, second }), options);
    },
  };
}

/** DPT 11. Its Date is the start of the day. */
export function date(): Codec<Date, DateInput, DateFields> {
  const fullYear = unsigned(7, { min: 1990, max: 2089 });
  const twoDigits = unsigned(7, { max: 99 });
  const year = scalar<number, NumberInput>({
    ...fullYear,
    toRaw: (value, altered) => fullYear.toRaw(value, altered) % 100,
    fromRaw: (raw) => twoDigits.fromRaw(raw)! + (raw < 90 ? 2000 : 1900),
  });
  const layout = record(
    reserved(3),
    { day: dayOfMonth() },
    reserved(4),
    { monthOfYear: monthOfYear() },
    reserved(1),
    {
      year,
    },
  );
  const monthFromZero = record({ month: unsigned(4, { max: 11 }) });

  function decodeFields(bytes: Uint8Array): DateFields {
    const { year, monthOfYear, day } = layout.decode(bytes)!;
    midnightOf({ year, monthOfYear, day });
    return { year, monthOfYear, day };
  }

  function fieldsOf(
    value: unknown,
    forms: readonly string[],
    timeZone: string | undefined,
    altered?: Altered,
  ): unknown {
    if (isRecord(value)) {
      if (!('month' in value) || 'monthOfYear' in value) return value;
      const { year, month, day } = value;
      return { year, day, monthOfYear: monthFromZero.encode({ month }, undefined, altered)[0]! + 1 };
    }
    const written = typeof value === 'string' ? readDate(value, forms) : undefined;
    const instant = written ? written.instant : instantOf(value);
    if (instant !== undefined) {
      const { year, monthOfYear, day } = fieldsAt(instant, timeZone);
      return { year, monthOfYear, day };
    }
    if (written) return written.date;
    throw invalid("expected a date such as '2024-01-15'");
  }

  function encode(
    value: unknown,
    { timeZone }: DptOptions = {},
    altered?: Altered,
    forms = PROGRAM_DATES,
  ): Buffer {
    const bytes = layout.encode(fieldsOf(value, forms, timeZone, altered), undefined, altered);
    decodeFields(bytes);
    return bytes;
  }

  const decode = (bytes: Uint8Array, { timeZone }: DptOptions = {}): Date =>
    new Date(startOfDay(midnightOf(decodeFields(bytes)), timeZone));

  return {
    kind: 'date',
    bits: layout.bits,
    fields: layout.fields,
    encode,
    decode,
    decodeFields,
    format: (value, options) => dateText(decodeFields(encode(value, options))),
    parse: (text, options) =>
      decode(encode(isNow(text) ? new Date() : text, options, undefined, TYPED_DATES), options),
  };
}

/** DPT 19. It has no Date if its clock is at fault, or if year, date or time is marked as not valid. */
export function dateTime(): Codec<Date, Date | Partial<DateTimeFields>, DateTimeFields> {
  const layout = record(
    { year: unsigned(8, {}, 1900) },
    reserved(4),
    { monthOfYear: monthOfYear() },
    reserved(3),
    { day: dayOfMonth(), weekday: weekday(), hour: unsigned(5, { max: 24 }) },
    reserved(2),
    { minute: minuteOrSecond() },
    reserved(2),
    { second: minuteOrSecond(), fault: flag(boolean()), workingDay: boolean() },
    notValid('workingDay'),
    notValid('year'),
    notValid('monthOfYear', 'day'),
    notValid('weekday'),
    notValid('hour', 'minute', 'second'),
    flags('summerTime', 'externalSync', 'reliableSource'),
    reserved(6),
  );

  function decodeFields(bytes: Uint8Array): DateTimeFields {
    const fields = layout.decode(bytes)!;
    const { year, monthOfYear, day, hour, minute, second } = fields;
    // Without a year, 29 February may be meant.
    if (monthOfYear !== null && day !== null) midnightOf({ year: year ?? 2000, monthOfYear, day });
    if (hour === 24 && (minute !== 0 || second !== 0))
      throw new Misfit('VALUE_OUT_OF_RANGE', 'the last time of a day is 24:00:00');
    return fields;
  }

  function encode(value: unknown, { timeZone }: DptOptions = {}, altered?: Altered): Buffer {
    let fields = value;
    if (!isRecord(value)) {
      const instant = Number.isNaN(numberOf(value)) ? instantOf(value) : undefined;
      if (instant === undefined) throw invalid('expected a Date, or an object with its plain fields');
      fields = { ...fieldsAt(instant, timeZone), summerTime: isSummerTime(instant, timeZone) };
    }
    const bytes = layout.encode(fields, undefined, altered);
    decodeFields(bytes);
    return bytes;
  }

  const isComplete = (fields: DateTimeFields): fields is DateTimeFields & DateFields & Clock =>
    !fields.fault && fields.year !== null && fields.day !== null && fields.hour !== null;

  return {
    kind: 'datetime',
    bits: layout.bits,
    fields: layout.fields,
    encode,
    decode(bytes, { timeZone } = {}) {
      const fields = decodeFields(bytes);
      return isComplete(fields) ? dateAt(midnightOf(fields), fields, timeZone, fields.summerTime) : null;
    },
    decodeFields,
    format(value, options) {
      const fields = decodeFields(encode(value, options));
      return isComplete(fields) ? `${dateText(fields)} ${clockText(fields)}` : layout.format(fields);
    },
    parse(text, options = {}) {
      const written = readDate(text, TYPED_DATES);
      let value: Date;
      if (fold(text) === 'now') value = new Date();
      else if (written?.instant !== undefined) value = new Date(written.instant);
      else if (written?.clock) value = dateAt(midnightOf(written.date), written.clock, options.timeZone);
      else throw invalid('expected a date and time such as "2024-01-15 22:48:03", or "now"');
      encode(value, options);
      return value;
    },
  };
}
