import { isDeepStrictEqual } from 'node:util';
import type { Connection } from '../connection';
import type { DptInput, DptValue } from '../dpt';

/** A value of a type that the compiler does not know. */
export type KnxValue = number | bigint | string | boolean | Date | object;

/** What a datapoint of this type holds. */
export type ValueOf<Id> = unknown extends DptValue<Id> ? KnxValue : DptValue<Id>;

/** What a datapoint of this type can be given. */
export type InputOf<Id> = unknown extends DptInput<Id> ? KnxValue : DptInput<Id>;

export type WriteResult = Awaited<ReturnType<Connection['writeRaw']>>;

/** A value, with its bytes if it has been on the bus or is on its way there. */
export interface Sample {
  readonly value: unknown;
  readonly bytes?: Buffer;
}

export const isSame = (a: unknown, b: unknown): boolean =>
  a === b || (typeof a === 'object' && isDeepStrictEqual(a, b));
