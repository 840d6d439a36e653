// What the service and the thread that runs matter.js say to each other. All of it is plain data.
import { KnxError, messageOf, type KnxErrorCode } from '../../common/errors';
import type { MatterPairing } from '../matter-pairing';

/** Attributes by the names that matter.js gives them. */
export type Attributes = Record<string, unknown>;

/** The attributes of an endpoint, by cluster, such as `OnOff`. */
export type EndpointState = Record<string, Attributes>;

/** An endpoint as the node builds it. */
export interface EndpointPlan {
  /** It stands for the device and for the shape, so an id never changes its clusters. */
  readonly id: string;
  /** Matter's name of the device type. */
  readonly type: string;
  /** The features of each cluster. */
  readonly features: Readonly<Record<string, readonly string[]>>;
  readonly state: EndpointState;
}

/** A controller's command, or its write of an attribute. */
export interface Request {
  readonly endpoint: string;
  readonly cluster: string;
  readonly name: string;
  readonly write: boolean;
  readonly value: unknown;
}

/** The status codes of Matter that the bridge answers with. */
export const STATUS = {
  Success: 0,
  Failure: 1,
  UnsupportedAccess: 0x7e,
  InvalidCommand: 0x85,
  ConstraintError: 0x87,
  Timeout: 0x94,
  Busy: 0x9c,
  InvalidInState: 0xcb,
} as const;

export interface NodeSettings {
  readonly file: string;
  readonly port: number;
  readonly interface: string | undefined;
}

/** What the node is asked to do. It says when it is done. */
export type Task =
  | { readonly task: 'endpoints'; readonly plans: readonly EndpointPlan[] }
  | {
      readonly task: 'report';
      readonly states: readonly (readonly [id: string, state: EndpointState])[];
      readonly presses: readonly string[];
    }
  | { readonly task: 'start' | 'openWindow' | 'stop' }
  | { readonly task: 'remove'; readonly index: number };

interface NodeError {
  readonly code: KnxErrorCode | undefined;
  readonly message: string;
}

export function errorOf(error: unknown): NodeError {
  if (error instanceof KnxError) return { code: error.code, message: error.message };
  // matter.js wraps the reason in several errors.
  const inner = error instanceof AggregateError ? (error.errors[0] as unknown) : (error as Error)?.cause;
  return inner ? errorOf(inner) : { code: undefined, message: messageOf(error) };
}

export type ToNode =
  | { readonly type: 'task'; readonly call: number; readonly task: Task }
  | { readonly type: 'answer'; readonly call: number; readonly status: number };

export type FromNode =
  | { readonly type: 'done'; readonly call: number; readonly error?: NodeError }
  /** `at` is `process.hrtime.bigint()`, which all threads share. */
  | { readonly type: 'request'; readonly call: number; readonly at: bigint; readonly request: Request }
  | { readonly type: 'pairing'; readonly pairing: MatterPairing }
  /** The last controller has left, so all that was stored is to be forgotten. */
  | { readonly type: 'unpaired' }
  | { readonly type: 'log'; readonly level: 'warn' | 'debug'; readonly line: string };
