import type { SupportedStorageTypes } from '@matter/general';
import { messageOf } from '../../../common/errors';
import { writeStored, type Stored } from '../stored';
import { general } from './packages';

type Values = Record<string, Record<string, SupportedStorageTypes>>;

/** The states of the devices come from the bus. The hours of operation would be written every few minutes. */
const NOT_KEPT = /^root\.(parts|generalDiagnostics)\b/;

/** The storage of matter.js: one file, which is written only when its content changes. It needs no lock. */
export class Storage extends general.MemoryStorageDriver {
  readonly numbers: Record<string, number>;
  readonly #file: string;
  readonly #warn: (line: string) => void;
  #written: string;
  #writing: Promise<unknown> = Promise.resolve();
  #next: Promise<void> | undefined;
  #failing = false;

  constructor(file: string, stored: Stored, warn: (line: string) => void) {
    super(general.fromJson(JSON.stringify(stored.node)) as Values);
    this.numbers = stored.numbers;
    this.#file = file;
    this.#warn = warn;
    this.#written = JSON.stringify(stored);
    this.initialize();
  }

  override set(
    contexts: string[],
    key: string | Values[string],
    value?: SupportedStorageTypes,
  ): Promise<void> {
    super.set(contexts, key, value);
    return this.#changed(contexts);
  }

  override delete(contexts: string[], key: string): Promise<void> {
    super.delete(contexts, key);
    return this.#changed(contexts);
  }

  override clearAll(contexts: string[]): Promise<void> {
    // matter.js forgets the subscriptions at its start, and stores each again once it is resumed. After a kill
    // in between, nobody would call those controllers back.
    if (contexts.join() !== 'subscriptions') super.clearAll(contexts);
    return this.#changed(contexts);
  }

  /** Resolves when all changes so far are on the disk. Calls that come during a write share the next one. */
  save(): Promise<void> {
    if (this.#next) return this.#next;
    this.#next = this.#writing.then(async () => {
      this.#next = undefined;
      const kept = Object.entries(this.store).filter(([context]) => !NOT_KEPT.test(context));
      const node = JSON.parse(general.toJson(Object.fromEntries(kept))) as object;
      const stored = { numbers: { ...this.numbers }, node };
      const text = JSON.stringify(stored);
      if (text !== this.#written) await writeStored(this.#file, stored);
      this.#written = text;
      this.#failing = false;
    });
    this.#writing = this.#next.catch((error: unknown) => {
      if (!this.#failing) this.#warn(messageOf(error));
      this.#failing = true;
    });
    return this.#next;
  }

  async #changed(contexts: string[]): Promise<void> {
    if (NOT_KEPT.test(contexts.join('.'))) return;
    // On a full disk a new pairing must fail, while those that exist go on working.
    await this.save().catch((error: unknown) => {
      if (contexts[0] === 'fabrics') throw error;
    });
  }
}
