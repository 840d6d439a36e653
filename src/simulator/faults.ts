import { MAX_QUEUED, MAX_WAIT } from './limits';
import { seededRandom } from './random';
import { between, checkFields, ofType, oneOf, whole, type Rule } from './rules';
import type { Faults } from './types';

const NONE: Required<Faults> = {
  loss: 0,
  duplication: 0,
  reordering: 0,
  delay: 0,
  busDelay: 0,
  buffer: MAX_QUEUED,
  outage: false,
  noFreeTunnel: false,
  confirmation: 'positive',
  zeroEndpoint: 'accept',
  seed: 1,
};

const RULES: Record<keyof Faults, Rule> = {
  loss: between(0, 1),
  duplication: between(0, 1),
  reordering: between(0, 1),
  delay: between(0, MAX_WAIT),
  busDelay: between(0, MAX_WAIT),
  buffer: whole(1, MAX_QUEUED),
  outage: ofType('boolean'),
  noFreeTunnel: ofType('boolean'),
  confirmation: oneOf('positive', 'negative', 'none'),
  zeroEndpoint: oneOf('accept', 'refuse', 'ignore'),
  seed: whole(0, 0xffff_ffff),
};

export type Direction = 'in' | 'out';

/** The faults in force, for all parts of one simulator. */
export class FaultState {
  now: Readonly<Required<Faults>> = NONE;
  rebooting = false;
  // One each, so that the faults of one direction do not depend on the timing of the other.
  #dice: Record<Direction, () => number>;

  constructor() {
    this.#dice = this.#newDice();
  }

  get unreachable(): boolean {
    return this.now.outage || this.rebooting;
  }

  set(faults: Faults): void {
    checkFields('fault', faults, RULES);
    const given = Object.entries(faults).filter(([, value]) => value !== undefined);
    this.now = Object.freeze({ ...NONE, ...Object.fromEntries(given) });
    this.#dice = this.#newDice();
  }

  strikes(fault: 'loss' | 'duplication' | 'reordering', direction: Direction): boolean {
    return this.now[fault] > 0 && this.#dice[direction]() < this.now[fault];
  }

  #newDice(): Record<Direction, () => number> {
    return { in: seededRandom(this.now.seed, 'in'), out: seededRandom(this.now.seed, 'out') };
  }
}
