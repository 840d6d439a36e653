import type { SweepProgress } from '../protocol.js';
import { post, reasonOf } from './client.js';
import { element, setText } from './dom.js';
import { capitalised, count, plural } from './format.js';
import type { Store } from './store.js';

/** Milliseconds for which the end of a series, or a refusal, stays on the page. */
const SHOWN_FOR = 15_000;

const BEGINNINGS: Record<SweepProgress['state'], string> = {
  running: 'Reading',
  done: 'Read',
  stopped: 'Stopped after',
  interrupted: 'The bus was lost after',
};

/** Tells how far a series of reads has come. */
export class SweepBar {
  readonly #node: HTMLElement;
  readonly #store: Store;
  readonly #noun: [one: string, many: string];
  readonly #text = element('span');
  readonly #meter = element('progress', { ariaLabel: 'Progress of the reads' });
  #refusal: { text: string; at: number } | undefined;

  constructor(node: HTMLElement, store: Store, noun: [one: string, many: string]) {
    this.#node = node;
    this.#store = store;
    this.#noun = noun;
    node.append(this.#text, this.#meter);
  }

  /** Starts or stops a series. The next update shows the result. */
  async ask(path: string): Promise<void> {
    this.#refusal = await post(path, {}).then(
      () => undefined,
      (error: unknown) => ({ text: `${capitalised(reasonOf(error))}.`, at: this.#store.now }),
    );
  }

  show(progress: SweepProgress | undefined): void {
    const isRecent = (time = Infinity): boolean => this.#store.now - time < SHOWN_FOR;
    const refusal = this.#refusal && isRecent(this.#refusal.at) ? this.#refusal.text : undefined;
    this.#node.hidden = !refusal && !(progress && isRecent(progress.endedAt));
    this.#meter.hidden = progress?.state !== 'running';
    if (refusal || !progress) return setText(this.#text, refusal ?? '');
    const { state, total, answered, unanswered } = progress;
    const part = state === 'done' ? '' : `${count(answered + unanswered)} of `;
    const silent = unanswered > 0 ? `; ${count(unanswered)} did not answer` : '';
    setText(this.#text, `${BEGINNINGS[state]} ${part}${plural(total, ...this.#noun)}${silent}`);
    this.#meter.max = Math.max(1, total);
    this.#meter.value = answered + unanswered;
  }
}
