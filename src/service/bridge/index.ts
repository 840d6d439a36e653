import { startBridge } from './bridge';

export type { MetricsOptions } from '../metrics/index';
export type { Bridge } from './bridge';
export type { BridgeEvents, BridgeOptions, BridgeStats, BrokerOptions } from './types';
export { startBridge };

export default { startBridge };
