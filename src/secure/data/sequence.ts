import { KnxError } from '../../common/errors';
import { sleep } from '../../common/wait';
import { MAX_SEQUENCE } from '../ccm';
import { StateFile, type SequenceState } from './state-file';

/** Where the sequence numbers of a connection come from, and what remembers them. */
export interface Sequences {
  /** What was known of each sender at the start. */
  readonly known: ReadonlyMap<number, number>;
  /**
   * The next number, above `used`, the last one known of the source address; an error; or a promise after which
   * to ask again, which may reject with a `KnxError`.
   */
  next(used: number): number | KnxError | Promise<void>;
  /** Notes a sender's number. */
  received(sender: number, sequence: number): void;
  /** From now on `warn` hears of trouble with the file, once of each kind, and of any that came before. */
  watch(warn: (error: KnxError) => void): void;
  /** Stores what is not yet stored, or rejects with `FILE_UNWRITABLE`. */
  flush(): Promise<void>;
}

/** ETS and other programs count milliseconds from this day too. */
const EPOCH = Date.UTC(2018, 0, 5);
/** How far the numbers may lag the clock, and so how many can leave at once. */
const BURST = 100;
/** How many numbers one write of the state file covers. */
const RESERVE = 60_000;
/** The same while another process uses the file. Each jumps past the other's reserve, so it is kept small. */
const SHARED_RESERVE = 100;
/** In milliseconds: how long received numbers stay unwritten, to spare flash memory. */
const SAVE_DELAY = 10_000;

export function clockSequence(): number {
  return Date.now() - EPOCH;
}

function exhausted(): KnxError {
  return new KnxError('SEQUENCE_EXHAUSTED', 'the 48 bits of the Data Secure sequence number are used up');
}

/** Without a file the clock is the memory: no number is ahead of it, so a later start begins above them all. */
class ClockSequences implements Sequences {
  readonly known = new Map<number, number>();
  #offset = -Infinity;
  #last = this.#clock();

