import { isDeepStrictEqual } from 'node:util';
import type { Logger } from '../common/log';

export const isSame = (a: unknown, b: unknown): boolean =>
  a === b || (typeof a === 'object' && isDeepStrictEqual(a, b));

/** Changes in a row that listeners may cause from within `change`. */
const MAX_IN_A_ROW = 1000;

/** Tells of changes one after the other: one that a listener causes waits until all have heard the present one. */
export class InTurn {
  readonly #waiting: ((tell: boolean) => void)[] = [];

  /** `tell` turns false for listeners that never come to rest. */
  run(log: Logger, change: (tell: boolean) => void): void {
    const waiting = this.#waiting;
    if (waiting.push(change) > 1) return;
    let count = 0;
    for (const next of waiting) next(++count <= MAX_IN_A_ROW);
    waiting.length = 0;
    if (count > MAX_IN_A_ROW) log.error(`listeners of change caused ${MAX_IN_A_ROW} changes in a row`);
  }
}
