import type { LData } from '../frames/cemi';

/** Milliseconds within which a repeat follows its original, with room for a router's queue. */
const AFTER_ORIGINAL = 1000;
/** The same where the mark proves nothing. Repeats come about 20 ms apart, and no finger is this fast. */
const AFTER_MARKED = 100;
/** A sender repeats up to three times when nobody acknowledges, and three times when a receiver is busy. */
const MOST_REPEATS = 6;

/**
 * Tells the repeats among the frames to one address. The repeat mark alone is not enough: the original may have
 * been lost, and some routers mark every frame.
 */
export class Repeats {
  #last: { frame: LData; at: number; window: number; count: number } | undefined;

  isRepeat(frame: LData, at: number): boolean {
    const last = this.#last;
    if (
      frame.repeated &&
      last &&
      at - last.at < last.window &&
      last.count < MOST_REPEATS &&
      last.frame.source === frame.source &&
      last.frame.tpdu.equals(frame.tpdu)
    ) {
      last.at = at;
      last.count++;
      return true;
    }
    this.#last = { frame, at, window: frame.repeated ? AFTER_MARKED : AFTER_ORIGINAL, count: 0 };
    return false;
  }
}
