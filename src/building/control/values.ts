import { KnxError } from '../../common/errors';
import { isObject } from '../../common/options';
import { show } from '../../common/text';
import type { CommandDescription, DeviceDescription, ValueDescription } from '../../devices/description';
import { COLOUR_TYPES } from '../../devices/light/colour';
import { resolveDpt, type DatapointType } from '../../dpt';
import { encodeChecked } from '../../dpt/checked';

type Fields = Readonly<Record<string, unknown>>;

const invalid = (message: string): KnxError => new KnxError('INVALID_VALUE', message);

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

/** Devices check ranges and choices themselves, but may take a value of the wrong sort in the way of `knx`. */
function commandValue(
  { name, value: wanted }: CommandDescription,
  given: unknown,
  timeZone?: string,
): unknown {
  if (!wanted) return typeof given === 'string' && /^\s*(true|on|1)\s*$/i.test(given) ? true : given;
  const dpt = wanted.dpt ?? (wanted.type === 'boolean' ? '1.001' : (COLOUR_TYPES as Fields)[name]);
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

const LOCK_WORDS = new Map([
  ['lock', true],
  ['unlock', false],
]);

type Commands = readonly CommandDescription[];

const among = (commands: Commands, ...names: string[]): CommandDescription[] =>
  commands.filter(({ name }) => names.includes(name));

/** A cover's `locked` only blocks its actuator, so no bare value means it. */
const isLock = (commands: Commands): boolean => commands.every(({ name }) => name === 'locked');

function fieldsOfWords(words: string, commands: Commands): Fields | undefined {
  const word = words.trim().toLowerCase();
  if (isLock(commands) && LOCK_WORDS.has(word)) return { locked: LOCK_WORDS.get(word) };
  const [number] = among(commands, ...NUMBER_COMMANDS);
  const meant =
    commands.find(({ name, value }) => !value && name === (COVER_WORDS.get(word) ?? word)) ??
    (number && numberIn(word, number.value!) !== undefined ? number : undefined) ??
    // A thermostat's switch beats its controller mode "off", so that "on" undoes "off".
    (/^(on|off|true|false|0|1)$/.test(word) ? among(commands, 'on')[0] : undefined) ??
    among(commands, ...CHOICE_COMMANDS).find(({ value }) => choiceIn(word, value!) !== undefined) ??
    (word.startsWith('#') ? among(commands, ...COLOUR_COMMANDS)[0] : undefined);
  return meant && { [meant.name]: meant.value ? words : true };
}

function fieldsOfBoolean(given: boolean, commands: Commands): Fields | undefined {
  if (isLock(commands)) return { locked: given };
  if (among(commands, 'on').length > 0) return { on: given };
  const [meant] = given ? among(commands, 'open', 'activate') : among(commands, 'close');
  return meant && { [meant.name]: true };
}

function fieldsOfNumber(given: number, commands: Commands): Fields | undefined {
  const [level] = among(commands, ...NUMBER_COMMANDS);
  if (level) return { [level.name]: given };
  // To a cover or a door, 1 could mean either way.
  const switched = among(commands, 'on').length > 0 && (given === 0 || given === 1);
  return switched ? { on: given === 1 } : undefined;
}

function fieldsOfBare(given: unknown, { commands, name: device }: DeviceDescription): Fields {
  const typed = commands.find(({ value }) => value?.dpt !== undefined);
  let fields: Fields | undefined;
  if (typed) fields = { [typed.name]: given };
  else if (typeof given === 'string') fields = fieldsOfWords(given, commands);
  else if (typeof given === 'boolean') fields = fieldsOfBoolean(given, commands);
  else if (typeof given === 'number') fields = fieldsOfNumber(given, commands);
  if (fields) return fields;
  const names = commands.map(({ name }) => name).join(', ');
  throw invalid(`${show(given)} means nothing to ${show(device)}; its commands are ${names}`);
}

/**
 * The argument for a device's `set`, from an object of commands or from a bare value. A boolean switches, opens or
 * locks, a number sets the main level, and words such as "40 %" or "down" mean what they say.
 */
export function changesOf(description: DeviceDescription, given: unknown, timeZone?: string): Fields {
  const { commands, name: device } = description;
  if (commands.length === 0) throw new KnxError('INVALID_ARGUMENT', `${show(device)} takes no commands`);
  const named = isObject(given) && !(given instanceof Date) && !ArrayBuffer.isView(given);
  const fields = named ? given : fieldsOfBare(given, description);
  return Object.fromEntries(
    Object.entries(fields).map(([name, value]) => {
      const known = commands.find((each) => each.name === name);
      if (known) return [name, commandValue(known, value, timeZone)];
      const names = commands.map((each) => each.name).join(', ');
      throw new KnxError(
        'INVALID_ARGUMENT',
        `${show(device)} has no command ${show(name)}; there are: ${names}`,
      );
    }),
  );
}
