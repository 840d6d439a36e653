import type { DeviceKind, PartDescription } from '../../../../devices/description.js';
import type { Purpose } from '../../../../devices/purpose.js';
import type { DeviceInfo } from '../../protocol.js';
import type { IconName } from './icons.js';

interface Look {
  /** For a device without a purpose. Without one either, the type of its first part decides. */
  readonly icon?: IconName;
  /** The parts that the line under its name tells, if it has them. */
  readonly summary: readonly string[];
  /** The parts that add nothing for a person. */
  readonly unshown?: readonly string[];
  /** Its status follows a command only when it has arrived. */
  readonly slow?: true;
}

/** All that the page knows of a kind beyond `describe()`. The cards of a room stand in this order. */
export const KINDS: Record<DeviceKind, Look> = {
  BinarySwitch: { icon: 'power', summary: ['on'] },
  Dimmer: { summary: ['on'] },
  Light: { summary: ['on'], unshown: ['colourMode'] },
  Cover: { icon: 'cover', summary: ['position', 'moving', 'running', 'estimated'], slow: true },
  Fan: { icon: 'fan', summary: ['on'] },
  Thermostat: { icon: 'thermometer', summary: ['temperature', 'humidity', 'valve'] },
  Door: { summary: ['status'], unshown: ['closed', 'opened'], slow: true },
  Lock: { summary: ['locked'], slow: true },
  Value: { icon: 'slider', summary: ['value'] },
  Scene: { icon: 'scene', summary: ['active'] },
  Notification: { icon: 'message', summary: ['text'] },
  Weather: { icon: 'cloud', summary: ['temperature'] },
  Sensor: { summary: ['value'] },
  BinarySensor: { summary: ['on'] },
  ExposedValue: { summary: ['value'] },
  Clock: { summary: [] },
};

const ORDER = Object.keys(KINDS);

/** Doubtful devices come last. */
export const rankOf = ({ kind, sure }: DeviceInfo): number => ORDER.indexOf(kind) + (sure ? 0 : ORDER.length);

const ICONS: Record<Purpose, IconName> = {
  light: 'lamp',
  socket: 'socket',
  pump: 'pump',
  fan: 'fan',
  heater: 'heater',
  blind: 'cover',
  shutter: 'cover',
  awning: 'awning',
  curtain: 'curtain',
  window: 'window',
  door: 'door',
  motion: 'motion',
  smoke: 'flame',
  leak: 'drop',
  alarm: 'bell',
  button: 'button',
  energy: 'bolt',
  water: 'drop',
  gas: 'flame',
  co2: 'cloud',
  garage: 'garage',
  gate: 'gate',
  lock: 'lock',
  stove: 'flame',
  valve: 'valve',
};

export function iconOf({ kind, purpose, button, parts: [first] }: DeviceInfo): IconName {
  if (purpose && kind !== 'Scene' && kind !== 'Thermostat') return ICONS[purpose];
  const measured = first?.unit === '°C' ? 'thermometer' : first?.dpt === '9.007' ? 'drop' : 'gauge';
  return KINDS[kind].icon ?? (button ? 'button' : first?.type === 'boolean' ? 'contact' : measured);
}

/** The colour of its icon while it is active. */
export const glowOf = ({ kind, purpose }: DeviceInfo): string | undefined =>
  purpose === 'light'
    ? 'light'
    : kind === 'Thermostat' || purpose === 'heater' || purpose === 'stove'
      ? 'heat'
      : undefined;

const ALARMING: readonly unknown[] = ['smoke', 'leak', 'alarm', 'gas', 'co2'];

/** Whether a part raises an alarm by being true. A switch with the purpose `alarm` only arms one. */
export const isAlarm = ({ kind, purpose }: DeviceInfo, { name, dpt }: PartDescription): boolean =>
  kind === 'BinarySensor' && purpose
    ? ALARMING.includes(purpose)
    : /alarm|^fault$/i.test(name) || dpt === '1.005';
