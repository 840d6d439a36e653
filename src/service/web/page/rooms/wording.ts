import type { ValueDescription } from '../../../../devices/description.js';
import type { DeviceInfo, DeviceState } from '../../protocol.js';
import { inWords } from '../format.js';

/** Where the name of a part or a command makes no good title. */
const TITLES: Record<string, string> = {
  on: 'Power',
  tilt: 'Slats',
  step: 'Slat step',
  setpoint: 'Set point',
  rgb: 'Colour',
  rgbw: 'Colour',
  xyY: 'Colour',
  colourTemperature: 'White tone',
  controllerMode: 'Controller',
  heating: 'Season',
  locked: 'Lock',
  oscillating: 'Swing',
  windSpeed: 'Wind',
};

const BIT_WORDS: Record<string, [off: string, on: string]> = {
  on: ['Off', 'On'],
  oscillating: ['Off', 'On'],
  heating: ['Cooling', 'Heating'],
  locked: ['Unlocked', 'Locked'],
};

const NUMBERS = new Intl.NumberFormat('en', { maximumFractionDigits: 1 });

export const UNKNOWN = 'Unknown';

export const titleOf = (name: string): string => TITLES[name] ?? inWords(name);

export const bitWords = (name: string): [off: string, on: string] => BIT_WORDS[name] ?? ['No', 'Yes'];

export function valueInWords(name: string, { unit }: ValueDescription, value: unknown): string {
  if (typeof value === 'boolean') return bitWords(name)[Number(value)]!;
  if (typeof value === 'number')
    return NUMBERS.format(Math.abs(value) < 1000 ? value : Math.round(value)) + (unit ? `\u00a0${unit}` : '');
  return typeof value === 'string' ? inWords(value) : UNKNOWN;
}

export function partInWords({ parts }: DeviceInfo, name: string, { values, texts }: DeviceState): string {
  return (
    texts[name] ??
    valueInWords(
      name,
      parts.find((part) => part.name === name)!,
      values[name],
    )
  );
}

function coverSummary({ position, moving, running, estimated, locked }: DeviceState['values']): string[] {
  const words = [];
  if (moving) words.push(moving === 'up' ? 'Opening' : 'Closing');
  else if (running) words.push('Moving');
  if (position === 0) words.push('Open');
  else if (position === 100) words.push('Closed');
  else if (typeof position === 'number') words.push(`${estimated ? 'About ' : ''}${position}\u00a0% closed`);
  return locked ? [...words, 'Locked'] : words;
}

/** The parts that the line under a device's name tells, if the device has them. */
const SUMMARISED: Partial<Record<DeviceInfo['kind'], string[]>> = {
  Cover: ['position', 'moving', 'running', 'estimated'],
  Thermostat: ['temperature', 'valve'],
  Weather: ['temperature'],
};

export function summarisedParts({ kind, parts }: DeviceInfo): string[] {
  const names = SUMMARISED[kind] ?? ['on', 'value', 'text', 'active'];
  return names.filter((name) => parts.some((part) => part.name === name));
}

/** The line under a device's name. */
export function summaryOf(device: DeviceInfo, state: DeviceState): string {
  const { values } = state;
  const names = summarisedParts(device);
  if (device.kind === 'Scene') return values.active ? 'Last recalled' : 'Scene';
  if (device.kind === 'Cover') return coverSummary(values).join(' · ') || 'Position unknown';
  if (names.length === 0) return '';
  const known = names.filter((name) => values[name] != null);
  const words = known.map((name) => (name === 'valve' ? 'Valve ' : '') + partInWords(device, name, state));
  return words.join(' · ') || UNKNOWN;
}

/** Whether it can only show what was last commanded. */
export const lacksStatus = ({ kind, addresses }: DeviceInfo): boolean =>
  kind !== 'Scene' && addresses.every(({ role }) => role !== 'status');
