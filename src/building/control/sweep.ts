import { onAbort } from '../../common/wait';
import type { Connection } from '../../connection';
import { failureOf } from './outcome';
import type { SweepProgress } from './progress';

/** Reads that are open at once. The queue sets the pace; this keeps silent addresses from holding up the rest. */
const MOST_OPEN = 64;

/** A series of reads in the background. */
export class Sweep {
  readonly progress: SweepProgress;
  /** Resolves when no read is open any more. */
  readonly ended: Promise<void>;
  readonly #ending = new AbortController();
  readonly #unwatch: () => void;

  constructor(connection: Connection, groups: readonly number[], interruption: AbortSignal) {
    const { signal } = this.#ending;
    const left = groups.toReversed();
    this.progress = { state: 'running', total: groups.length, answered: 0, unanswered: 0 };
    this.#unwatch = onAbort(interruption, () => this.#end('interrupted'));
    const readOn = async (): Promise<void> => {
      while (left.length > 0 && !signal.aborted) {
        try {
          await connection.readTelegram(left.pop()!, { signal, background: true });
          this.progress.answered++;
        } catch (error) {
          if (failureOf(error).error === 'CLOSED') this.#end('interrupted');
          if (!signal.aborted) this.progress.unanswered++;
        }
      }
    };
    this.ended = Promise.all(Array.from({ length: MOST_OPEN }, readOn)).then(() => this.#end('done'));
  }

  get running(): boolean {
    return this.progress.state === 'running';
  }

  /** Takes back the reads that wait. */
  stop(): void {
    this.#end('stopped');
  }

  #end(state: SweepProgress['state']): void {
    if (!this.running) return;
    Object.assign(this.progress, { state, endedAt: Date.now() });
    this.#unwatch();
    this.#ending.abort();
  }
}
