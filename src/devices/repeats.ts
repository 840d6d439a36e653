import type { LData } from '../frames/cemi';

/** Milliseconds within which a repeat follows its original, with room for a router's queue. */
const AFTER_ORIGINAL = 2000;
/** The same where the mark proves nothing. Repeats come about 20 ms apart, and no finger is this fast. */
const AFTER_MARKED = 100;
/** A sender repeats up to three times when nobody acknowledges, and three times when a receiver is busy. */
const MOST_REPEATS = 6;

/**
 * Tells the repeats among the frames to one address. The repeat mark alone is not enough: the original may have
 * been lost, and some routers mark every frame.
 */
export class Repeats {
  /** `trusted` means that this sender's frames do not all come marked. */
  #last: { frame: LData; at: number; trusted: boolean; count: number } | undefined;

  isRepeat(frame: LData, at: number): boolean {
    const last = this.#last?.frame.source === frame.source ? this.#last : undefined;
    const soon = last && at - last.at < (last.trusted ? AFTER_ORIGINAL : AFTER_MARKED);
    if (frame.repeated && soon && last.count < MOST_REPEATS && last.frame.tpdu.equals(frame.tpdu)) {
      last.at = at;
      last.count++;
      return true;
    }
    this.#last = { frame, at, trusted: !frame.repeated || !!last?.trusted, count: 0 };
    return false;
  }
}
