import { KnxConnection } from './connection';
import type { ConnectionSpec } from './options';

export { portOf } from './connection';

export type Connection = KnxConnection;

export interface ConnectionConstructor {
  new (options: ConnectionSpec): Connection;
  (options: ConnectionSpec): Connection;
  readonly prototype: Connection;
}

/** Works with and without `new`. */
export const Connection = new Proxy(KnxConnection, {
  apply: (Class, _this, [options]: [ConnectionSpec]) => new Class(options),
}) as ConnectionConstructor;
