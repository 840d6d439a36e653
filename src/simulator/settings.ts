import { KnxError } from '../common/errors';
import { ANYTHING, between, BOOLEAN, isObject, rule } from '../common/options';
import type { AddressDirectory } from '../frames/directory';
import { SERVER_RULES, serverSettings, SWITCH_OR_OPTIONS, type ServerSettings } from '../server/settings';
import type { ActuatorOptions } from './actuators/types';
import { check } from './check';
import type { Faults, SimulatedBuilding, SimulatorOptions } from './types';

export const DEFAULT_TUNNELS = 16;

/** The checked options, with their defaults. */
export interface Settings extends ServerSettings {
  readonly house: { speed: number; lively: boolean } | undefined;
  readonly twinSpeed: number;
  readonly addressBook: AddressDirectory | undefined;
  readonly actuators: readonly ActuatorOptions[];
  readonly building: SimulatedBuilding | undefined;
  readonly busMonitor: boolean;
  readonly diagnosis: boolean;
  readonly faults: Faults;
}

const DEFAULTS = { port: 0, name: 'knxwire simulator', address: '1.0.0', tunnels: DEFAULT_TUNNELS };

const RULES = {
  ...SERVER_RULES,
  house: SWITCH_OR_OPTIONS,
  speed: between(0.001, 1000),
  lively: BOOLEAN,
  busMonitor: BOOLEAN,
  diagnosis: BOOLEAN,
  addressBook: rule(
    'an address book, such as loadAddressBook gives',
    (book) => isObject(book) && typeof book.get === 'function' && typeof book.resolve === 'function',
  ),
  actuators: rule('a list', Array.isArray),
  building: rule(
    'the plan of a building, such as readPlan gives',
    (plan) => isObject(plan) && Array.isArray(plan.devices) && plan.devices.every(isObject),
  ),
  faults: ANYTHING,
} satisfies Record<keyof SimulatorOptions, unknown>;

export function settingsOf(options: SimulatorOptions): Settings {
  check.options(options, RULES);
  const { building, house = !building, lively = false, faults = {}, addressBook, actuators = [] } = options;
  const houseOptions = typeof house === 'boolean' ? {} : house;
  const { speed = options.speed ?? 1 } = check.options(houseOptions, { speed: RULES.speed }, 'house option');
  if (lively && !house) throw new KnxError('INVALID_OPTION', 'only the house can be lively, and it is off');
  return {
    ...serverSettings(options, DEFAULTS, check),
    house: house ? { speed, lively } : undefined,
    twinSpeed: options.speed ?? speed,
    addressBook,
    actuators,
    building,
    busMonitor: options.busMonitor ?? false,
    diagnosis: options.diagnosis ?? false,
    faults,
  };
}
