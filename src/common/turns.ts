/** Runs tasks one after the other. One that fails does not hold up the next. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();

  /** Resolves when all tasks so far have ended, in whichever way. */
  get ended(): Promise<unknown> {
    return this.#last;
  }

  run<Result>(task: () => Promise<Result>): Promise<Result> {
    const done = this.#last.then(task);
    this.#last = done.catch(() => {});
    return done;
  }
}
