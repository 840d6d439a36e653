import { printable } from './text';

/** Facts about a failure that a program may act on. Never holds a key or a password. */
export interface ErrorDetails extends Readonly<Record<string, unknown>> {
  /** The address that a failed call was for. */
  readonly address?: string;
  /** The telegram may have been on the bus all the same. */
  readonly mayHaveArrived?: boolean;
  /** Some of the telegrams of the command were delivered. */
  readonly partlySent?: boolean;
  /** The cover was started and not stopped, so it runs on to its end. */
  readonly runsOn?: boolean;
  /** `false` if the gateway said that its bus is down. */
  readonly busConnected?: boolean;
  /** The keys that lead to the option at fault, such as `['brightness', 'dpt']`. */
  readonly path?: readonly (string | number)[];
  /** The type that was asked for, as it was given. */
  readonly dpt?: unknown;
  /** The bytes of a telegram that does not fit its type. */
  readonly data?: Uint8Array;
  /** Names that are near an unknown one. */
  readonly suggestions?: readonly string[];
  /** Why the heartbeat failed. */
  readonly heartbeat?: string;
  /** The link was given up because the gateway did not acknowledge a telegram. */
  readonly unacknowledged?: boolean;
  /** The status with which a gateway refused. */
  readonly status?: string;
  /** SmartBus: the field of the payload that is at fault. */
  readonly field?: string;
  /** Hexabus: the datagram that cannot be read. */
  readonly bytes?: Uint8Array;
  /** Hexabus: the error code that the device sent. */
  readonly deviceCode?: number;
}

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
  | 'TOPIC_CLASH'
  // Delivery
  | 'READ_ONLY'
  | 'QUEUE_FULL'
  | 'EXPIRED'
  | 'NOT_CONFIRMED'
  | 'REJECTED'
  | 'DELIVERY_UNKNOWN'
  | 'PARTLY_SENT'
  | 'NOT_STOPPED'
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

/** Why a file could not be read or written, in plain words. `own` has those that fit better, by the system's code. */
export function reasonOf(cause: unknown, own: Readonly<Record<string, string>> = {}): string {
  const code = (cause as NodeJS.ErrnoException).code ?? '';
  return own[code] ?? REASONS[code] ?? printable(messageOf(cause));
}

/** What `run` gives, or the `KnxError` with which it refuses. */
export function orRefusal<Result>(run: () => Result): Result | KnxError {
  try {
    return run();
  } catch (error) {
    if (error instanceof KnxError) return error;
    throw error;
  }
}

/** The codes which say that a request was wrong in itself, as opposed to a failure of the bus or of a file. */
export const WRONG_REQUEST: readonly KnxErrorCode[] = [
  'INVALID_ADDRESS',
  'INVALID_OPTION',
  'INVALID_ARGUMENT',
  'UNKNOWN_NAME',
  'AMBIGUOUS_NAME',
  'UNKNOWN_DPT',
  'INVALID_VALUE',
  'VALUE_OUT_OF_RANGE',
  'PAYLOAD_TOO_LONG',
];
