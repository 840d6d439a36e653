import { startGateway } from './gateway';

export type { ConnectOptions } from '../connection/connect';
export type { SecureOptions } from '../secure/options';
export type { TunnelEnd, TunnelInfo } from '../server/contracts';
export type { Gateway } from './gateway';
export type { GatewayEvents, GatewayOptions, GatewayStats } from './types';
export { startGateway };

export default { startGateway };
