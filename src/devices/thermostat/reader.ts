import type { KnxError } from '../../common/errors';
import type { Part } from '../part';

/** Milliseconds that a command waits for the answer to a read, where it could also go by the last report. */
export const SHORT_READ = 1000;

/** Reads what a command depends on. Where a controller answers no reads, its last report counts. */
export class Reader {
  /** The parts that did not answer their last read. They are still asked, but not waited for. */
  readonly #deaf = new Set<Part>();

  /** Rejects if nobody answers and the last report is missing, or not to be trusted. */
  async ask(part: Part<number>, trusted = true): Promise<void> {
    const known = (): boolean => trusted && part.expected !== null;
    const asked = part.read(known() ? { timeout: SHORT_READ } : {}).then(
      () => void this.#deaf.delete(part),
      (error: KnxError) => {
        const silent = error.code === 'READ_TIMEOUT' || error.code === 'NOT_CONFIRMED';
        if (!silent || !known()) throw error;
        this.#deaf.add(part);
      },
    );
    if (known() && this.#deaf.has(part)) asked.catch(() => {});
    else await asked;
  }
}
