import { KnxError } from '../common/errors';
import type { Message } from './red';

/** A device by its id, or a group address by its number. */
export type Target = string | number;

/** What is heard within so many milliseconds of a command counts as caused by it. A slower loop floods nothing. */
const ANSWER_TIME = 1000;
/** Commands that a loop may give to one target, once it is known for a loop. */
const MOST_TURNS = 8;
const MOST_HOPS = 32;

interface Cause {
  hops: readonly Target[];
  /** Its commands that are under way. After the last one, it holds `until` this time. */
  open: number;
  until: number;
  turns: number;
}

/**
 * Stops messages that go round through the bus. An output that a command caused carries `knxHops`: the targets of
 * the commands that led to it. A message that has been at its target twice already is in a loop. The turns are
 * counted for the target and not in the message, so a loop that forks gets no more of them.
 */
export class Loops {
  readonly #causes = new Map<Target, Cause>();

  /** The mark for an output about this target, if a command has caused it. */
  hopsOf(target: Target): { knxHops?: Target[] } {
    const cause = this.#present(target);
    return cause ? { knxHops: [...cause.hops] } : {};
  }

  /** Runs a command to `target`, which may be heard again at `answers`. Rejects with `LOOP_DETECTED` instead. */
  async guard<Result>(
    { knxHops }: Message,
    target: Target,
    answers: readonly Target[],
    command: () => Promise<Result>,
  ): Promise<Result> {
    const before: readonly Target[] = Array.isArray(knxHops) ? knxHops.slice(-MOST_HOPS) : [];
    const own = this.#causeAt(target);
    if (before.filter((hop) => hop === target).length >= 2 && ++own.turns > MOST_TURNS)
      throw new KnxError('LOOP_DETECTED', 'the message keeps coming back through the bus; nothing was sent');
    if (before.length === 0) own.turns = 0;
    const causes = [own, ...answers.map((each) => this.#causeAt(each))];
    const hops = [...before, target];
    for (const cause of causes) Object.assign(cause, { hops, open: cause.open + 1 });
    try {
      return await command();
    } finally {
      const until = performance.now() + ANSWER_TIME;
      for (const cause of causes) Object.assign(cause, { until, open: cause.open - 1 });
    }
  }

  #present(target: Target): Cause | undefined {
    const cause = this.#causes.get(target);
    return cause && (cause.open > 0 || performance.now() < cause.until) ? cause : undefined;
  }

  #causeAt(target: Target): Cause {
    const cause = this.#present(target) ?? {
      hops: [],
      open: 0,
      until: performance.now() + ANSWER_TIME,
      turns: 0,
    };
    this.#causes.set(target, cause);
    return cause;
  }
}
