import type { Command, Option } from 'commander';

/** A flag as it was typed, with its value if that is the next word. */
interface Typed {
  flag: string;
  value?: string;
}

/** The option that a word such as `--dpt`, `--dpt=9` or `-d9` means. */
function optionOf(command: Command, word: string): Option | undefined {
  const flag = word.startsWith('--') ? word.split('=')[0] : word.slice(0, 2);
  return command.options.find(({ long, short }) => flag === long || flag === short);
}

export function subcommandOf(command: Command, word: string | undefined): Command | undefined {
  return command.commands.find((child) => child.name() === word || child.aliases().includes(word ?? ''));
}

/** What a word means to a command, or else to its subcommands. */
export function optionsBelow(command: Command, word: string): Option[] {
  const own = optionOf(command, word);
  return own ? [own] : command.commands.flatMap((child) => optionsBelow(child, word));
}

function takesNext(command: Command, options: readonly Option[], word: string, next?: string): boolean {
  if (next === undefined || word.includes('=')) return false;
  // In `-g1.2.3.4` the value is attached; in `-vg` the last letter decides.
  if (!word.startsWith('--') && word.length > 2) {
    const rest = `-${word.slice(2)}`;
    const attached = options.some(({ required, optional }) => required || optional);
    return !attached && takesNext(command, optionsBelow(command, rest), rest, next);
  }
  if (options.length > 0 && options.every(({ required }) => required)) return true;
  const mayTake = options.some(({ required, optional }) => required || optional);
  return mayTake && !next.startsWith('-') && !subcommandOf(command, next);
}

/** Moves flags that stand before a command's name behind it, where that command reads them. */
export function withFlagsMoved(command: Command, words: readonly string[], carried: Typed[] = []): string[] {
  const spelled = (flags: Typed[]): string[] =>
    flags.flatMap(({ flag, value }) => (value === undefined ? [flag] : [flag, value]));
  if (command.commands.length === 0) {
    // `--web` would take the first argument for its port, so it goes behind the arguments.
    const last = carried.filter(
      ({ flag, value }) => value === undefined && optionOf(command, flag)?.optional,
    );
    const end = words.includes('--') ? words.indexOf('--') : words.length;
    const first = carried.filter((typed) => !last.includes(typed));
    return [...spelled(first), ...words.slice(0, end), ...spelled(last), ...words.slice(end)];
  }
  const flags = [...carried];
  for (let index = 0; index < words.length; index++) {
    const word = words[index]!;
    const child = subcommandOf(command, word);
    if (child) {
      const own = flags.filter(({ flag }) => optionOf(command, flag));
      const others = flags.filter((typed) => !own.includes(typed));
      return [...spelled(own), word, ...withFlagsMoved(child, words.slice(index + 1), others)];
    }
    const options = word.startsWith('-') ? optionsBelow(command, word) : [];
    // Commander names the unknown word, or shows its help, if the flags that it does not know stay out of its way.
    if (options.length === 0)
      return flags.length === 0 ? [...words] : [...words.slice(index), ...spelled(flags)];
    const value = takesNext(command, options, word, words[index + 1]) ? words[++index] : undefined;
    flags.push({ flag: word, value });
  }
  // No command was named. Without the flags of its subcommands, Commander lists them.
  return spelled(flags.filter(({ flag }) => optionOf(command, flag)));
}
