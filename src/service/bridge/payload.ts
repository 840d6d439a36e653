import { KnxError } from '../../common/errors';
import { check, isObject } from '../../common/options';
import { show } from '../../common/text';
import type { CommandDescription, DeviceDescription, ValueDescription } from '../../devices/description';
import { resolveDpt, type DatapointType } from '../../dpt';
import { encodeChecked } from '../../dpt/checked';

export type Fields = Readonly<Record<string, unknown>>;

/** A command as it came: plain words, or the fields of a JSON object without `id` and `time`. */
export interface Envelope {
  readonly body: string | Fields;
  readonly id?: unknown;
  readonly time?: unknown;
}

export const MOST_PAYLOAD_BYTES = 4096;

const UTF8 = new TextDecoder('utf-8', { fatal: true });
const invalid = (message: string): KnxError => new KnxError('INVALID_VALUE', message);

export function openEnvelope(payload: Buffer): Envelope {
  if (payload.length > MOST_PAYLOAD_BYTES)
    throw new KnxError('PAYLOAD_TOO_LONG', `a command holds at most ${MOST_PAYLOAD_BYTES} bytes`);
  let parsed: unknown;
  try {
    const text = UTF8.decode(payload);
    parsed = /^\s*[{"]/.test(text) ? JSON.parse(text) : text;
  } catch {
    throw invalid(`expected plain words or well-formed JSON in UTF-8, not ${show(payload.toString())}`);
  }
  if (!isObject(parsed)) return { body: parsed as string };
  const { id, time, ...body } = parsed;
  return { body, id, time };
}

/** How many milliseconds ago a command was made, by its `time`. */
export function ageOf(time: unknown): number {
  if (time === undefined) return 0;
  const made = typeof time === 'string' && /^\d{4}-\d\d-\d\dT/.test(time) ? Date.parse(time) : time;
  if (typeof made === 'number' && Number.isFinite(made)) return Math.max(0, Date.now() - made);
  throw invalid(`time must be milliseconds since 1970 or an ISO 8601 time, not ${show(time)}`);
}

/** A value of a datapoint type, from JSON or from words. Refuses one that would be changed to fit. */
export function typedValue(type: DatapointType, given: unknown, timeZone?: string): unknown {
  if (given === undefined || given === null)
    throw invalid('there is no value; send {"value": …} or plain words');
  // For the sake of `knx`, encoding would take `true` for 1, and a list for whatever it looks like.
  const plain = ['boolean', 'number', 'enumeration', 'text'].includes(type.kind);
  if ((typeof given === 'boolean' && type.kind !== 'boolean') || (typeof given === 'object' && plain))
    throw invalid(`${show(given)} is no value of DPT ${type.id}`);
  const value = typeof given === 'string' ? type.parse(given, { timeZone }) : given;
  const { alteration } = encodeChecked(type, value, { timeZone });
  if (alteration) throw invalid(alteration);
  return value;
}

/** The one value in a body. */
export function soleValue(body: string | Fields): unknown {
  if (typeof body === 'string') return body;
  check.keys(body, ['value'], 'field');
  return body.value;
}

const COLOUR_TYPES: Fields = { rgb: '232.600', rgbw: '251.600', xyY: '242.600' };

/** Devices check ranges and choices themselves, but may take a value of the wrong sort in the way of `knx`. */
function commandValue(
  { name, value: wanted }: CommandDescription,
  given: unknown,
  timeZone?: string,
): unknown {
  if (!wanted) return typeof given === 'string' && /^\s*(true|on|1)\s*$/i.test(given) ? true : given;
  const dpt = wanted.dpt ?? (wanted.type === 'boolean' ? '1.001' : COLOUR_TYPES[name]);
  if (dpt !== undefined) return typedValue(resolveDpt(dpt), given, timeZone);
  if (typeof given !== 'string') return given;
  return (wanted.type === 'number' ? numberIn(given, wanted) : choiceIn(given, wanted)) ?? given;
}

function numberIn(words: string, { unit = '' }: ValueDescription): number | undefined {
  const [, digits, suffix = ''] = /^([+-]?\d+(?:\.\d+)?)\s*(.*)$/.exec(words.trim()) ?? [];
  const fits = ['', unit, unit.replace('°', '')].some((each) => each.toLowerCase() === suffix.toLowerCase());
  return digits !== undefined && fits ? Number(digits) : undefined;
}

function choiceIn(words: string, { choices = [] }: ValueDescription): string | number | undefined {
  return choices.find((choice) => String(choice).toLowerCase() === words.trim().toLowerCase());
}

/** The commands that bare words may mean. */
const NUMBER_COMMANDS = ['brightness', 'position', 'setpoint', 'speed'];
const CHOICE_COMMANDS = ['mode', 'controllerMode'];
const COLOUR_COMMANDS = ['rgb', 'rgbw'];
const COVER_WORDS = new Map([
  ['up', 'open'],
  ['down', 'close'],
]);

function fieldsOfWords(words: string, { commands, name: device }: DeviceDescription): Fields {
  const word = words.trim().toLowerCase();
  const among = (names: string[]): CommandDescription[] =>
    commands.filter(({ name }) => names.includes(name));
  const [number] = among(NUMBER_COMMANDS);
  const meant =
    commands.find(({ value }) => value?.dpt !== undefined) ??
    commands.find(({ name, value }) => !value && name === (COVER_WORDS.get(word) ?? word)) ??
    (number && numberIn(word, number.value!) !== undefined ? number : undefined) ??
    // A thermostat's switch beats its controller mode "off", so that "on" undoes "off".
    (/^(on|off|true|false|0|1)$/.test(word) ? among(['on'])[0] : undefined) ??
    among(CHOICE_COMMANDS).find(({ value }) => choiceIn(word, value!) !== undefined) ??
    (word.startsWith('#') ? among(COLOUR_COMMANDS)[0] : undefined);
  if (meant) return { [meant.name]: meant.value ? words : true };
  const names = commands.map(({ name }) => name).join(', ');
  throw invalid(`${show(words)} means nothing to ${show(device)}; its commands are ${names}`);
}

/** The argument for a device's `set`. `command` is the last level of a topic such as `…/set/brightness`. */
export function changesOf(
  description: DeviceDescription,
  body: string | Fields,
  command?: string,
  timeZone?: string,
): Fields {
  const { commands, name: device } = description;
  if (commands.length === 0) throw new KnxError('INVALID_ARGUMENT', `${show(device)} takes no commands`);
  // Home Assistant stops the slats on their own topic.
  if (command === 'tilt' && body === 'STOP') return changesOf(description, { stop: true });
  let fields: Fields;
  if (command !== undefined) fields = { [command]: soleValue(body) };
  else fields = typeof body === 'string' ? fieldsOfWords(body, description) : body;
  return Object.fromEntries(
    Object.entries(fields).map(([name, given]) => {
      const known = commands.find((each) => each.name === name);
      if (known) return [name, commandValue(known, given, timeZone)];
      const names = commands.map((each) => each.name).join(', ');
      throw new KnxError(
        'INVALID_ARGUMENT',
        `${show(device)} has no command ${show(name)}; there are: ${names}`,
      );
    }),
  );
}
