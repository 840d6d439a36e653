// The entry `knxwire/bridge`.
import { startBridge } from './start-bridge';

export type { Bridge } from './bridge/bridge';
export type { BridgeEvents, BridgeStats, BrokerOptions } from './bridge/types';
export type { MetricsOptions } from './metrics/index';
export type { BridgeOptions } from './start-bridge';
export { startBridge };

export default { startBridge };
