import { KnxError } from '../../common/errors';
import type { SetOptions } from '../../devices/types';

/** Milliseconds within which a step or a toggle leaves, or never does. So does any command on a stalled link. */
export const USUAL_WAIT = 5000;
/** Any other command keeps its place for so long while the queue moves. */
export const LONGEST_WAIT = 30_000;
/** Commands and reads under way. It is more than a line carries in the longest wait. */
export const MOST_PENDING = 2000;

/** The deadline of a command that is `age` milliseconds old. Throws `EXPIRED` if it has none left. */
export function deadlineOf(relative: boolean, age = 0): SetOptions {
  const spent = Math.ceil(Math.max(0, age));
  if (!(spent < USUAL_WAIT))
    throw new KnxError(
      'EXPIRED',
      `the command may be more than ${USUAL_WAIT / 1000} s old; nothing was sent`,
    );
  const left = USUAL_WAIT - spent;
  return relative ? { deadline: left } : { deadline: LONGEST_WAIT - spent, maxStall: left };
}
