import { existsSync } from 'node:fs';
import { Option, type Command } from 'commander';
import { CodedError, messageOf } from '../common/errors';
import { uncamel, withoutSecrets } from '../common/text';
import { say } from './say';
import type { FileEntry } from './settings-file';
import { SETTINGS, type Setting } from './settings-table';
import { UsageError } from './usage';

export const SETTINGS_FILES = ['knxwire.yaml', 'knxwire.yml'];
const CONFIG_VARIABLE = 'KNX_CONFIG';
const SERVICE_COMMANDS = ['serve', 'pair'];
/** Commander's names for where a value came from, the weakest first. */
const SOURCES = ['config', 'env', 'cli'];

/** A setting that a command takes, with the command or parent that declares its flag. */
interface Slot {
  setting: Setting;
  owner: Command;
  option: Option;
}

const exempt = new WeakMap<Command, readonly string[]>();
const places = new Map<string, string>();
const standing = new Map<string, FileEntry['value']>();

/** Says that these flags of a command and its subcommands are only ever typed. Without names, it says so of all. */
export function withoutSettings(command: Command, ...names: string[]): Command {
  exempt.set(command, names.length > 0 ? names : SETTINGS.map(({ name }) => name));
  return command;
}

/** Where this run took a setting from, such as `KNX_PROJECT`. It is undefined for a flag that was typed. */
export function placeOf(name: string): string | undefined {
  return places.get(name);
}

/** What the environment or the file gives for a setting, even if something else was typed in its place. */
export function standingValue(name: string): string | undefined {
  const value = standing.get(name);
  return typeof value === 'string' ? value : undefined;
}

/** Adds to an error where the setting behind it came from, since the user has not just typed it. */
export function blameSetting(name: string, error: unknown): never {
  const place = places.get(name);
  if (place !== undefined && error instanceof CodedError) error.message += ` (${name} comes from ${place})`;
  throw error;
}

/** Runs a step of the service, whose errors name their setting in `details.path`. */
export async function blamed<Result>(step: () => Promise<Result>): Promise<Result> {
  try {
    return await step();
  } catch (error) {
    const name = error instanceof CodedError ? String(error.details?.path?.[0]) : '';
    return blameSetting(uncamel(name, '-'), error);
  }
}

export function withParents(command: Command): Command[] {
  return command.parent ? [command, ...withParents(command.parent)] : [command];
}

function slotsOf(command: Command): Slot[] {
  const chain = withParents(command);
  return SETTINGS.flatMap((setting) => {
    if (chain.some((member) => exempt.get(member)?.includes(setting.name))) return [];
    if (setting.service && !SERVICE_COMMANDS.includes(command.name())) return [];
    const declared = (option: Option): boolean => option.long === `--${setting.name}`;
    const owner = chain.find(({ options }) => options.some(declared));
    return owner ? [{ setting, owner, option: owner.options.find(declared)! }] : [];
  });
}

function strength(owner: Command, option: Option): number {
  return SOURCES.indexOf(owner.getOptionValueSource(option.attributeName()) ?? '');
}

function conflicts(one: Option, other: Option): boolean {
  // Commander's typings leave this member out.
  const named = (option: Option): string[] => (option as Option & { conflictsWith: string[] }).conflictsWith;
  return named(one).includes(other.attributeName()) || named(other).includes(one.attributeName());
}

/** The settings file that a command reads, if any. */
export function settingsFileOf(command: Command): string | undefined {
  const { config } = command.optsWithGlobals<{ config?: string | false }>();
  if (config === false) return undefined;
  if (config === '') throw new UsageError('--config needs the name of a file');
  return config ?? (process.env[CONFIG_VARIABLE] || SETTINGS_FILES.find((name) => existsSync(name)));
}

function fromEnvironment({ name, variable }: Setting): FileEntry | undefined {
  const value = variable && process.env[variable];
  // An empty gateway is refused later: to fall back on the file or a search could reach another house.
  return variable && value !== undefined && (value !== '' || name === 'gateway')
    ? { value, place: variable }
    : undefined;
}

/** A value of the file as if it had been typed. A list is a flag that is repeated. */
function parsed(option: Option, given: FileEntry['value']): unknown {
  const value = given === true ? ((option.presetArg as string | undefined) ?? true) : given;
  if (typeof value === 'boolean' || !option.parseArg) return value;
  return [value].flat().reduce<unknown>((earlier, text) => option.parseArg!(text, earlier), undefined);
}

