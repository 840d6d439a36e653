import { isIPv4 } from 'node:net';
import { between, BOOLEAN, oneOf, rule, whole } from '../common/options';
import { isMulticast } from '../link/network';
import { ANY_ADDRESS } from '../server/settings';
import { check } from './check';
import { MAX_QUEUED, MAX_WAIT } from './limits';
import { quirksOf } from './quirks';
import { seededRandom } from './random';
import type { Faults, OddFrame } from './types';

export const ODD_FRAMES: readonly OddFrame[] = ['trailingByte', 'radio', 'repeated', 'lostTwice'];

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
  busOutage: false,
  connectDelay: 0,
  answerFrom: false,
  ignoreTunnelAddress: false,
  noFeatures: false,
  copyControlByte: false,
  oddFrames: Object.freeze([]),
  seed: 1,
};

const RULES = {
  loss: between(0, 1),
  duplication: between(0, 1),
  reordering: between(0, 1),
  delay: between(0, MAX_WAIT),
  busDelay: between(0, MAX_WAIT),
  buffer: whole(1, MAX_QUEUED),
  outage: BOOLEAN,
  noFreeTunnel: BOOLEAN,
  confirmation: oneOf('positive', 'negative', 'none', 'early'),
  zeroEndpoint: oneOf('accept', 'refuse', 'ignore', 'ignoreHeartbeat'),
  busOutage: BOOLEAN,
  connectDelay: between(0, MAX_WAIT),
  answerFrom: rule<string | false>(
    'another IPv4 address of this host, or false',
    (host) =>
      host === false ||
      (typeof host === 'string' && isIPv4(host) && !isMulticast(host) && host !== ANY_ADDRESS),
  ),
  ignoreTunnelAddress: BOOLEAN,
  noFeatures: BOOLEAN,
  copyControlByte: BOOLEAN,
  oddFrames: {
    expected: `a list of ${ODD_FRAMES.join(', ')}`,
    read: (kinds: unknown) =>
      Array.isArray(kinds) && kinds.every((kind) => ODD_FRAMES.includes(kind))
        ? Object.freeze<OddFrame[]>([...kinds])
        : undefined,
  },
  seed: whole(0, 0xffff_ffff),
} satisfies Record<keyof Faults, unknown>;

export type Direction = 'in' | 'out';

/** The faults in force, for all parts of one simulator. */
export class FaultState {
  now: Readonly<Required<Faults>> = NONE;
  quirks = quirksOf(NONE);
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
    this.now = Object.freeze({ ...NONE, ...check.options(faults, RULES, 'fault') });
    this.quirks = quirksOf(this.now);
    this.#dice = this.#newDice();
  }

  strikes(fault: 'loss' | 'duplication' | 'reordering', direction: Direction): boolean {
    return this.now[fault] > 0 && this.#dice[direction]() < this.now[fault];
  }

  #newDice(): Record<Direction, () => number> {
    return { in: seededRandom(this.now.seed, 'in'), out: seededRandom(this.now.seed, 'out') };
  }
}
