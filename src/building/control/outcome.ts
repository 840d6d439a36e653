import { outcomeCode } from '../../common/effects';
import { KnxError, messageOf, type KnxErrorCode } from '../../common/errors';
import type { WriteResult } from '../../core/port';

/**
 * Why a command or a read failed. After `DELIVERY_UNKNOWN`, `PARTLY_SENT` and `NOT_STOPPED`, something has or may have
 * happened on the bus. `INTERNAL` is a fault of ours.
 */
export interface Failure {
  readonly error: KnxErrorCode | 'INTERNAL';
  readonly message: string;
  readonly duplicate?: true;
}

/** `unchanged` means that nothing had to be sent. A `duplicate` has the outcome of its first copy. */
export type CommandOutcome =
  { readonly result: WriteResult | 'unchanged'; readonly duplicate?: true } | Failure;

export type ReadOutcome<Value> = { readonly result: 'answered'; readonly value: Value } | Failure;

/** Names a failure in the words that all front ends share. */
export function failureOf(error: unknown): Failure {
  return { error: error instanceof KnxError ? outcomeCode(error) : 'INTERNAL', message: messageOf(error) };
}
