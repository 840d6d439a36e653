import { KnxError } from '../common/errors';
import { Checker } from '../common/options';

/** The common checker, in the words that the simulator's errors were released with. */
export const check = new Checker<KnxError['code']>(
  KnxError,
  (name, expected, shown) => `${name} is ${shown}; expected ${expected}`,
);
