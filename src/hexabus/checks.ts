import { Checker, MAX_MILLISECONDS, whole, type Rule } from '../common/options';
import { HexabusError, type HexabusErrorCode } from './errors';

export const check = new Checker<HexabusErrorCode>(HexabusError);

export const checkEid = (eid: unknown): number => check.argument('the EID', eid, whole(0, 0xffffffff));

export const DELAY: Rule<number> = {
  ...whole(1, MAX_MILLISECONDS),
  expected: `a whole number of milliseconds from 1 to ${MAX_MILLISECONDS}`,
};
