import { isSame } from './changes';

/** Milliseconds for which a report may still be the late answer to an earlier command. */
const REPORT_WINDOW = 5000;
const MOST_AWAITED = 64;

/**
 * Where an actuator will be once it has done all that it was told. Its reports trail the commands, so after two
 * quick commands the first report shows a state that is over already.
 */
export class Expectation<Value> {
  /** Our commands that have not left yet, oldest first. */
  readonly #asked: { value: Value }[] = [];
  /** The commands on the bus whose reports have not come, oldest first. */
  #awaited: Value[] = [];
  #last: { value: Value; at: number; reported: boolean } | undefined;
  #reportedAt = -Infinity;

  /** Whether a report that comes now is likely to be outdated. */
  get waiting(): boolean {
    return this.#asked.length > 0 || this.#awaiting;
  }

  /** The last command, or `undefined` once the reports know better. */
  get value(): Value | undefined {
    const asked = this.#asked.at(-1);
    if (asked) return asked.value;
    return this.#awaiting || !this.#last?.reported ? this.#last?.value : undefined;
  }

  /** We have given a command. It counts until its write is over. */
  ask(value: Value, written: Promise<unknown>): void {
    const asked = { value };
    this.#asked.push(asked);
    const over = (): unknown => this.#asked.splice(this.#asked.indexOf(asked), 1);
    written.then(over, over);
  }

  /** A command was on the bus at that time, ours or another's. */
  commanded(value: Value, at: number): void {
    if (!this.#awaiting) this.#awaited = [];
    // We learn of an unconfirmed write so late that its report may have come first.
    const reported = this.#reportedAt > at;
    if (!reported && this.#awaited.push(value) > MOST_AWAITED) this.#awaited.shift();
    this.#last = { value, at, reported };
  }

  /** Only a report that the actuator sent by itself answers a command. A response may have crossed it. */
  reported(value: Value | null, spontaneous: boolean): void {
    this.#reportedAt = performance.now();
    if (this.#last && (spontaneous || !this.#awaiting)) this.#last.reported = true;
    // An actuator may skip reports, so this one also answers the commands before its own.
    if (spontaneous) this.#awaited.splice(0, this.#awaited.findIndex((each) => isSame(each, value)) + 1);
  }

  get #awaiting(): boolean {
    return this.#awaited.length > 0 && performance.now() - this.#last!.at < REPORT_WINDOW;
  }
}
