import type { Argument, Command, Option } from 'commander';
import { dpt } from '../../dpt';
import type { AddressBook } from '../../ets';
import { fullName } from '../../ets/names';
import { valuesOf } from '../dpt-wording';
import { optionsBelow, subcommandOf } from '../leading-flags';
import { planOf } from '../plan';
import { applySettings, withParents } from '../settings';
import { SETTINGS } from '../settings-table';

export interface Candidate {
  text: string;
  note?: string;
}

/** What may stand at the cursor. The shell itself knows the names of files. */
export type Completion = 'files' | Candidate[];

/** The words before the cursor, understood as far as they go. */
interface Place {
  command: Command;
  operands: string[];
  /** Each flag with its value. */
  flags: string[][];
  /** The flag whose value is at the cursor. */
  awaiting?: Option;
}

const FILE_WORDS = [
  'file',
  'path',
  'program',
  ...SETTINGS.filter(({ kind }) => kind === 'path').map(({ name }) => name),
];

function optionAt(command: Command, word: string): Option | undefined {
  return withParents(command).flatMap((member) => optionsBelow(member, word))[0];
}

function placeOf(program: Command, words: readonly string[]): Place {
  const place: Place = { command: program, operands: [], flags: [] };
  for (const word of words) {
    const child = subcommandOf(place.command, word);
    if (place.awaiting) {
      place.flags.at(-1)!.push(word);
      place.awaiting = undefined;
    } else if (/^--?[a-z]/i.test(word)) {
      const option = optionAt(place.command, word);
      place.flags.push([word]);
      if (option?.required && (word === option.long || word === option.short)) place.awaiting = option;
    } else if (child) place.command = child;
    else if (word !== 'help' || place.command.commands.length === 0) place.operands.push(word);
  }
  return place;
}

/** The project that the command would use. No password is asked for, and a fault just means no names. */
async function bookOf({ command, flags }: Place, plans = false): Promise<AddressBook | undefined> {
  try {
    command.parseOptions(
      flags
        .filter(([flag]) => /^--(project|building|password|encoding|config|no-config)\b/.test(flag!))
        .flat(),
    );
    await applySettings(command);
    const {
      project,
      building,
      encoding,
      password = process.env.KNX_PROJECT_PASSWORD,
    } = command.optsWithGlobals<Record<string, string | undefined>>();
    if (project === undefined) return undefined;
    return await (
      await import('../../ets')
    ).loadAddressBook(project, { password, encoding, objects: plans && building === undefined });
  } catch {
    return undefined;
  }
}

async function addresses(place: Place, typed: string): Promise<Candidate[]> {
  const entries = (await bookOf(place))?.addresses ?? [];
  const counts = new Map<string, number>();
  const count = (text: string): unknown => counts.set(text, (counts.get(text) ?? 0) + 1);
  for (const entry of entries) new Set([entry.name, fullName(entry)]).forEach(count);
  return entries.flatMap((entry) => {
    const { address, name } = entry;
    if (/^\d/.test(typed) && address.startsWith(typed)) return [{ text: address, note: name }];
    // A name that repeats is offered with its ranges, and one that no command would take as its address.
    const unique = [name, fullName(entry)].find((text) => counts.get(text) === 1 && !text.startsWith('-'));
    return [
      name !== '' && unique !== undefined ? { text: unique, note: address } : { text: address, note: name },
    ];
  });
}

async function values(place: Place): Promise<Candidate[]> {
  const typed = place.flags.findLast(([flag]) => /^(-d|--dpt)\b/.test(flag!))?.join(' ');
  try {
    const book = typed === undefined ? await bookOf(place) : undefined;
    const id = typed?.replace(/^\S+[ =]/, '') ?? book?.get(book.resolve(place.operands[0]!))?.dpt;
    const type = dpt.describe(id ?? '1.001');
    return type.labels && (id || !book) ? valuesOf(type).map((text) => ({ text })) : [];
  } catch {
    // The address or the type is not known.
    return [];
  }
}

/** For `set` and `get`: the names of devices and rooms, or with a `name` what that one takes. */
async function devices(place: Place, name?: string): Promise<Candidate[]> {
  try {
    const book = await bookOf(place, true);
    const plan = await planOf(
      { building: place.command.getOptionValue('building') as string | undefined },
      book,
    );
    if (!plan) return [];
    const house = new (await import('../devices/house')).House(plan, book);
    const { deviceNames, deviceValues } = await import('./devices');
    return name === undefined
      ? deviceNames(house, place.command.name() === 'set')
      : deviceValues(house, name);
  } catch {
    // The building file is faulty, or the name is not known.
    return [];
  }
}

const types = (): Candidate[] => dpt.list().map(({ id, description }) => ({ text: id, note: description }));

async function forValue(place: Place, wanted: Option | Argument, typed: string): Promise<Completion> {
  const name = wanted.name();
  const placeholder = 'flags' in wanted ? (/<(\w+)/.exec(wanted.flags)?.[1]?.toLowerCase() ?? '') : name;
  const isKnx = !withParents(place.command).some((member) => /^(smart|hexa)bus$/.test(member.name()));
  if (wanted.argChoices) return wanted.argChoices.map((text) => ({ text }));
  if (FILE_WORDS.includes(placeholder)) return 'files';
  if (!isKnx) return [];
  if (name === 'dpt' || place.command.name() === 'dpt') return types();
  if (['set', 'get'].includes(place.command.name()) && !('flags' in wanted))
    return devices(place, name === 'value' ? place.operands[0] : undefined);
  if (name === 'value') return place.operands.length === 1 ? values(place) : [];
  const takesNames = 'flags' in wanted ? name === 'filter' : /\bnames?\b/.test(wanted.description);
  return takesNames ? addresses(place, typed) : [];
}

async function allAt(place: Place, typed: string): Promise<Completion> {
  const { command, operands, awaiting } = place;
  if (awaiting) return forValue(place, awaiting, typed);
  const help = command.createHelp();
  if (typed.startsWith('-')) {
    // Before a command, the flags are those that most of the commands share.
    const shared = command.commands.find(({ options }) => options.some(({ long }) => long === '--tcp'));
    const early = shared?.options.filter(({ helpGroupHeading }) => helpGroupHeading !== undefined) ?? [];
    return [...help.visibleOptions(command), ...early].map(({ long = '', description }) => ({
      text: long,
      note: description,
    }));
  }
  if (command.commands.length > 0)
    return help.visibleCommands(command).map((child) => ({ text: child.name(), note: child.description() }));
  const last = command.registeredArguments.at(-1);
  const argument = command.registeredArguments[operands.length] ?? (last?.variadic ? last : undefined);
  return argument ? forValue(place, argument, typed) : [];
}

/** Completes the last of the words behind `knxwire`, from what the commands declare. */
export async function complete(program: Command, words: readonly string[]): Promise<Completion> {
  const [, flag, value] = /^(--[^=]+)=(.*)$/s.exec(words.at(-1) ?? '') ?? [];
  const typed = value ?? words.at(-1) ?? '';
  const all = await allAt(placeOf(program, [...words.slice(0, -1), ...(flag ? [flag] : [])]), typed);
  if (all === 'files') return all;
  const exact = all.filter(({ text }) => text.startsWith(typed));
  return exact.length > 0
    ? exact
    : all.filter(({ text }) => text.toLowerCase().startsWith(typed.toLowerCase()));
}
