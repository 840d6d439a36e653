import { CodedError } from '../common/errors';
import { faultOfOptions } from '../common/options';
import { show } from '../common/text';

export type SmartBusErrorCode =
  // The caller's input
  | 'INVALID_ADDRESS'
  | 'INVALID_OPTION'
  | 'INVALID_ARGUMENT'
  | 'INVALID_VALUE'
  | 'VALUE_OUT_OF_RANGE'
  | 'PAYLOAD_TOO_SHORT'
  | 'PAYLOAD_TOO_LONG'
  | 'NO_ENCODER'
  // The network
  | 'HOST_NOT_FOUND'
  | 'NETWORK_ERROR'
  // Delivery
  | 'QUEUE_FULL'
  | 'TIMEOUT'
  | 'NOT_CONFIRMED'
  | 'SUPERSEDED'
  | 'ABORTED'
  | 'CLOSED';

/** A failure of the SmartBus side of the library. `details.field` names the payload field, if one is at fault. */
export class SmartBusError extends CodedError<SmartBusErrorCode> {}

/** Checks a whole-number option or argument. */
export function wholeNumber(
  name: string,
  value: unknown,
  [min, max]: readonly [number, number],
  code: SmartBusErrorCode = 'INVALID_OPTION',
): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= min && value <= max) return value;
  throw new SmartBusError(code, `${name} must be a whole number from ${min} to ${max}, not ${show(value)}`);
}

export function checkOptions(options: unknown, known: readonly string[]): void {
  const fault = faultOfOptions(options, known);
  if (fault) throw new SmartBusError('INVALID_OPTION', fault);
}
