import { TIMING } from './timing';

// From the flow control of KNXnet/IP routing, in milliseconds.
const RANDOM_WAIT_PER_BUSY = 50;
const SLOW_DURATION_PER_BUSY = 100;
const FORGET_ONE_BUSY = 5;
/** Reports this close together are several routers speaking of one moment. */
const SAME_BUSY = 10;

/** Bounds on what one faulty router can make us wait. The standard's wait times are 20 to 100 ms. */
const MAX_WAIT_TIME = 5000;
const MAX_BUSY_COUNT = 100;

/** Says when the next routing frame may leave. Times are those of `performance.now()`. */
export class FlowControl {
  #readyAt = 0;
  #busyCount = 0;
  #lastBusyAt = -Infinity;
  #forgetFrom = 0;

  wait(now: number): number {
    return this.#readyAt - now;
  }

  sent(now: number): void {
    this.#readyAt = Math.max(this.#readyAt, now + TIMING.routingPace);
  }

  busy(waitTime: number, now: number): void {
    const forgotten = Math.floor(Math.max(0, now - this.#forgetFrom) / FORGET_ONE_BUSY);
    this.#busyCount = Math.max(0, this.#busyCount - forgotten);
    if (now - this.#lastBusyAt > SAME_BUSY) this.#busyCount = Math.min(MAX_BUSY_COUNT, this.#busyCount + 1);
    this.#lastBusyAt = now;
    const pause = Math.min(waitTime, MAX_WAIT_TIME) + Math.random() * this.#busyCount * RANDOM_WAIT_PER_BUSY;
    this.#readyAt = Math.max(this.#readyAt, now + pause);
    this.#forgetFrom = this.#readyAt + this.#busyCount * SLOW_DURATION_PER_BUSY;
  }
}
