import type { DoorStatus } from './table';

export type Heading = 'opening' | 'closing';

/** `undefined` is a contact that the door does not have, and `null` one that has not reported. */
type Contacts = Record<'closed' | 'opened', boolean | null | undefined>;

interface Run {
  readonly heading: Heading | null;
  /** When a contact began it, while no command is known to be its cause. */
  readonly noticedAt: number | undefined;
  readonly timer: NodeJS.Timeout;
}

export const END = { opening: 'open', closing: 'closed' } as const;

/** Works out where a door is, from its contacts and from the commands on the bus. */
export class Course {
  readonly #contacts: Contacts;
  readonly #travelTime: number;
  readonly #changed: () => void;
  #run: Run | undefined;
  /** It may have stopped on its way. Then a contact that is open does not mean the other end. */
  #astray = false;
  #listeningSince = Infinity;

  constructor(contacts: Contacts, travelTime: number, changed: () => void) {
    this.#contacts = contacts;
    this.#travelTime = travelTime;
    this.#changed = changed;
  }

  get status(): DoorStatus | null {
    const { closed, opened } = this.#contacts;
    if ((closed && opened) || (closed === undefined && opened === undefined)) return null;
    if (this.#run) return this.#run.heading;
    if (closed || opened) return closed ? 'closed' : 'open';
    if (closed === null || opened === null) return null;
    if (this.#astray || closed === opened) return 'stopped';
    return closed === false ? 'open' : 'closed';
  }

  /** Milliseconds for which a door that no contact shows at an end may still be on a run that began unheard. */
  get unsureFor(): number {
    if (this.#run || this.#contacts.closed || this.#contacts.opened) return 0;
    return Math.max(0, this.#listeningSince + this.#travelTime - performance.now());
  }

  /** From now on, all that is on the bus is heard. */
  listening(): void {
    this.#listeningSince = performance.now();
  }

  /** Returns whether the contact has changed. */
  contact(name: keyof Contacts, value: boolean | null): boolean {
    const before = this.#contacts[name];
    if (before === value) return false;
    this.#contacts[name] = value;
    // A first report may be the late answer to a read, and so older than the run.
    if (before === null || value === null) return true;
    if (value) this.#rest(false);
    else if (!this.#run) this.#start(name === 'closed' ? 'opening' : 'closing', performance.now());
    return true;
  }

  /** The drive was told a direction. */
  sent(heading: Heading): void {
    if (this.status !== END[heading]) this.#start(heading);
  }

  /** The one input had a pulse, or with `sure` false may have had one. `givenAt` is when we gave one of our own. */
  pulsed(sure: boolean, givenAt = Infinity): void {
    const { status } = this;
    // The contact can be faster than the gateway's confirmation.
    if (this.#run && (this.#run.noticedAt ?? -Infinity) >= givenAt) return this.#start(this.#run.heading);
    this.#start(!sure ? null : status === 'closed' ? 'opening' : status === 'open' ? 'closing' : null);
  }

  /** A run ends where it is. */
  stopped(): void {
    if (this.#run) this.#rest(true);
  }

  #start(heading: Heading | null, noticedAt?: number): void {
    clearTimeout(this.#run?.timer);
    const timer = setTimeout(() => {
      // An end with a contact would have reported the arrival.
      this.#rest(!heading || this.#contacts[heading === 'closing' ? 'closed' : 'opened'] !== undefined);
      this.#changed();
    }, this.#travelTime).unref();
    this.#run = { heading, noticedAt, timer };
  }

  #rest(astray: boolean): void {
    clearTimeout(this.#run?.timer);
    this.#run = undefined;
    this.#astray = astray;
  }
}
