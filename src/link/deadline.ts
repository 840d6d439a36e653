/**
 * A restartable timeout that reads pending input before it fires. After the event loop has stalled, timers run
 * first, while the answer that they wait for already lies in the socket.
 */
export class Deadline {
  #timer: NodeJS.Timeout | undefined;
  #verdict: NodeJS.Immediate | undefined;

  get running(): boolean {
    return this.#timer !== undefined;
  }

  start(milliseconds: number, expired: () => void): void {
    this.cancel();
    this.#timer = setTimeout(() => {
      this.#verdict = setImmediate(() => {
        this.#timer = this.#verdict = undefined;
        expired();
      });
    }, milliseconds);
  }

  cancel(): void {
    if (this.#timer) clearTimeout(this.#timer);
    if (this.#verdict) clearImmediate(this.#verdict);
    this.#timer = this.#verdict = undefined;
  }
}
