import { KnxError } from './common/errors';
import { Log } from './common/log';
import { Connection } from './connection';
import { connect } from './connection/connect';
import { discover } from './connection/discover';
import { Devices } from './devices';
import { Datapoint } from './devices/datapoint';
import { dpt } from './dpt';

export { Connection, connect, Datapoint, Devices, discover, dpt, KnxError, Log };
export default { Connection, connect, Datapoint, Devices, discover, dpt, KnxError, Log };

export type { KnxErrorCode } from './common/errors';
export type { Logger, LogLevel } from './common/log';
export type { CemiMessage } from './connection/cemi';
export type { ConnectOptions } from './connection/connect';
export type { ReadOptions, WriteOptions } from './connection/connection';
export type { Datagram } from './connection/knx-datagram';
export type { DiscoverOptions } from './connection/discover';
export type { ConnectionEvents, ConnectionState, HandlersSpec, Subscription } from './connection/events';
export type { ConnectionSpec } from './connection/options';
export type { SerialOptions } from './connection/serial-option';
export type { ConnectionStats } from './core/stats';
export type { Telegram } from './connection/telegram';
export type { DatapointOptions, KnxValue } from './devices/types';
export type { DptDefinition, DptFields, DptId, DptInfo, DptInput, DptOptions, DptValue } from './dpt';
export type { AddressDirectory } from './frames/directory';
export type { DropReason, WriteResult } from './link/contracts';
export type { Gateway } from './link/discovery';
export type { SecureOptions } from './secure/options';

// The names in the typings of `knx`.
/** @deprecated Use `Connection`. */
export type IConnection = Connection;
/** @deprecated Use `string`. */
export type KnxDeviceAddress = string;
/** @deprecated Use `string`. */
export type KnxGroupAddress = string;
/** @deprecated Use `DptId`. */
export type DPT = string;
