import type { Control } from '../building/control';
import { CodedError, messageOf } from '../common/errors';
import { sleep } from '../common/wait';
import type { Part, PartContext, PartEntry, StartPart } from './part';
import type { ServiceSettings } from './settings';

/** Milliseconds before a part that has failed is started again. The pause doubles up to the longest. */
const FIRST_PAUSE = 1000;
const LONGEST_PAUSE = 30_000;

const MISTAKES = new Set<unknown>(['INVALID_OPTION', 'INVALID_ARGUMENT', 'INVALID_ADDRESS']);

/** Whether the settings are at fault, so that no further try can help. */
export const isMistake = (error: unknown): boolean => error instanceof CodedError && MISTAKES.has(error.code);

/** Keeps one part running: it starts it until that works, and moves it from building to building. */
export class Runner {
  readonly entry: PartEntry;
  part: Part | undefined;
  readonly #settings: ServiceSettings;
  #start: StartPart | undefined;
  #context!: PartContext;
  /** The building that the part has. */
  #control: Control | undefined;
  #running: Promise<unknown> | undefined;

  constructor(entry: PartEntry, settings: ServiceSettings) {
    this.entry = entry;
    this.#settings = settings;
  }

  async prepare(): Promise<StartPart> {
    return (this.#start ??= await (await this.entry.load()).prepare(this.#settings));
  }

  /** Resolves after the first try, or rejects with a failure of it that is `fatal`. */
  start(context: PartContext, fatal: (error: unknown) => boolean): Promise<void> {
    this.#context = context;
    const first = this.#try().catch((error: unknown) => {
      if (fatal(error)) throw error;
      this.#running = this.#tryAgain(error);
    });
    this.#running = first.catch(() => {});
    return first;
  }

  /** Hands the part the present building, unless it has that already. It never rejects. */
  async move(): Promise<void> {
    const { part } = this;
    if (!part || this.#control === this.#context.control) return;
    try {
      await part.use?.((this.#control = this.#context.control));
    } catch (error) {
      this.#running = this.#stop().then(() => this.#tryAgain(error));
    }
  }

  /** Call it once the context's signal has aborted. */
  async close(): Promise<void> {
    if (!this.part) await this.#running;
    await this.#stop();
  }

  async #try(): Promise<void> {
    const context = this.#context;
    const start = await this.prepare();
    let reported = false;
    const report: PartContext['report'] = (problem) => {
      reported = true;
      context.report(problem);
    };
    this.#control = context.control;
    this.part = await start(Object.create(context, { report: { value: report } }) as PartContext);
    if (!reported) context.report(undefined);
    await (context.signal.aborted ? this.#stop() : this.move());
  }

  async #tryAgain(first: unknown): Promise<void> {
    const { signal } = this.#context;
    let error = first;
    for (let pause = FIRST_PAUSE; !signal.aborted; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
      this.#context.report(messageOf(error));
      try {
        await sleep(pause, { signal });
        return await this.#try();
      } catch (next) {
        error = next;
      }
    }
  }

  async #stop(): Promise<void> {
    const { part } = this;
    this.part = undefined;
    try {
      await part?.close();
    } catch (error) {
      this.#context.log.warn(`${this.entry.name} did not stop cleanly: ${messageOf(error)}`);
    }
  }
}
