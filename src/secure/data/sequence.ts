import { KnxError } from '../../common/errors';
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
  /** Notes a sender's number. `failed` hears if it cannot be stored. */
  received(sender: number, sequence: number, failed: (error: KnxError) => void): void;
  /** Stores what is not yet stored, or rejects with `FILE_UNWRITABLE`. */
  flush(): Promise<void>;
}

/** ETS and other programs count milliseconds from this day too. */
const EPOCH = Date.UTC(2018, 0, 5);
/** How far the numbers may lag the clock, and so how many can leave at once. */
const BURST = 100;
/** How many numbers one write of the state file covers. */
const RESERVE = 60_000;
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
    return sequence > now ? new Promise((resolve) => setTimeout(resolve, 1)) : (this.#last = sequence);
  }

  received(): void {}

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
  /** What the file said when we last wrote it, and the most that another writer has made it say. */
  #written: number;
  #foreign = 0;
  #saving: Promise<unknown> = Promise.resolve();
  #unsaved = false;
  #timeout: NodeJS.Timeout | undefined;

  constructor(file: StateFile, { sent, received }: SequenceState) {
    this.#file = file;
    this.#last = this.#reserved = this.#written = sent;
    this.known = received;
  }

  next(used: number): number | KnxError | Promise<void> {
    const sequence = Math.max(this.#last + 1, used + 1, clockSequence());
    if (sequence > MAX_SEQUENCE) return exhausted();
    if (sequence <= this.#reserved) return (this.#last = sequence);
    return this.#save(() => Math.max(this.#reserved, Math.min(sequence + RESERVE, MAX_SEQUENCE)));
  }

  received(sender: number, sequence: number, failed: (error: KnxError) => void): void {
    this.known.set(sender, sequence);
    this.#unsaved = true;
    this.#timeout ??= setTimeout(() => {
      this.#timeout = undefined;
      this.#save(() => this.#reserved).catch(failed);
    }, SAVE_DELAY).unref();
  }

  async flush(): Promise<void> {
    clearTimeout(this.#timeout);
    this.#timeout = undefined;
    await this.#saving;
    if (!this.#unsaved && this.#reserved === this.#last) return;
    // Unused numbers are handed back, or every short run would move further ahead of the clock.
    await this.#save(() => (this.#reserved = this.#last));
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
    });
    this.#saving = saved.catch(() => (this.#unsaved = true));
    return saved;
  }

  /** Keeps what another connection has stored meanwhile, such as the one that replaces this. */
  async #merge(): Promise<void> {
    const stored = await this.#file.read().catch(() => undefined);
    if (!stored) return;
    // One more, so that the other sees that the file is not its own either.
    if (stored.sent !== this.#written)
      this.#foreign = Math.max(this.#foreign, Math.min(stored.sent + 1, MAX_SEQUENCE));
    for (const [sender, sequence] of stored.received) {
      if (sequence > (this.known.get(sender) ?? 0)) this.known.set(sender, sequence);
    }
  }
}

export async function openSequences(stateFile: string | undefined): Promise<Sequences> {
  if (stateFile === undefined) return new ClockSequences();
  const file = new StateFile(stateFile);
  const stored = await file.read();
  const state = stored ?? { sent: Math.min(Math.max(0, clockSequence()), MAX_SEQUENCE), received: new Map() };
  // A mistyped folder shows now, not at the first write.
  if (!stored) await file.write(state);
  return new StoredSequences(file, state);
}
