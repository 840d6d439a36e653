import type { Failure } from '../../building/control';
import { WRONG_REQUEST } from '../../common/errors';
import { HttpError } from '../http/messages';

/** The page's own words for failures, with their HTTP status. */
const WORDS: Partial<Record<Failure['error'], readonly [status: number, code: string]>> = {
  READ_ONLY: [403, 'READ_ONLY'],
  UNKNOWN_DEVICE: [404, 'NOT_FOUND'],
  QUEUE_FULL: [429, 'BUSY'],
  INTERNAL: [500, 'INTERNAL'],
  EXPIRED: [503, 'TOO_LATE'],
  BUS_DOWN: [503, 'GATEWAY_AWAY'],
};

const CALLERS_FAULT = new Set<Failure['error']>([
  ...WRONG_REQUEST,
  'INVALID_LENGTH',
  'DOUBTFUL_DEVICE',
  'LOCKED',
]);

export function httpErrorOf({ error, message }: Failure): HttpError {
  const [status, code] = WORDS[error] ?? [CALLERS_FAULT.has(error) ? 400 : 502, error];
  return new HttpError(status, code, message);
}

/** The outcome of a command or a read that went well. Throws for any other. */
export function succeeded<Success extends object>(outcome: Success | Failure): Success {
  if ('error' in outcome) throw httpErrorOf(outcome);
  return outcome;
}
