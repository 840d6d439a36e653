/**
 * A restartable timeout that reads pending input before it fires. After the event loop has stalled, timers run
 * first, while the answer that they wait for already lies in the socket.
 */
export class Deadline {
  #expired: (() => void) | undefined;
  #due = 0;
  #timer: NodeJS.Timeout | undefined;
  /** When the timer fires. A restart that moves `#due` later leaves it alone, which is far cheaper than a new one. */
  #timerDue = 0;
  #verdict: NodeJS.Immediate | undefined;

  get running(): boolean {
    return this.#expired !== undefined;
  }

  start(milliseconds: number, expired: () => void): void {
    this.suspend();
    this.#expired = expired;
    this.#due = performance.now() + milliseconds;
    if (!this.#timer || this.#timerDue > this.#due) this.#arm(milliseconds);
  }

  /** Like `cancel`, and keeps the timer for the next `start`. */
  suspend(): void {
    this.#expired = undefined;
    if (this.#verdict) clearImmediate(this.#verdict);
    this.#verdict = undefined;
  }

  cancel(): void {
    this.suspend();
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #arm(milliseconds: number): void {
    clearTimeout(this.#timer);
    this.#timerDue = this.#due;
    this.#timer = setTimeout(() => this.#fire(), milliseconds);
  }

  #fire(): void {
    const expired = this.#expired;
    this.#timer = undefined;
    if (!expired) return;
    if (this.#due > this.#timerDue) return this.#arm(Math.max(0, Math.ceil(this.#due - performance.now())));
    this.#verdict = setImmediate(() => {
      this.#expired = this.#verdict = undefined;
      expired();
    });
  }
}
