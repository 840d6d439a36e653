import type { DeviceKind } from '../../../../devices/description.js';
import type { DeviceInfo } from '../../protocol.js';
import type { IconName } from './icons.js';

interface Look {
  /** Without one, the type of its first part decides. */
  readonly icon?: IconName;
  /** The colour of its icon while it is active. */
  readonly glow?: 'light' | 'heat';
  /** The parts that the line under its name tells, if it has them. */
  readonly summary: readonly string[];
  /** Its status follows a command only when it has arrived. */
  readonly slow?: true;
}

/** All that the page knows of a kind beyond `describe()`. The cards of a room stand in this order. */
export const KINDS: Record<DeviceKind, Look> = {
  BinarySwitch: { icon: 'power', glow: 'light', summary: ['on'] },
  Dimmer: { icon: 'lamp', glow: 'light', summary: ['on'] },
  Light: { icon: 'lamp', glow: 'light', summary: ['on'] },
  Cover: { icon: 'cover', summary: ['position', 'moving', 'running', 'estimated'], slow: true },
  Door: { summary: ['status'], slow: true },
  Lock: { summary: ['locked'] },
  Value: { summary: ['value'] },
  Fan: { icon: 'fan', summary: ['on'] },
  Thermostat: { icon: 'thermometer', glow: 'heat', summary: ['temperature', 'valve'] },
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

export function iconOf({ kind, parts: [first] }: DeviceInfo): IconName {
  const measured = first?.unit === '°C' ? 'thermometer' : first?.dpt === '9.007' ? 'drop' : 'gauge';
  return KINDS[kind].icon ?? (first?.type === 'boolean' ? 'contact' : measured);
}