  next(used: number): number | KnxError | Promise<void> {
    const now = this.#clock();
    // The address is ahead of the clock already, and waiting for that could take years.
    if (used > Math.max(now, 0)) return used < MAX_SEQUENCE ? used + 1 : exhausted();
    const sequence = Math.max(this.#last + 1, used && used + 1, now - BURST);
    if (sequence > MAX_SEQUENCE) return exhausted();
    if (sequence < 1) {
      const message = "Data Secure takes its sequence numbers from the clock, and this host's is before 2018";
      return new KnxError('SEQUENCE_EXHAUSTED', message);
    }
    return sequence > now ? sleep(1) : (this.#last = sequence);
  }

  received(): void {}

  watch(): void {}

  async flush(): Promise<void> {}

  /** Follows the system's clock when that is set forward, and runs on when it is set back. */
  #clock(): number {
    // In this order a pause between the two readings cannot put us ahead.
    const wall = clockSequence();
    const uptime = performance.now();
    this.#offset = Math.max(this.#offset, wall - uptime);
    return Math.max(wall, Math.floor(uptime + this.#offset));
  }
}

/** No number leaves before the file says that it may have. */
class StoredSequences implements Sequences {
  readonly known: Map<number, number>;
  readonly #file: StateFile;
  #last: number;
  /** The highest number that the file covers, whichever of the pending writes is the last to succeed. */
  #reserved: number;
  /** What the file said when we last wrote it. */
  #written: number;
  /** The highest number that another writer may have used. */
  #foreign = 0;
  /** Between `flush` and the next link, others are free to use the file. */
  #resting = false;
  /** The file was written a moment ago for the telegram that waits. */
  #justSaved = false;
  readonly #troubles = new Map<'empty' | 'shared' | 'unwritable', KnxError>();
  readonly #told = new Set<KnxError>();
  #warn: ((error: KnxError) => void) | undefined;
  #saving: Promise<unknown> = Promise.resolve();
  #unsaved = false;
  #timeout: NodeJS.Timeout | undefined;

  constructor(file: StateFile, { sent, received }: SequenceState, wasEmpty: boolean) {
    this.#file = file;
    this.#last = this.#reserved = this.#written = sent;
    this.known = received;
    if (wasEmpty) this.#troubles.set('empty', file.emptied());
  }

  next(used: number): number | KnxError | Promise<void> {
    const following = (): number => Math.max(this.#last + 1, this.#foreign + 1, used + 1, clockSequence());
    const sequence = following();
    if (sequence > MAX_SEQUENCE) return exhausted();
    // Another writer has sent higher numbers, after which devices would ignore ours.
    const ours = this.#justSaved || !this.#file.changed();
    this.#justSaved = false;
    if (ours && sequence <= this.#reserved) return (this.#last = sequence);
    return this.#save(() => {
      const reserve = this.#troubles.has('shared') ? SHARED_RESERVE : RESERVE;
      return Math.max(this.#reserved, Math.min(following() + reserve, MAX_SEQUENCE));
    }).then(() => void (this.#justSaved = true));
  }

  received(sender: number, sequence: number): void {
    this.known.set(sender, sequence);
    this.#unsaved = true;
    this.#timeout ??= setTimeout(() => {
      this.#timeout = undefined;
      this.#save(() => this.#reserved).catch((error: KnxError) => this.#report('unwritable', error));
    }, SAVE_DELAY).unref();
  }

  watch(warn: (error: KnxError) => void): void {
    this.#warn = warn;
    for (const [kind, error] of this.#troubles) this.#report(kind, error);
  }

  async flush(): Promise<void> {
    clearTimeout(this.#timeout);
    this.#timeout = undefined;
    await this.#saving;
    // Unused numbers are handed back, or every short run would move further ahead of the clock.
    if (this.#unsaved || this.#reserved !== this.#last) await this.#save(() => (this.#reserved = this.#last));
    this.#resting = true;
  }

  #report(kind: 'empty' | 'shared' | 'unwritable', error: KnxError): void {
    const first = this.#troubles.get(kind) ?? error;
    this.#troubles.set(kind, first);
    if (!this.#warn || this.#told.has(first)) return;
    this.#told.add(first);
    this.#warn(first);
  }

  /** One write at a time; `sent` is asked when its turn has come. */
  #save(sent: () => number): Promise<void> {
    const saved = this.#saving.then(async () => {
      await this.#merge();
      const reserved = sent();
      const state: SequenceState = { sent: Math.max(reserved, this.#foreign), received: this.known };
      this.#unsaved = false;
      await this.#file.write(state);
      this.#reserved = reserved;
      this.#written = state.sent;
      this.#resting = false;
    });
    this.#saving = saved.catch(() => (this.#unsaved = true));
    return saved;
  }

  /** Keeps what another connection has stored meanwhile, such as the one that replaces this. */
  async #merge(): Promise<void> {
    const stored = await this.#file.read().catch(() => undefined);
    if (stored === 'empty') return this.#report('empty', this.#file.emptied());
    if (!stored) return;
    if (stored.sent !== this.#written) {
      // One more, so that the other sees that the file is not its own either.
      this.#foreign = Math.max(this.#foreign, Math.min(stored.sent + 1, MAX_SEQUENCE));
      if (!this.#resting && !this.#file.isFromThisProcess(stored))
        this.#report('shared', this.#file.shared());
    }
    for (const [sender, sequence] of stored.received) {
      if (sequence > (this.known.get(sender) ?? 0)) this.known.set(sender, sequence);
    }
  }
}

export async function openSequences(stateFile: string | undefined): Promise<Sequences> {
  if (stateFile === undefined) return new ClockSequences();
  const file = new StateFile(stateFile);
  const stored = await file.read();
  if (typeof stored === 'object') return new StoredSequences(file, stored, false);
  // What an emptied file held was probably a reserve ahead of the clock.
  const start = Math.max(0, clockSequence()) + (stored === 'empty' ? RESERVE : 0);
  const state = { sent: Math.min(start, MAX_SEQUENCE), received: new Map<number, number>() };
  // A mistyped folder shows now, not at the first write.
  await file.write(state);
  return new StoredSequences(file, state, stored === 'empty');
}
