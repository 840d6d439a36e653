// What the tests with random fault schedules share. SCHEDULES=100000 plays more; FIRST_SCHEDULE picks where.
import { expect, onTestFinished, vi } from 'vitest';
import { seeded } from '../support/random';

const FIRST = Number(process.env.FIRST_SCHEDULE ?? 0);

/** A rule for the network, which loses, doubles and delays datagrams. */
export function weather(random) {
  const [loss, doubling, lateness] = [0, 0, 0].map(() => random.pick([0, 0, 0.02, 0.1, 0.3]));
  const delay = () => (random.chance(lateness) ? random.int(2, 2500) : 1);
  return () => (random.chance(loss) ? [] : random.chance(doubling) ? [delay(), delay()] : [delay()]);
}

export const rising = (numbers) => numbers.every((n, index) => index === 0 || n > numbers[index - 1]);

/** Plays schedules on a fake clock, and gives each run. `broken` lists the rules that a run broke. */
export async function* played(count, play, broken) {
  const realRandom = Math.random;
  onTestFinished(() => {
    vi.useRealTimers();
    Math.random = realRandom;
  });
  vi.useFakeTimers();
  for (let seed = FIRST; seed < FIRST + count; seed++) {
    Math.random = seeded(`jitter ${seed}`).next;
    const run = await play(seeded(seed)).catch((cause) => {
      throw new Error(`schedule ${seed}: ${cause.message}`, { cause });
    });
    expect(broken(run), `schedule ${seed}`).toEqual([]);
    yield run;
  }
}
