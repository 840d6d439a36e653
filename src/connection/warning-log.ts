import type { Logger } from '../common/log';

const WINDOW = 60_000;
const LINES_PER_WINDOW = 50;

/** Warnings in bounded volume: an outage that fails a full queue must not fill the disk. */
export class WarningLog {
  readonly #log: Pick<Logger, 'warn' | 'info'>;
  #windowStart = -Infinity;
  #lines = 0;

  constructor(log: Pick<Logger, 'warn' | 'info'>) {
    this.#log = log;
  }

  warn(message: string, level: 'warn' | 'info' = 'warn'): void {
    const now = performance.now();
    if (now - this.#windowStart >= WINDOW) {
      this.flush();
      this.#windowStart = now;
    }
    if (++this.#lines <= LINES_PER_WINDOW) this.#log[level](message);
    if (this.#lines === LINES_PER_WINDOW + 1)
      this.#log.warn('further warnings of this minute are only counted');
  }

  flush(): void {
    if (this.#lines > LINES_PER_WINDOW)
      this.#log.warn(`${this.#lines - LINES_PER_WINDOW} warnings were left out`);
    this.#lines = 0;
  }
}
