import type { Part, PartTelegram } from '../part';
import { QUIET } from './base-setpoint';

/** Milliseconds that a status gets to show a step. After that, the step has changed nothing. */
const ANSWER_TIME = 10_000;

/** A status that steps move. It knows whether its value shows all the steps that were on the bus. */
export class Gauge {
  readonly part: Part<number>;
  /** Whether nothing can have been missed since its last report. */
  current = true;
  #value: number | null = null;
  /** The steps that it has yet to show, and when the last one was sent. */
  #owed = 0;
  #steppedAt = -Infinity;
  /** When it last changed without a step that we knew of. */
  #unexplainedAt = -Infinity;
  #stirredAt = -Infinity;

  constructor(part: Part<number>) {
    this.part = part;
  }

  get settled(): boolean {
    return !this.#owing && performance.now() - this.#stirredAt >= QUIET;
  }

  /** A step was on the bus at that time, or may have been. */
  stepped(at: number): void {
    // We learn of an unconfirmed write so late that its report may have come first.
    if (this.#unexplainedAt > at) return void (this.#unexplainedAt = -Infinity);
    this.#owed = this.#owing ? this.#owed + 1 : 1;
    this.#steppedAt = performance.now();
  }

  /** Something else has happened that may move it, such as a change of mode. */
  stir(): void {
    this.#stirredAt = performance.now();
  }

  /** Only a change answers a step, so a report that comes twice counts once. */
  heard({ value, spontaneous }: PartTelegram): void {
    const before = this.#value;
    this.#value = value as number | null;
    this.current = true;
    if (value === before || (before === null && !spontaneous)) return;
    if (this.#owing) return void (this.#owed -= 1);
    this.#unexplainedAt = performance.now();
    if (spontaneous) this.stir();
  }

  get #owing(): boolean {
    return this.#owed > 0 && performance.now() - this.#steppedAt < ANSWER_TIME;
  }
}
