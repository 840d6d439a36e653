import { KnxError } from '../common/errors';
import { statusName } from '../frames/status';
import type { Outcome } from './contracts';

export const CONFIRMED: Outcome = { kind: 'delivered', result: 'confirmed' };
export const ACKNOWLEDGED: Outcome = { kind: 'delivered', result: 'acknowledged' };
export const UNSENT: Outcome = { kind: 'interrupted', progress: 'unsent' };

export function notConfirmed(): Outcome {
  return {
    kind: 'failed',
    error: new KnxError('NOT_CONFIRMED', 'no device on the bus acknowledged the telegram'),
  };
}

/** `mayHaveArrived` is for a bus that was not yet known to be down when the telegram left. */
export function noBus(
  mayHaveArrived: boolean,
  message = 'the gateway has no connection to the bus, which may be without power',
): Outcome {
  const details = mayHaveArrived ? { busConnected: false, mayHaveArrived } : { busConnected: false };
  return { kind: 'failed', error: new KnxError('NOT_CONFIRMED', message, { details }) };
}

export function unknownFate(): Outcome {
  const message =
    'no confirmation came while the gateway had trouble; the telegram may or may not have arrived';
  return { kind: 'failed', error: new KnxError('DELIVERY_UNKNOWN', message) };
}

export function refused(status: number): Outcome {
  const error = new KnxError('REJECTED', `the gateway refused the telegram (${statusName(status)})`);
  return { kind: 'failed', error };
}

/** A telegram that no device acknowledged was on the wire all the same, unless the bus is down. */
export function wasOnBus(outcome: Outcome): boolean {
  if (outcome.kind !== 'failed') return outcome.kind === 'delivered';
  return outcome.error.code === 'NOT_CONFIRMED' && outcome.error.details?.busConnected !== false;
}
