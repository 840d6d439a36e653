import { startSimulator } from './simulator';

export type { AddressDirectory, GroupAddressInfo } from '../frames/directory';
export type { Keyring, KeyringInterface, SecureKey, SecureOptions, TunnelCredentials } from '../secure';
export type { TunnelEnd, TunnelInfo } from '../server/contracts';
export type { ActuatorOptions, ActuatorState, Quirks, VirtualActuator } from './actuators/types';
export type { DeviceFaults, VirtualDevice, VirtualDeviceOptions } from './management/types';
export type { ReplayOptions } from './replay';
export type { Simulator } from './simulator';
export type {
  Faults,
  OddFrame,
  SimulatedBuilding,
  SimulatorEvents,
  SimulatorOptions,
  SimulatorStats,
  SimulatorTelegram,
  VirtualValue,
  VirtualValueOptions,
} from './types';
export type { WaitForOptions } from './wait-for';
export { startSimulator };

export default { startSimulator };
