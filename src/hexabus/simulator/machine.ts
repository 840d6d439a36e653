import {
  ANY_ADDRESS,
  type Condition,
  type Constant,
  type Operator,
  type Tables,
  type Transition,
} from '../image';
import type { DateTime, TypedValue } from '../values';

/** An INFO as the machine sees it; the device's own come from ::1. */
export type Heard = TypedValue & { address: string; eid: number };

const TIME_SCAN_INTERVAL = 5000;

const COMPARE: Record<Operator, (a: number, b: number) => boolean> = {
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
};

function numberOf({ datatype, value }: TypedValue): number | undefined {
  if (datatype === 'Float') return Math.fround(value);
  return datatype === 'Bool' || datatype === 'UInt8' || datatype === 'UInt32' ? Number(value) : undefined;
}

/** A device's calendar: set by a DateTime on the network, and running from there. */
export class Clock {
  #set: { time: DateTime; at: number } | undefined;

  set(time: DateTime | undefined): void {
    this.#set = time && { time, at: performance.now() };
  }

  now(): DateTime | undefined {
    if (!this.#set) return undefined;
    const { time, at } = this.#set;
    const date = new Date(0);
    const midnight = date.setUTCFullYear(time.year, time.month - 1, time.day);
    date.setUTCHours(time.hour, time.minute, time.second, performance.now() - at);
    return {
      year: date.getUTCFullYear(),
      month: date.getUTCMonth() + 1,
      day: date.getUTCDate(),
      hour: date.getUTCHours(),
      minute: date.getUTCMinutes(),
      second: date.getUTCSeconds(),
      weekday: (time.weekday + Math.floor((date.getTime() - midnight) / 86_400_000)) % 7,
    };
  }
}

/** One run of a program, from state 0 until `stop`. */
export class Machine {
  readonly #tables: Tables;
  readonly #write: (eid: number, value: Constant) => boolean;
  readonly #timer: NodeJS.Timeout;
  #state = 0;
  #since = performance.now();

  constructor(tables: Tables, clock: Clock, write: (eid: number, value: Constant) => boolean) {
    this.#tables = tables;
    this.#write = write;
    this.#timer = setInterval(
      () => this.#step(tables.timeTransitions, undefined, clock.now()),
      TIME_SCAN_INTERVAL,
    );
  }

  get state(): number {
    return this.#state;
  }

  /** Takes at most one transition. With nothing heard, only `true` can hold. */
  hear(heard: Heard | undefined): void {
    this.#step(this.#tables.transitions, heard, undefined);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #step(table: Transition[], heard: Heard | undefined, time: DateTime | undefined): void {
    const taken = table.find(
      ({ from, condition }) =>
        from === this.#state &&
        (condition === undefined || this.#holds(this.#tables.conditions[condition], heard, time)),
    );
    if (!taken) return;
    const nothing = taken.eid === 0 && taken.value.datatype === undefined;
    this.#state = nothing || this.#write(taken.eid, taken.value) ? taken.good : taken.bad;
    this.#since = performance.now();
  }

  #holds(condition: Condition | undefined, heard: Heard | undefined, time: DateTime | undefined): boolean {
    if (condition?.kind === 'time') {
      return time !== undefined && time[condition.field] >= condition.limit === condition.after;
    }
    if (!condition || !heard) return false;
    if (condition.kind === 'timeout') return performance.now() - this.#since >= condition.seconds * 1000;
    const { address, eid, operator, value } = condition;
    const number = numberOf(heard);
    return (
      (address === ANY_ADDRESS || address === heard.address) &&
      eid === heard.eid &&
      value.datatype === heard.datatype &&
      number !== undefined &&
      COMPARE[operator](number, value.number)
    );
  }
}
