import type { PartDescription, ValueDescription } from '../../../../devices/description.js';
import type { Purpose } from '../../../../devices/purpose.js';
import type { DeviceInfo, DeviceState } from '../../protocol.js';
import { dayAndClock, inWords, joined } from '../format.js';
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
  hs: 'Colour',
  fanSpeed: 'Fan',
  fanAuto: 'Fan mode',
  horizontalSwing: 'Side swing',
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
  swing: ['Off', 'On'],
  horizontalSwing: ['Off', 'On'],
  fanAuto: ['Manual', 'Auto'],
  heating: ['Cooling', 'Heating'],
  locked: ['Unlocked', 'Locked'],
};

/** What a contact's two states mean. */
const CONTACT_WORDS: Partial<Record<Purpose, [off: Phrase, on: Phrase]>> = {
  window: ['Closed', 'Open'],
  door: ['Closed', 'Open'],
  garage: ['Closed', 'Open'],
  gate: ['Closed', 'Open'],
  motion: ['No motion', 'Motion'],
  smoke: ['No alarm', 'Smoke'],
  leak: ['No alarm', 'Leak'],
  alarm: ['No alarm', 'Alarm'],
  gas: ['No alarm', 'Alarm'],
  co2: ['No alarm', 'Alarm'],
};
/** These types know better than a purpose: 1.009 has 1 for closed, and 1.018 means presence. */
const OWN_WORDS = ['1.009', '1.018'];

/** The word on the button for a command that takes no value. "Open" would be the wrong way for an awning. */
export function verbOf({ purpose }: DeviceInfo, command: string): string {
  if (command === 'open') return say(purpose === 'awning' ? 'Retract' : 'Open#verb');
  return command === 'close' && purpose === 'awning' ? say('Extend') : translated(inWords(command));
}

export const titleOf = (name: string): string => translated(TITLES[name] ?? inWords(name));

export function valueInWords(
  name: string,
  { unit, labels }: Partial<ValueDescription>,
  value: unknown,
): string {
  if (typeof value === 'boolean' && name === 'value' && labels)
    return translated(labels[Number(value)] ?? '');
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

/** What a command does, for the button that confirms it. */
export function changesInWords(info: DeviceInfo, changes: Record<string, unknown>): string {
  const words = Object.entries(changes).map(([name, value]) => {
    const type = info.commands.find((command) => command.name === name)?.value;
    if (name === 'locked') return say(value ? 'Lock#verb' : 'Unlock#lock');
    if (!type) return verbOf(info, name);
    return joined(
      [
        name !== 'on' && name !== 'value' && titleOf(name),
        typeof value !== 'object' && valueInWords(name, type, value),
      ],
      ' ',
    );
  });
  return words.join(', ');
}

function coverSummary(
  { purpose }: DeviceInfo,
  { position, moving, running, estimated, locked }: DeviceState['values'],
): string {
  const share = valueInWords('', { unit: '%' }, position);
  const awning = purpose === 'awning';
  const [start, end, between]: [Phrase, Phrase, Phrase] = awning
    ? ['Retracted', 'Extended', '{share} extended']
    : ['Open', 'Closed', estimated ? 'About {share} closed' : '{share} closed'];
  return joined([
    moving && !awning ? say(moving === 'up' ? 'Opening' : 'Closing') : (moving || running) && say('Moving'),
    typeof position === 'number' && say(position === 0 ? start : position === 100 ? end : between, { share }),
    locked && say('Locked'),
  ]);
}

function stateInWords(info: DeviceInfo, state: DeviceState): string {
  const { kind, purpose, parts } = info;
  const { values } = state;
  if (kind === 'Cover') return coverSummary(info, values);
  if (kind === 'Lock' && values.locked != null) return say(values.locked ? 'Locked#lock' : 'Unlocked#lock');
  const contact =
    kind === 'BinarySensor' && purpose && !OWN_WORDS.includes(parts[0]!.dpt ?? '') && CONTACT_WORDS[purpose];
  if (contact && values.on != null) return say(contact[values.on ? 1 : 0]);
  const words = parts
    .filter(({ name }) => KINDS[kind].summary.includes(name) && values[name] != null)
    .map((part) => joined([part.name === 'valve' && say('Valve'), partInWords(part, state)], ' '));
  return joined(words);
}

/** Whether it can only show what was last commanded. */
export const lacksStatus = ({ momentary, kind, addresses, parts }: DeviceInfo): boolean =>
  kind !== 'Scene' && !momentary && parts.length > 0 && addresses.every(({ role }) => role !== 'status');

/** The line under a device's name. */
export function summaryOf(info: DeviceInfo, state: DeviceState): { text: string; known: boolean } {
  const { kind, parts } = info;
  const { values, event, restored } = state;
  if (kind === 'Scene') return { text: say(values.active ? 'Last recalled' : 'Scene'), known: true };
  if (info.momentary) {
    if (!event) return { text: say('No event yet'), known: false };
    const what = event.text === undefined ? say('Pressed') : translated(event.text);
    return { text: joined([what, dayAndClock(event.time, language)]), known: true };
  }
  const text = stateInWords(info, state);
  const assumed =
    lacksStatus(info) ||
    (values.position != null && parts.some((part) => part.name === 'position' && part.assumed));
  if (text)
    return {
      text: joined([text, assumed && say('assumed'), restored?.length && say('restored')]),
      known: true,
    };
  if (kind === 'Cover') return { text: say('Position unknown'), known: false };
  return {
    text: parts.some(({ name }) => KINDS[kind].summary.includes(name)) ? say('Unknown') : '',
    known: false,
  };
}
