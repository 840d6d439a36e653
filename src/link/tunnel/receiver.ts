import { Deadline } from '../../common/deadline';
import { TIMING } from '../timing';

export type SequenceCheck = 'next' | 'duplicate' | 'outOfSequence';

/** So many requests from the past in a row are no stragglers: the gateway's counter has jumped back. */
const STRAGGLERS = 3;

/** Follows the gateway's sequence counter on a UDP tunnel, and notices when it is out of step for good. */
export class TunnelReceiver {
  readonly #deaf: () => void;
  readonly #gap = new Deadline();
  #expected = 0;
  #started = false;
  #stragglers = 0;

  constructor(deaf: () => void) {
    this.#deaf = deaf;
  }

  judge(sequence: number): SequenceCheck {
    const ahead = (sequence - this.#expected) & 0xff;
    if (ahead === 0) {
      this.#expected = (sequence + 1) & 0xff;
      this.#started = true;
      this.#stragglers = 0;
      this.#gap.cancel();
      return 'next';
    }
    if (ahead === 0xff && this.#started) return 'duplicate';
    const missedSome = ahead < 0x80 || !this.#started || ++this.#stragglers >= STRAGGLERS;
    if (missedSome && !this.#gap.running) this.#gap.start(TIMING.gap, this.#deaf);
    return 'outOfSequence';
  }

  stop(): void {
    this.#gap.cancel();
  }
}
