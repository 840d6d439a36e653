import { startSimulator } from './simulator';

export type { AddressDirectory, GroupAddressInfo } from '../frames/directory';
export type { Keyring, KeyringInterface, SecureKey, SecureOptions, TunnelCredentials } from '../secure';
export type { Simulator } from './simulator';
export type {
  Faults,
  SimulatorEvents,
  SimulatorOptions,
  SimulatorStats,
  SimulatorTelegram,
  TunnelEnd,
  TunnelInfo,
  VirtualValue,
  VirtualValueOptions,
} from './types';
export { startSimulator };

export default { startSimulator };
