import { CodedError } from '../common/errors';
import { Checker } from '../common/options';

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

export const check = new Checker<SmartBusErrorCode>(SmartBusError);