/** Gives a flag that was not typed its value from a weaker source, unless something stronger speaks against it. */
function offer(slot: Slot, { value, place }: FileEntry, source: string, slots: readonly Slot[]): void {
  const { setting, owner, option } = slot;
  if (!standing.has(setting.name)) standing.set(setting.name, value);
  const offered = SOURCES.indexOf(source);
  if (strength(owner, option) >= offered) return;
  const whole = slots.find((other) => other.setting.name === setting.partOf)?.setting;
  const replaced = slots.some(
    (other) =>
      (other.setting === whole || whole?.rivals?.includes(other.setting.name)) &&
      strength(other.owner, other.option) > offered,
  );
  const rivals = owner.options.filter(
    (other) => conflicts(option, other) || setting.rivals?.includes(other.name()),
  );
  if (replaced || rivals.some((other) => strength(owner, other) > offered)) return;
  const equal = rivals.find((other) => strength(owner, other) === offered);
  if (equal)
    throw new UsageError(`${place}: ${setting.name} and ${equal.name()} exclude each other; keep one`);
  try {
    owner.setOptionValueWithSource(option.attributeName(), parsed(option, value), source);
  } catch (error) {
    throw new UsageError(`${place}: ${messageOf(error)}`);
  }
  places.set(setting.name, place);
}

/** An argument with the name of a setting, as in `addresses [project]`, is another way to type its flag. */
function adoptArguments(command: Command, slots: readonly Slot[]): void {
  command.registeredArguments.forEach((argument, index) => {
    const slot = slots.find(({ setting }) => setting.name === argument.name());
    const value = command.args[index];
    if (!slot || value === undefined) return;
    if (strength(slot.owner, slot.option) >= 0)
      throw new UsageError(`name the ${argument.name()} once: as the argument or with ${slot.option.long}`);
    slot.owner.setOptionValueWithSource(slot.option.attributeName(), value, 'cli');
  });
}

function explain(slots: readonly Slot[], file: string | undefined): void {
  say(file === undefined ? 'No settings file is used.' : `The settings file is ${file}.`);
  for (const { setting, owner, option } of slots) {
    if (strength(owner, option) < 0) continue;
    const value: unknown = owner.getOptionValue(option.attributeName());
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    // In a value, unlike in a sentence, a password may hold spaces.
    const shown = withoutSecrets(text.replace(/^([^:/]+:)(?!\/\/).*@/s, '$1***@'));
    say(`${setting.name}: ${shown} (from ${places.get(setting.name) ?? 'the command line'})`);
  }
}

/** Fills the flags that were not typed from the environment, and those still open from the settings file. */
export async function applySettings(command: Command): Promise<void> {
  places.clear();
  standing.clear();
  const slots = slotsOf(command);
  if (slots.length === 0) return;
  const { verbose } = command.optsWithGlobals<{ verbose?: boolean }>();
  adoptArguments(command, slots);
  for (const slot of slots) {
    const entry = fromEnvironment(slot.setting);
    if (entry) offer(slot, entry, 'env', slots);
  }
  const file = settingsFileOf(command);
  if (file !== undefined) {
    const entries = await (await import('./settings-file')).readSettingsFile(file);
    for (const slot of slots) {
      const entry = entries.get(slot.setting.name);
      if (entry) offer(slot, entry, 'config', slots);
    }
    if (entries.has('listen')) standing.set('listen', entries.get('listen')!.value);
  }
  if (verbose) explain(slots, file);
}

function addSettingsFlags(command: Command): void {
  command.commands.forEach(addSettingsFlags);
  const slots = slotsOf(command);
  for (const { setting, owner, option } of slots) {
    if (owner === command && setting.variable) option.description += ` (or ${setting.variable})`;
  }
  if (slots.length === 0 || command.commands.length > 0) return;
  const flags = [
    new Option('--config <file>', `settings (or ${CONFIG_VARIABLE}; default: ${SETTINGS_FILES[0]})`),
    new Option('--no-config', 'read no settings file'),
    new Option('-v, --verbose', 'say where each setting came from'),
  ];
  const taken = withParents(command).flatMap(({ options }) => options.map(({ long }) => long));
  for (const flag of flags) if (!taken.includes(flag.long)) command.addOption(flag.helpGroup('Settings:'));
}

/** Makes every command that declares the flag of a setting take it. Call it once all commands are there. */
export function useSettings(program: Command): void {
  addSettingsFlags(program);
  program.hook('preAction', (_program, command) => applySettings(command));
}
