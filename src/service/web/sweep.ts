import { KnxError } from '../../common/errors';
import { onAbort } from '../../common/wait';
import type { SweepProgress } from './protocol';
import type { Sender } from './sender';

/** Reads that are open at once. The queue sets the pace; this keeps silent addresses from holding up the rest. */
const MOST_OPEN = 64;

/** Reads many addresses in the background. One series runs at a time, and all pages see its progress. */
export class Sweep {
  progress: SweepProgress | undefined;
  #end: ((state: SweepProgress['state']) => void) | undefined;

  /** Leaves a series that is running alone. Throws while the gateway is away. */
  start(sender: Sender, groups: readonly number[]): SweepProgress {
    if (this.progress?.state === 'running') return this.progress;
    const linked = sender.whileLinked();
    const progress: SweepProgress = { state: 'running', total: groups.length, answered: 0, unanswered: 0 };
    const ending = new AbortController();
    const { signal } = ending;
    const unwatch = onAbort(linked, () => end('interrupted'));
    const end = (state: SweepProgress['state']): void => {
      if (signal.aborted) return;
      Object.assign(progress, { state, endedAt: Date.now() });
      unwatch();
      ending.abort();
    };

    const left = groups.toReversed();
    const readOn = async (): Promise<void> => {
      while (left.length > 0 && !signal.aborted) {
        try {
          await sender.readInBackground(left.pop()!, signal);
          progress.answered++;
        } catch (error) {
          if (error instanceof KnxError && error.code === 'CLOSED') end('interrupted');
          if (!signal.aborted) progress.unanswered++;
        }
      }
    };
    void Promise.all(Array.from({ length: MOST_OPEN }, readOn)).then(() => end('done'));
    this.#end = end;
    return (this.progress = progress);
  }

  stop(state: 'stopped' | 'interrupted' = 'stopped'): void {
    this.#end?.(state);
  }
}
