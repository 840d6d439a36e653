import type { DeviceKind } from './kind-names';

const OUTPUTS = ['light', 'socket', 'pump', 'fan', 'heater'] as const;
const COVERS = ['blind', 'shutter', 'awning', 'curtain', 'window'] as const;
const CONTACTS = ['window', 'door', 'motion', 'smoke', 'leak', 'alarm', 'button'] as const;
const METERS = ['energy', 'water', 'gas', 'co2'] as const;
const DOORS = ['garage', 'gate', 'door'] as const;
const GUARDED = [...DOORS, 'lock', 'alarm', 'stove', 'valve'] as const;

/** What a device is for. Its kind says only how it is driven. */
export type Purpose = (
  typeof OUTPUTS | typeof COVERS | typeof CONTACTS | typeof METERS | typeof GUARDED
)[number];

/** What must never move on a guess, or as one of a group. */
export type GuardedPurpose = (typeof GUARDED)[number];

const union = (...lists: (readonly Purpose[])[]): readonly Purpose[] => [...new Set(lists.flat())];

export const PURPOSES = union(OUTPUTS, COVERS, CONTACTS, METERS, GUARDED);

const OF_KIND: Readonly<Record<DeviceKind, readonly Purpose[]>> = {
  BinarySwitch: union(OUTPUTS, GUARDED),
  Dimmer: union(OUTPUTS, ['stove', 'valve']),
  Light: ['light'],
  Cover: union(COVERS, DOORS, ['valve']),
  Thermostat: ['heater', 'stove'],
  Fan: ['fan', 'pump'],
  Scene: union(OUTPUTS, COVERS, GUARDED),
  Sensor: PURPOSES,
  BinarySensor: union(CONTACTS, ['gas', 'co2'], GUARDED, OUTPUTS),
  Weather: [],
  Notification: [],
  Clock: [],
  ExposedValue: PURPOSES,
  Door: DOORS,
  Lock: ['lock'],
  Value: PURPOSES,
};

// A switch or a cover may be anything, a garage door too.
const USUAL: Readonly<Partial<Record<DeviceKind, Purpose>>> = {
  Dimmer: 'light',
  Light: 'light',
  Fan: 'fan',
  Door: 'door',
  Lock: 'lock',
};

/** The purposes that make sense for a kind. */
export const purposesOf = (kind: DeviceKind): readonly Purpose[] => OF_KIND[kind];

/** The purpose that a device of a kind has unless it is given another. */
export const usualPurpose = (kind: DeviceKind): Purpose | undefined => USUAL[kind];

/** Whether a device with this purpose is guarded, provided that it takes commands. */
export const isGuardedPurpose = (purpose: unknown): purpose is GuardedPurpose =>
  GUARDED.includes(purpose as GuardedPurpose);
