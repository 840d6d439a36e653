import type { Logger } from '../common/log';
import { printable, withoutSecrets } from '../common/text';

/** What is wrong in the service now, by the name of what has the problem. Each change is logged. */
export class Problems {
  readonly #log: Logger;
  readonly #problems = new Map<string, string>();

  constructor(log: Logger) {
    this.#log = log;
  }

  /** `undefined` if there are none. */
  get all(): Record<string, string> | undefined {
    return this.#problems.size > 0 ? Object.fromEntries(this.#problems) : undefined;
  }

  /** Without a problem, it works again. */
  report(name: string, given: string | undefined): void {
    const problem = given && printable(withoutSecrets(given));
    if (problem === this.#problems.get(name)) return;
    if (problem === undefined) {
      this.#problems.delete(name);
      return this.#log.info(`${name}: all is well again.`);
    }
    this.#problems.set(name, problem);
    this.#log.warn(`${name}: ${problem}`);
  }
}
