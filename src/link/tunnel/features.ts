import { Deadline } from '../../common/deadline';
import { FAMILY, type Description } from '../../frames/dib';
import { FEATURE_RESULT, type FrameOf } from '../../frames/services';
import { TIMING } from '../timing';

const DESCRIPTION_REQUESTS = 3;

export interface FeaturesHost {
  /** Sends a DESCRIPTION_REQUEST. */
  describe(repeat: boolean): void;
  /** Sends a get, or with a value a set, and calls back once the gateway has taken it. */
  request(feature: number, value: Buffer | undefined, taken: () => void): void;
  /** The gateway turns out to have features. */
  found(): void;
}

interface Question {
  readonly feature: number;
  readonly value: Buffer | undefined;
  readonly waiting: ((value: Buffer | undefined) => void)[];
}

/**
 * Gets and sets tunnelling features, one at a time. A gateway without them does not acknowledge such a request, and
 * telegrams wait meanwhile. So only one that announces tunnelling version 2 is asked.
 */
export class Features {
  /** `undefined` until the gateway has described itself. */
  offered: boolean | undefined;
  readonly #host: FeaturesHost;
  readonly #deadline = new Deadline();
  /** At most one get for each of the 256 features, and the sets of the tunnel itself. */
  readonly #questions: Question[] = [];
  #current: Question | undefined;

  constructor(host: FeaturesHost) {
    this.#host = host;
  }

  /** Finds out whether the gateway has features. */
  start(requests = 0): void {
    if (requests === DESCRIPTION_REQUESTS) return this.stop();
    this.#deadline.start(TIMING.probeAnswer, () => this.start(requests + 1));
    this.#host.describe(requests > 0);
  }

  described({ families = [] }: Description): void {
    if (this.offered !== undefined) return;
    if (!families.some(({ family, version }) => family === FAMILY.TUNNELING && version >= 2))
      return this.stop();
    this.#deadline.cancel();
    this.offered = true;
    this.#host.found();
    this.#next();
  }

  /** `answered` gets `undefined` if the gateway has no such feature or does not answer. */
  get(feature: number, answered: (value: Buffer | undefined) => void): void {
    if (this.offered === false) return answered(undefined);
    const same = this.#questions.find((question) => question.feature === feature && !question.value);
    if (same) same.waiting.push(answered);
    else this.#questions.push({ feature, value: undefined, waiting: [answered] });
    this.#next();
  }

  set(feature: number, value: Buffer): void {
    this.#questions.push({ feature, value, waiting: [] });
    this.#next();
  }

  /** Returns whether the response was awaited. */
  responded({ feature, returnCode, value }: FrameOf<'TUNNELING_FEATURE_RESPONSE'>): boolean {
    if (feature !== this.#current?.feature) return false;
    this.#finish(returnCode === FEATURE_RESULT.SUCCESS ? value : undefined);
    return true;
  }

  /** From now on there are no features. */
  stop(): void {
    this.offered = false;
    this.#finish(undefined);
    for (const { waiting } of this.#questions.splice(0)) waiting.forEach((answered) => answered(undefined));
  }

  #next(): void {
    if (!this.offered || this.#current) return;
    const question = (this.#current = this.#questions.shift());
    if (!question) return;
    this.#host.request(question.feature, question.value, () => {
      if (question === this.#current)
        this.#deadline.start(TIMING.featureAnswer, () => this.#finish(undefined));
    });
  }

  #finish(value: Buffer | undefined): void {
    const waiting = this.#current?.waiting ?? [];
    this.#deadline.cancel();
    this.#current = undefined;
    for (const answered of waiting) answered(value);
    this.#next();
  }
}
