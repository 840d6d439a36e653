import type { KnxError } from '../common/errors';
import { ignorable } from '../connection/guard';

/** A timer that can be awaited and called off, and does not keep the process alive. */
export class Wait {
  readonly over: Promise<void>;
  #cancel!: (reason: KnxError) => void;

  constructor(milliseconds: number) {
    this.over = ignorable(
      new Promise((resolve, reject) => {
        const timer = setTimeout(resolve, milliseconds).unref();
        this.#cancel = (reason) => {
          clearTimeout(timer);
          reject(reason);
        };
      }),
    );
  }

  cancel(reason: KnxError): void {
    this.#cancel(reason);
  }
}
