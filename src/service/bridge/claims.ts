import { randomUUID } from 'node:crypto';
import { objectIn } from './payload';

/** What a bridge says when it takes charge of its base topic. */
interface Claim {
  readonly id: string;
  /** Whether it can send to the bus. */
  readonly able: boolean;
  /** When it started, in milliseconds since 1970. */
  readonly since: number;
}

export interface ClaimsListener {
  /** It is for us to publish the whole state. */
  lead(): void;
  /** Another bridge has the better claim, so we must publish nothing. */
  standBy(): void;
  /** There is another bridge. */
  clash(): void;
}

/** Milliseconds that another bridge gets to answer a claim, or to fall silent after ours. */
const ANSWER_TIME = 1000;
/** The bridge in charge repeats its claim so often for one that stands by, which takes over after so many misses. */
const REPEAT_TIME = 10_000;
const MOST_MISSES = 3;

function claimIn(payload: Buffer): Claim | undefined {
  const { id, able, since } = objectIn(payload) ?? {};
  const valid = typeof id === 'string' && typeof able === 'boolean' && typeof since === 'number';
  return valid ? { id, able, since } : undefined;
}

function outranks(one: Claim, other: Claim): boolean {
  if (one.able !== other.able) return one.able;
  return one.since === other.since ? one.id < other.id : one.since < other.since;
}

/**
 * Settles which of several bridges on one base topic acts. The broker gives claims and commands to all of them in one
 * order, and a command belongs to the bridge whose claim came last. So exactly one carries it out, even while they
 * take turns. A bridge answers a weaker claim with its own, and gives way to a better one.
 */
export class Claims {
  readonly #listener: ClaimsListener;
  #own: Claim = { id: randomUUID(), able: false, since: Date.now() };
  #publish: ((payload: string) => void) | undefined;
  /** The last claim on this connection. A broker that passes on none leaves every bridge in charge. */
  #last: Claim | undefined;
  /** The retained status said "online", so there may be a bridge that has not answered yet. */
  #occupied = false;
  #subscribed = false;
  #contested = false;
  #misses = 0;
  #leading: NodeJS.Timeout | undefined;
  #repeating: NodeJS.Timeout | undefined;

  constructor(listener: ClaimsListener) {
    this.#listener = listener;
  }

  /** Whether a command that comes now is ours to carry out. */
  get inCharge(): boolean {
    return this.#last ? this.#last.id === this.#own.id : this.#subscribed || !this.#occupied;
  }

  /** Whether the last claim is another bridge's, and better than ours. */
  get outranked(): boolean {
    return this.#last !== undefined && !this.inCharge && outranks(this.#last, this.#own);
  }

  /** The subscription has been asked for. */
  connected(publish: (payload: string) => void): void {
    this.#publish = publish;
    this.#repeating = setInterval(() => this.#repeat(), REPEAT_TIME).unref();
    this.#claim();
  }

  /** The retained messages have come. */
  subscribed(): void {
    this.#subscribed = true;
    if (!this.outranked) this.#lead(this.#occupied || this.#contested);
  }

  disconnected(): void {
    clearTimeout(this.#leading);
    clearInterval(this.#repeating);
    this.#publish = this.#last = undefined;
    this.#occupied = this.#subscribed = this.#contested = false;
  }

  /** Makes no further claim. One that stands by says so, in case the other has just given way to it. */
  withdraw(): void {
    if (this.outranked) this.#publish?.('');
    this.#publish = undefined;
    clearTimeout(this.#leading);
  }

  setAble(able: boolean): void {
    if (able === this.#own.able) return;
    this.#own = { ...this.#own, able };
    if (!this.outranked) this.#claim();
  }

  /** Takes a message of the status topic. */
  takeStatus(status: string, retained: boolean): void {
    if (retained) this.#occupied = status === 'online';
    else if (status === 'offline') {
      // Another bridge has stopped or died, and we are still here.
      this.#claim();
      if (this.inCharge) this.#lead(false);
    }
  }

  /** Takes a message of the claim topic. */
  takeClaim(payload: Buffer): void {
    const claim = claimIn(payload);
    if (!claim) return this.inCharge ? undefined : this.#claim();
    const regained = this.#last !== undefined && !this.inCharge;
    this.#last = claim;
    this.#misses = 0;
    if (this.inCharge) return regained ? this.#lead(true) : undefined;
    this.#contested = true;
    this.#listener.clash();
    if (!this.outranked) return this.#claim();
    clearTimeout(this.#leading);
    this.#listener.standBy();
  }

  #claim(): void {
    this.#publish?.(JSON.stringify(this.#own));
  }

  #repeat(): void {
    if (this.inCharge ? this.#contested : ++this.#misses >= MOST_MISSES) this.#claim();
  }

  #lead(later: boolean): void {
    if (!this.#subscribed || !this.#publish) return;
    clearTimeout(this.#leading);
    if (later) this.#leading = setTimeout(() => this.#listener.lead(), ANSWER_TIME);
    else this.#listener.lead();
  }
}
