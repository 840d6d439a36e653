import { Argument, Option, type Command } from 'commander';
import { SCRIPTS, type Shell } from '../completion/scripts';
import { examples } from '../usage';

interface Flags {
  line?: string;
  word?: string;
}

async function answer(program: Command, shell: Shell, line: string, word?: string): Promise<string[]> {
  const { complete } = await import('../completion/candidates');
  const { answerFor, splitLine } = await import('../completion/quoting');
  const typed = splitLine(line);
  // Variables may be set in front of the program's name.
  const start = typed.words.findIndex((text) => !/^\w+=/.test(text));
  const completion = await complete(program, typed.words.slice(start + 1));
  return completion === 'files' ? ['files'] : ['words', ...answerFor(shell, completion, typed, word)];
}

export function register(program: Command): void {
  program
    .command('completion')
    .description('print the script that lets a shell complete commands, flags and address names')
    .addArgument(new Argument('<shell>', 'your shell').choices(Object.keys(SCRIPTS)))
    .addOption(new Option('--line <text>', 'the script asks what may follow this').hideHelp())
    .addOption(new Option('--word <text>', 'the part of it that bash replaces').hideHelp())
    .addHelpText(
      'after',
      examples(
        `echo 'eval "$(knxwire completion bash)"' >> ~/.bashrc`,
        `echo 'eval "$(knxwire completion zsh)"' >> ~/.zshrc`,
        'knxwire completion fish > ~/.config/fish/completions/knxwire.fish',
      ),
    )
    .action(async (shell: Shell, { line, word }: Flags) => {
      if (line === undefined) process.stdout.write(SCRIPTS[shell]);
      else process.stdout.write(`${(await answer(program, shell, line, word)).join('\n')}\n`);
    });
}
