import { KnxError } from '../common/errors';
import { wait } from '../common/wait';

const MAX_WAITING = 1024;

/** Lets so many tasks run at once. The others wait in order. */
export class Semaphore {
  readonly #size: number;
  readonly #waiting = new Set<() => void>();
  #running = 0;

  constructor(size: number) {
    this.#size = size;
  }

  get idle(): boolean {
    return this.#running === 0;
  }

  async run<T>(signal: AbortSignal | undefined, task: () => Promise<T>): Promise<T> {
    if (this.#waiting.size >= MAX_WAITING)
      throw new KnxError('QUEUE_FULL', `${MAX_WAITING} management calls are waiting already`);
    await wait<void>({ signal }, ({ resolve }) => {
      const enter = (): void => {
        this.#running++;
        resolve();
      };
      if (this.#running < this.#size) enter();
      else this.#waiting.add(enter);
      return () => void this.#waiting.delete(enter);
    });
    try {
      return await task();
    } finally {
      this.#running--;
      const [next] = this.#waiting;
      next?.();
    }
  }
}
