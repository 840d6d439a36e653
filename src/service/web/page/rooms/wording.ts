import type { PartDescription, ValueDescription } from '../../../../devices/description.js';
import type { DeviceInfo, DeviceState } from '../../protocol.js';
import { inWords, joined } from '../format.js';
import { language, numberIn, type Phrase, say, translated } from '../words.js';
import { KINDS } from './kinds.js';

/** Where the name of a part or a command makes no good title. */
const TITLES: Record<string, Phrase> = {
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

const BIT_WORDS: Record<string, [off: Phrase, on: Phrase]> = {
  on: ['Off', 'On'],
  oscillating: ['Off', 'On'],
  heating: ['Cooling', 'Heating'],
  locked: ['Unlocked', 'Locked'],
};

export const titleOf = (name: string): string => translated(TITLES[name] ?? inWords(name));

export function valueInWords(
  name: string,
  { unit, labels }: Partial<ValueDescription>,
  value: unknown,
): string {
  if (typeof value === 'boolean') return say((BIT_WORDS[name] ?? (['No', 'Yes'] as const))[value ? 1 : 0]);
  if (typeof value !== 'number')
    return typeof value === 'string' ? translated(inWords(value)) : say('Unknown');
  if (labels?.[value]) return translated(labels[value]);
  const size = Math.abs(value);
  const maximumFractionDigits = size >= 1000 ? 0 : unit === '°C' || size >= 100 ? 1 : size >= 1 ? 2 : 4;
  return joined([numberIn(language, value, { maximumFractionDigits }), unit], '\u00a0');
}

export function partInWords(part: PartDescription, { values, texts }: DeviceState): string {
  const [value, text] = [values[part.name], texts[part.name]];
  // A number without a unit may stand for something else, as that of a scene does. The server's text knows.
  const plainNumber = typeof value === 'number' && (part.unit || Number(text) === value);
  if (text === undefined || plainNumber) return valueInWords(part.name, part, value);
  return part.type === 'text' ? text : translated(text);
}

function coverSummary({ position, moving, running, estimated, locked }: DeviceState['values']): string {
  const share = valueInWords('', { unit: '%' }, position);
  const between = estimated ? 'About {share} closed' : '{share} closed';
  return joined([
    moving ? say(moving === 'up' ? 'Opening' : 'Closing') : running && say('Moving'),
    typeof position === 'number' &&
      say(position === 0 ? 'Open' : position === 100 ? 'Closed' : between, { share }),
    locked && say('Locked'),
  ]);
}

/** Whether it can only show what was last commanded. */
export const lacksStatus = ({ kind, addresses }: DeviceInfo): boolean =>
  kind !== 'Scene' && addresses.every(({ role }) => role !== 'status');

/** The line under a device's name. */
export function summaryOf(info: DeviceInfo, state: DeviceState): { text: string; known: boolean } {
  const { values } = state;
  if (info.kind === 'Scene') return { text: say(values.active ? 'Last recalled' : 'Scene'), known: true };
  const parts = info.parts.filter(({ name }) => KINDS[info.kind].summary.includes(name));
  const words = parts
    .filter(({ name }) => values[name] != null)
    .map((part) => joined([part.name === 'valve' && say('Valve'), partInWords(part, state)], ' '));
  const text = info.kind === 'Cover' ? coverSummary(values) : joined(words);
  if (text)
    return { text: joined([text, !values.estimated && lacksStatus(info) && say('assumed')]), known: true };
  return {
    text: info.kind === 'Cover' ? say('Position unknown') : parts.length > 0 ? say('Unknown') : '',
    known: false,
  };
}
