import { CodedError, type ErrorDetails } from '../common/errors';

export type HexabusErrorCode =
  // The caller's input
  | 'INVALID_ADDRESS'
  | 'INVALID_OPTION'
  | 'INVALID_ARGUMENT'
  | 'INVALID_VALUE'
  | 'VALUE_OUT_OF_RANGE'
  | 'INVALID_IMAGE'
  | 'UNKNOWN_INTERFACE'
  // Generations
  | 'GENERATION_UNKNOWN'
  | 'WRONG_GENERATION'
  | 'AMBIGUOUS_DATATYPE'
  // Datagrams
  | 'BAD_MAGIC'
  | 'BAD_CRC'
  | 'UNKNOWN_PACKET_TYPE'
  | 'UNKNOWN_DATATYPE'
  | 'MALFORMED_PACKET'
  // What a device answered
  | 'DEVICE_UNKNOWN_EID'
  | 'DEVICE_READ_ONLY'
  | 'DEVICE_BAD_CRC'
  | 'DEVICE_WRONG_DATATYPE'
  | 'DEVICE_INVALID_VALUE'
  | 'DEVICE_ERROR'
  | 'UNEXPECTED_REPLY'
  // Delivery
  | 'HOST_NOT_FOUND'
  | 'NETWORK_ERROR'
  | 'TIMEOUT'
  | 'NOT_CONFIRMED'
  | 'UPLOAD_FAILED'
  | 'QUEUE_FULL'
  | 'ABORTED'
  | 'CLOSED'
  | 'HANDLER_FAILED'
  // Files
  | 'FILE_UNREADABLE'
  | 'FILE_UNWRITABLE'
  | 'FILE_TOO_LARGE'
  | 'COMPILE_FAILED';

/** Every failure of the Hexabus side of the library. */
export class HexabusError extends CodedError<HexabusErrorCode> {}

/** The codes of an ERROR packet. */
export const DeviceErrorCode = {
  unknownEid: 1,
  readOnly: 2,
  badCrc: 3,
  wrongDatatype: 4,
  invalidValue: 5,
} as const;

const DEVICE_ERRORS = new Map<number, [HexabusErrorCode, string]>([
  [DeviceErrorCode.unknownEid, ['DEVICE_UNKNOWN_EID', 'no such endpoint']],
  [DeviceErrorCode.readOnly, ['DEVICE_READ_ONLY', 'the endpoint is read-only']],
  [DeviceErrorCode.badCrc, ['DEVICE_BAD_CRC', 'the request arrived damaged']],
  [DeviceErrorCode.wrongDatatype, ['DEVICE_WRONG_DATATYPE', 'the endpoint has another data type']],
  [DeviceErrorCode.invalidValue, ['DEVICE_INVALID_VALUE', 'the endpoint does not take this value']],
]);

export function deviceError(deviceCode: number, context: string, details: ErrorDetails): HexabusError {
  const [code, reason] = DEVICE_ERRORS.get(deviceCode) ?? ['DEVICE_ERROR', `error ${deviceCode}`];
  return new HexabusError(code, `${context}: ${reason}`, { details: { ...details, deviceCode } });
}

export function hasCode(error: unknown, ...codes: HexabusErrorCode[]): error is HexabusError {
  return error instanceof HexabusError && codes.includes(error.code);
}
