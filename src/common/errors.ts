import { printable } from './text';

/** Facts about a failure that a program may act on. Never holds a key or a password. */
export type ErrorDetails = Readonly<Record<string, unknown>>;

export interface CodedErrorOptions {
  cause?: unknown;
  details?: ErrorDetails;
}

/** An error whose `code` is stable across releases; the message is for people and may change. */
export class CodedError<Code extends string = string> extends Error {
  readonly code: Code;
  declare readonly details?: ErrorDetails;

  constructor(code: Code, message: string, options: CodedErrorOptions = {}) {
    super(message, options.cause === undefined ? undefined : { cause: options.cause });
    this.code = code;
    if (options.details) this.details = options.details;
  }

  override get name(): string {
    return this.constructor.name;
  }
}

export type KnxErrorCode =
  // The caller's input
  | 'INVALID_ADDRESS'
  | 'INVALID_OPTION'
  | 'INVALID_ARGUMENT'
  | 'UNKNOWN_NAME'
  | 'AMBIGUOUS_NAME'
  | 'NOT_BOUND'
  | 'DISPOSED'
  | 'DOUBTFUL_DEVICE'
  | 'LOCKED'
  | 'UNKNOWN_DEVICE'
  | 'MISSING_PACKAGE'
  // Values
  | 'UNKNOWN_DPT'
  | 'DPT_REQUIRED'
  | 'INVALID_VALUE'
  | 'VALUE_OUT_OF_RANGE'
  | 'INVALID_LENGTH'
  | 'NO_VALUE'
  | 'PAYLOAD_TOO_LONG'
  // The link
  | 'MALFORMED_FRAME'
  | 'NETWORK_ERROR'
  | 'HOST_NOT_FOUND'
  | 'UNKNOWN_INTERFACE'
  | 'PORT_UNAVAILABLE'
  | 'CONNECT_TIMEOUT'
  | 'NO_FREE_TUNNEL'
  | 'TUNNEL_ADDRESS_UNAVAILABLE'
  | 'CONNECTION_REFUSED'
  | 'LINK_LOST'
  | 'NO_GATEWAY'
  | 'LOOP_DETECTED'
  | 'ADDRESS_SHARED'
  | 'BROKER_UNREACHABLE'
  | 'BROKER_REFUSED'
  | 'CLIENT_ID_CLASH'
  // Delivery
  | 'READ_ONLY'
  | 'QUEUE_FULL'
  | 'EXPIRED'
  | 'NOT_CONFIRMED'
  | 'REJECTED'
  | 'DELIVERY_UNKNOWN'
  | 'READ_TIMEOUT'
  | 'ABORTED'
  | 'CLOSED'
  | 'OVERFLOW'
  // Device management
  | 'NO_DEVICE'
  | 'DEVICE_BUSY'
  | 'DEVICE_REFUSED'
  | 'DEVICE_TIMEOUT'
  | 'TOOL_KEY_REQUIRED'
  | 'ADDRESS_OCCUPIED'
  | 'SEVERAL_DEVICES'
  | 'NOT_VERIFIED'
  | 'BUS_DOWN'
  // Files
  | 'FILE_UNREADABLE'
  | 'FILE_UNWRITABLE'
  | 'FILE_CHANGED'
  | 'FILE_DAMAGED'
  | 'FILE_TOO_LARGE'
  | 'UNSUPPORTED_VERSION'
  | 'NOT_AN_ETS_FILE'
  | 'NOT_A_KEYRING'
  | 'INVALID_BUILDING'
  | 'PASSWORD_REQUIRED'
  | 'WRONG_PASSWORD'
  // Security
  | 'KEYRING_REQUIRED'
  | 'NO_CREDENTIALS'
  | 'SECURITY_UNSUPPORTED'
  | 'GATEWAY_NOT_AUTHENTIC'
  | 'AUTHENTICATION_FAILED'
  | 'SEQUENCE_EXHAUSTED';

/** Every failure of the KNX side of the library. */
export class KnxError extends CodedError<KnxErrorCode> {}

export function invalidOption(message: string): KnxError {
  return new KnxError('INVALID_OPTION', message);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ENOSPC: 'the disk is full',
  EROFS: 'the file system is read-only',
};

/** Why a file could not be read or written, in plain words. */
export function reasonOf(cause: unknown): string {
  return REASONS[(cause as NodeJS.ErrnoException).code ?? ''] ?? printable(messageOf(cause));
}
